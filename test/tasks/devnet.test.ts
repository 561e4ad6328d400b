import { expect } from "chai";
import { loadDevnet, onNetwork, withServices } from "../helpers/devnet";
import { taskError, taskJson } from "../helpers/tasks";

describe("tasks beside the devnet", () => {
  it("have a request on the hub settled by its processor", async () => {
    const devnet = await loadDevnet();
    const deposit = () => taskJson("deposit", { amount: "1", wait: true });
    const { state } = await withServices(devnet, () => onNetwork(devnet, "localhost", deposit));
    expect(state).to.equal("completed");
  });

  it("point from a remote network to the hub", async () => {
    const error = await onNetwork(await loadDevnet(), "remote", () => taskError("solvency"));
    expect(error.cause).to.equal("The endpoint is on network localhost, not on remote.");
  });
});

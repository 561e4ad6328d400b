import { expect } from "chai";
import { parseEther } from "ethers";
import { wasmManifest } from "../../src";
import { encodeManifest } from "../../src/protocol/manifest";
import { pay, queueBundle, signed, takeOut } from "../helpers/bundles";
import { echoGuest } from "../helpers/echo-guest";
import { loadHub } from "../helpers/hub";
import { scratchDirectory } from "../helpers/processor";
import { register, submit } from "../helpers/requests";
import { runTask, taskJson } from "../helpers/tasks";

describe("process, on a bundle", () => {
  const scratch = scratchDirectory();

  it("counts the messages by fate, and sums their withdrawals", async () => {
    const hub = await loadHub();
    const { alice, bob } = hub;
    await submit(hub, alice, { amount: parseEther("3") });
    const payloads = [takeOut(parseEther("1")), takeOut(parseEther("0.5")), pay(bob, parseEther("2"))];
    const messages = payloads.map((payload, i) => signed(hub, alice, i, payload));
    const { id } = await queueBundle(hub, [...messages, messages[0]]);
    const { stdout } = await runTask("process", { dataDir: scratch.path });
    expect(stdout).to.contain(
      `  ${id} completed: a bundle of 4 messages (2 completed, 1 failed, 1 out of turn); 1.5 ETH withdrawn\n`,
    );
  });

  it("gives the counts and the messages' notices in JSON, and no counts for another request", async () => {
    const hub = await loadHub();
    const app = await register(hub, {}, encodeManifest(wasmManifest(await echoGuest())));
    const messages = ["0x01", "0xee"].map((payload, i) => signed(hub, hub.bob, i, payload, { app }));
    const bundle = await queueBundle(hub, messages, { app });
    const plain = await submit(hub, hub.bob, { app, payload: "0x02" });
    const { updates } = await taskJson("process", { app: String(app), dataDir: scratch.path });
    const told = (data) => ({ state: "completed", notices: [{ account: hub.bob.address, data }] });
    expect(updates.flatMap(({ requests }) => requests)).to.deep.equal([
      { requestId: bundle.id, ...told("0x01"), result: "0x", messages: { completed: 1, failed: 1 } },
      { requestId: plain.id, ...told("0x02"), result: "0x02" },
    ]);
  });
});

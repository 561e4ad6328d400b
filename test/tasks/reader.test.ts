import { Options } from "@layerzerolabs/lz-v2-utilities";
import { expect } from "chai";
import { EIDS } from "../../src/operations/networks/devnet";
import { READ_GAS } from "../../src/bridges/layerzero/read-gas";
import { onNetwork, withServices } from "../helpers/devnet";
import { loadReader } from "../helpers/reader";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const onRemote = (test) => async () => {
  const fixture = await loadReader();
  await onNetwork(fixture.devnet, "remote", () => test(fixture));
};
const verdicts = ({ targets }) => targets.map(({ symbol, solvent }) => [symbol, solvent]);

describe("the solvency read's tasks", () => {
  it(
    "read every listed asset, wait for the answer, and show it again later",
    onRemote(async ({ devnet }) => {
      expect((await taskError("solvency:verdict")).cause).to.equal(
        "The reader holds no verdict on exactly these assets.",
      );
      const read = await withServices(devnet, () => taskJson("solvency:read", { wait: true, from: "4" }));
      expect(read).to.include({ solvent: true, stored: true });
      expect(verdicts(read)).to.deep.equal([
        ["ETH", true],
        ["DEMO", true],
      ]);
      expect((await taskJson("solvency:verdict", { token: "DEMO, eth,ETH", hub: "localhost" })).readAt).to.equal(
        read.readAt,
      );
    }),
  );

  it(
    "fail on a shortfall, and name the asset",
    onRemote(async ({ devnet, loseEther }) => {
      await loseEther();
      const { stdout, exitCode } = await withServices(devnet, () =>
        runTask("solvency:read", { wait: true, json: true }),
      );
      const read = JSON.parse(stdout);
      expect(exitCode).to.equal(1);
      expect(read.error.cause).to.match(/^Short as of \S+: ETH on localhost\.$/);
      expect(verdicts(read)).to.deep.equal([
        ["ETH", false],
        ["DEMO", true],
      ]);
      expect(await taskError("solvency:verdict")).to.deep.equal(read.error);
    }),
  );

  it(
    "add extra gas to the enforced gas, and point to status if no answer comes",
    onRemote(async ({ devnet }) => {
      const { cause, remedy } = await taskError("solvency:read", { extraGas: "5000", wait: true, timeout: "1s" });
      expect(cause).to.equal("The read has not been answered yet.");
      expect(remedy).to.match(/npx hardhat status --tx 0x\w{64} --network remote$/);
      const [{ options }] = await devnet.layerZero.takePackets();
      expect(Options.fromOptions(options).decodeExecutorLzReadOption().gas).to.equal(READ_GAS + 5_000n);
    }),
  );

  it(
    "skip a reverting lzRead target, which blocks every later response until then",
    onRemote(async ({ devnet, reader, targets, read }) => {
      const notAnEndpoint = devnet.hub.addressOf("DemoToken");
      await reader.setEndpoint(EIDS.hub, notAnEndpoint, 1);
      await read([{ ...targets[0], processorEndpoint: notAnEndpoint }]);
      const { transactionHash: tx } = await taskJson("solvency:read");
      await devnet.relay();
      expect((await taskJson("status", { tx })).transfers[0].stage).to.equal("blocked");
      expect((await reader.verdictOf(targets)).readAt).to.equal(0n);

      await taskJson("message:skip", { tx, nonce: "1", yes: true });
      await devnet.relay();
      expect((await taskJson("solvency:verdict")).solvent).to.equal(true);
      expect((await taskJson("status", { tx })).transfers[0].steps.at(-1).detail).to.match(/^Solvent as of /);
    }),
  );

  it(
    "retry a response from its executor's alert",
    onRemote(async ({ devnet, reader, targets, read }) => {
      const { hash: tx, readAt } = await read(targets);
      const response = await devnet.layerZero.resolve((await devnet.layerZero.takePackets())[0]);
      await devnet.layerZero.attest(response);
      expect((await taskError("message:retry", { tx })).remedy).to.equal(
        "Send a new read. This one does not block it.",
      );
      await devnet.layerZero.execute(response, { gas: 30_000n });
      await taskJson("message:retry", { tx });
      expect(await reader.verdictOf(targets)).to.deep.equal([readAt, true, 0n]);
    }),
  );

  it(
    "send nothing for an endpoint that the reader does not list",
    onRemote(async ({ reader, endpoint }) => {
      await reader.setEndpoint(EIDS.hub, endpoint, 0);
      expect((await taskError("solvency:read")).cause).to.equal(
        `The reader does not list the endpoint ${endpoint.target} on LayerZero id ${EIDS.hub}.`,
      );
    }),
  );

  it("refuse to run on a hub", async () => {
    const { devnet } = await loadReader();
    const { cause } = await onNetwork(devnet, "localhost", () => taskError("solvency:read"));
    expect(cause).to.equal("Network localhost is a hub, and the reader is on remote networks.");
  });
});

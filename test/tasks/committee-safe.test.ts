import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { Wallet, id, parseEther } from "ethers";
import { DELAY } from "../helpers/committee";
import { onNetwork, startDevnet } from "../helpers/devnet";
import { deploySafe, executeBatch } from "../helpers/safe";
import { taskJson } from "../helpers/tasks";

const OWNERS = ["first", "second"].map((name) => new Wallet(id(`${name} owner`)));

describe("A committee whose operator is a Safe", () => {
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), "committee-"))));
  after(() => rmSync(folder, { recursive: true }));

  it("is created by one batch, and proposes, executes and freezes by others", async () => {
    // Its own devnet, since a committee leaves a deployment file.
    const devnet = await startDevnet(join(folder, "deployments"));
    const { hub } = devnet;
    const outDir = join(folder, "batches");
    const safe = await deploySafe(hub.signer(), OWNERS, 2);
    const asSafe = (task, flags) => taskJson(task, { from: safe, outDir, ...flags });
    const execute = ({ files }) => executeBatch(hub.signer(), OWNERS, files[0].path);

    await onNetwork(devnet, "localhost", async () => {
      await taskJson("app:owner", { to: safe });
      await execute(await asSafe("app:owner", { accept: true }));

      const members = { members: "1,2,3" };
      const first = await asSafe("committee:create", members);
      expect([first.status, first.files.map(({ calls }) => calls)]).to.eql(["unsent", [2]]);
      const block = await hub.provider.getBlockNumber();
      expect((await asSafe("committee:create", members)).calls).to.eql(first.calls);
      expect(await hub.provider.getBlockNumber()).to.equal(block);
      await execute(first);
      const { status, committee } = await asSafe("committee:create", members);
      expect([status, committee.operator]).to.eql(["unchanged", safe]);
      expect(readdirSync(outDir).filter((file) => file.includes("committee"))).to.eql([]);

      const ruling = { token: "DEMO" };
      const proposed = await asSafe("app:refuse-token", ruling);
      expect(proposed.files.map(({ purpose }) => purpose)).to.eql(["schedule"]);
      await execute(proposed);
      expect(await asSafe("app:refuse-token", ruling)).to.deep.include({ status: "waiting", files: [] });
      await hub.rpc.send("evm_increaseTime", [DELAY + 60]);
      await hub.signer().sendTransaction({ to: safe, value: parseEther("1") });
      await execute(await asSafe("app:refuse-token", ruling));
      expect((await taskJson("status")).queue.map(({ sender }) => sender)).to.eql([committee.address]);

      await execute(await asSafe("committee:members", { threshold: "2" }));
      await execute(await asSafe("committee:proposal", { withdraw: true }));
      expect((await taskJson("status")).trust.proposal).to.equal(undefined);
      await execute(await asSafe("freeze"));
      expect((await taskJson("status")).frozen).to.equal(true);
    });
  });
});

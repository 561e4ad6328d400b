import { expect } from "chai";
import { ZeroHash, parseEther, zeroPadValue } from "ethers";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { EIDS, LAYERZERO } from "../../src/operations/networks/devnet";
import { relayAndSettle } from "../helpers/devnet";
import { DEPOSIT, REQUEST, withMessages } from "../helpers/messages";
import { runTask, taskError } from "../helpers/tasks";

const CLAIM = "npx hardhat claim --via layerzero --from 1 --network remote";
const stages = ({ steps }) => steps.map(({ network, stage }) => `${network} ${stage}`);

describe("status --tx", () => {
  it(
    "follows a deposit through each stage to its request's outcome",
    withMessages(async ({ devnet, relayer, deposit, takePacket, status, standing, endpoint }) => {
      const tx = await deposit();
      const packet = await takePacket();
      expect(await standing(tx)).to.equal("verified waiting");
      await relayer.attest(packet, ["firstDvn"]);
      expect((await status(tx)).steps[1].detail).to.equal(
        `By ${LAYERZERO.firstDvn}. Waiting for ${LAYERZERO.secondDvn}.`,
      );
      await relayer.attest(packet, ["secondDvn"]);
      expect(await standing(tx)).to.equal("committed waiting");
      await relayer.commit(packet);
      expect(await standing(tx)).to.equal("delivered waiting");
      await relayer.execute(packet);
      expect(await standing(tx)).to.equal("composed waiting");
      await devnet.relay();
      expect((await status(tx)).next.command).to.equal("npx hardhat process --app 1 --network localhost");

      await relayAndSettle(devnet);
      const transfer = await status(tx);
      const [{ args }] = await endpoint.queryFilter(endpoint.filters.RequestSubmitted());
      expect(transfer).to.include({ bridge: "layerzero", id: packet.guid, stage: "request", state: "done" });
      expect(transfer.steps[0].detail).to.match(/: 25 DEMO for the gateway\.$/);
      expect(transfer.steps.at(-1)).to.include({ requestId: args.requestId, detail: `${args.requestId}: completed.` });
      expect((await runTask("status", { tx })).stdout).to.match(/completed\.\nNothing is left to do\.\n$/);
    }),
  );

  it(
    "does not count a DVN that signed other contents",
    withMessages(async ({ relayer, deposit, takePacket, standing }) => {
      const tx = await deposit();
      const packet = await takePacket();
      await relayer.attest(packet, ["firstDvn"]);
      await relayer.attest({ ...packet, payloadHash: packet.guid }, ["secondDvn"]);
      expect(await standing(tx)).to.equal("verified waiting");
    }),
  );

  it(
    "names the earlier nonce that blocks a message",
    withMessages(async ({ devnet, command, takePacket, status }) => {
      await command();
      await takePacket();
      const tx = await command();
      await devnet.relay();
      const { stage, next } = await status(tx);
      expect(stage).to.equal("blocked");
      expect(next.command).to.equal(`npx hardhat message:retry --nonce 1 --tx ${tx} --network remote`);
    }),
  );

  it(
    "says why a verified message cannot be committed",
    withMessages(async ({ devnet, gateway, command, status }) => {
      await gateway.setPeer(EIDS.remote, ZeroHash);
      const tx = await command();
      await devnet.relay();
      expect((await status(tx)).steps.at(-1)).to.include({
        stage: "committed",
        state: "stuck",
        detail: "The receiver does not have the sender as its peer.",
      });
    }),
  );

  it(
    "decodes the reason in an executor's alert",
    withMessages(async ({ relayer, command, takePacket, status }) => {
      const tx = await command({ ...REQUEST, value: parseEther("0.01") });
      const packet = await takePacket();
      await relayer.verify(packet);
      await relayer.execute(packet, { value: 0n });
      const { steps, next } = await status(tx);
      expect(steps.at(-1)).to.include({
        stage: "delivered",
        state: "stuck",
        detail: "The delivery brought 0 ETH, and its command promised 0.01 ETH.",
      });
      expect(next).to.deep.equal({
        advice: "Nothing is lost. Anyone can deliver it again, for the gas and 0.01 ETH.",
        command: `npx hardhat message:retry --tx ${tx} --network remote`,
      });
    }),
  );

  it(
    "points to the way home after a failed command, and after a failed request",
    withMessages(async ({ devnet, deposit, status }) => {
      const refused = await deposit({ ...DEPOSIT, applicationId: 9n });
      const failed = await deposit({ ...DEPOSIT, data: "0xff" });
      await relayAndSettle(devnet);
      for (const [tx, stage] of [
        [refused, "command"],
        [failed, "request"],
      ]) {
        const transfer = await status(tx);
        expect(transfer).to.include({ stage, state: "failed" });
        expect(transfer.next.command).to.equal(CLAIM);
      }
    }),
  );

  it(
    "points to a refund when the application is frozen",
    withMessages(async ({ devnet, endpoint, deposit, status }) => {
      const tx = await deposit();
      await devnet.relay();
      await endpoint.freeze(1);
      const { state, steps, next } = await status(tx);
      expect(state).to.equal("stuck");
      expect(next.command).to.equal(`npx hardhat refund --request ${steps.at(-1).requestId} --network localhost`);
    }),
  );

  it(
    "does not call it a success when tokens reach the gateway with no command",
    withMessages(async ({ devnet, deposit, standing }) => {
      const tx = await deposit(null);
      await devnet.relay();
      expect(await standing(tx)).to.equal("delivered failed");
    }),
  );

  it(
    "follows a send home to the wallet",
    withMessages(async ({ devnet, user, deposit, command, status }) => {
      await deposit();
      await devnet.relay();
      const withdrawal = await command({
        ...REQUEST,
        data: encodeLedgerAction({ type: "withdraw", tokenId: 1, amount: 7_000_000n }),
      });
      await relayAndSettle(devnet);
      expect((await status(withdrawal)).next.command).to.equal(CLAIM);

      const tx = await command({ operation: "sendHome", token: 1n, value: parseEther("0.01") });
      await devnet.relay();
      const transfer = await status(tx);
      expect(stages(transfer)).to.deep.equal([
        ...["remote sent", "localhost verified", "localhost committed", "localhost delivered", "localhost command"],
        ...["localhost sent", "remote verified", "remote committed", "remote delivered"],
      ]);
      expect(transfer.steps[5].detail).to.include(`7 DEMO for ${user.address}`);
      expect(transfer.state).to.equal("done");
    }),
  );

  it(
    "stops at a chain that the config does not have",
    withMessages(async ({ devnet, oft, user, status }) => {
      const owner = oft.connect(devnet.remote.signer());
      await owner.setPeer(EIDS.solana, zeroPadValue("0x01", 32));
      const send = [EIDS.solana, zeroPadValue("0x02", 32), 1n, 0n, await oft.enforcedOptions(EIDS.hub, 1), "0x", "0x"];
      const [fee] = await oft.quoteSend(send, false);
      const { hash: tx } = await oft.send(send, [fee, 0], user, { value: fee });
      const { id, state, next } = await status(tx);
      expect([state, next.advice]).to.deep.equal(["waiting", `Look for the message ${id} on LayerZero Scan.`]);
      expect((await taskError("message:retry", { tx })).cause).to.equal(
        "The message goes to LayerZero id 30168, and the config has no such network.",
      );
    }),
  );

  it(
    "refuses what is not the start of a transfer",
    withMessages(async ({ oft, user }) => {
      const { hash } = await oft.transfer(user, 1n);
      for (const [args, cause] of [
        [{ tx: "0x12" }, "A transaction hash has 32 bytes, not 1."],
        [{ tx: ZeroHash }, `Network remote has not mined a transaction ${ZeroHash}.`],
        [{ tx: hash }, `Transaction ${hash} sent nothing over a bridge.`],
        [{ tx: hash, request: hash }, "Both --tx and --request are given."],
      ]) {
        expect((await taskError("status", args)).cause).to.equal(cause);
      }
    }),
  );
});

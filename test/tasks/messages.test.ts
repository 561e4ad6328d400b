import { PassThrough } from "node:stream";
import { Options } from "@layerzerolabs/lz-v2-utilities";
import { expect } from "chai";
import { ZeroHash, id, solidityPacked, zeroPadValue } from "ethers";
import { DEMO_MIN_FEE } from "../../src/operations/deploy/hub";
import { DVNS, EIDS } from "../../src/operations/networks/devnet";
import { encodeCommand } from "../../src/bridges/common/commands";
import { DemoOftAdapter__factory } from "../../src/typechain";
import { onNetwork } from "../helpers/devnet";
import { DEPOSIT, withMessages } from "../helpers/messages";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const paid = ({ transactions }) => transactions.map(({ action, value }) => [action, BigInt(value.baseUnits)]);
const refusal = async (task, args) => (await taskError(`message:${task}`, { yes: true, ...args })).cause;

/** Runs `work` with standard input as a terminal at which `typed` is typed, or as a pipe. */
async function withInput(typed, work) {
  const original = Object.getOwnPropertyDescriptor(process, "stdin");
  const value = Object.assign(new PassThrough(), { isTTY: typed !== undefined }).end(typed);
  Object.defineProperty(process, "stdin", { value, configurable: true });
  try {
    return await work();
  } finally {
    Object.defineProperty(process, "stdin", original);
  }
}

describe("message:retry", () => {
  it(
    "commits, delivers and composes with the promised value, and then has nothing to send",
    withMessages(async ({ relayer, deposit, takePacket, custody }) => {
      const tx = await deposit();
      expect(await refusal("retry", { tx })).to.equal(`The message is not verified by ${DVNS.join(" and ")}.`);
      await relayer.attest(await takePacket());
      expect(paid(await taskJson("message:retry", { tx, from: "5" }))).to.deep.equal([
        ["commit", 0n],
        ["deliver", 0n],
        ["compose", DEMO_MIN_FEE],
      ]);
      expect(await custody()).to.equal(25_000_000n);
      expect(paid(await taskJson("message:retry", { tx }))).to.deep.equal([]);
    }),
  );

  it(
    "delivers a command that was given too little value",
    withMessages(async ({ relayer, command, takePacket, standing }) => {
      const tx = await command();
      const packet = await takePacket();
      await relayer.verify(packet);
      await relayer.execute(packet, { value: 1n });
      expect(paid(await taskJson("message:retry", { tx }))).to.deep.equal([["deliver", DEMO_MIN_FEE]]);
      expect(await standing(tx)).to.equal("request waiting");
    }),
  );

  it(
    "sends nothing while the delivery would fail again, and says why",
    withMessages(async ({ relayer, gateway, command, takePacket }) => {
      const tx = await command();
      await relayer.verify(await takePacket());
      await gateway.setPeer(EIDS.remote, ZeroHash);
      expect((await taskError("message:retry", { tx })).name).to.equal("NoPeer");
    }),
  );

  it(
    "finds a Solana deposit by its guid, and delivers what ran out of gas",
    withMessages(async ({ devnet, relayer, gateway, custody }) => {
      const adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), devnet.hub.signer());
      await adapter.setPeer(EIDS.solana, id("OFT store"));
      const fields = [zeroPadValue(gateway.target, 32), 3_000_000n, id("wallet"), encodeCommand(DEPOSIT)];
      const { guid } = relayer.inject({
        ...{ srcEid: EIDS.solana, sender: id("OFT store"), dstEid: EIDS.hub, receiver: adapter.target },
        message: solidityPacked(["bytes32", "uint64", "bytes32", "bytes"], fields),
        options: Options.newOptions().addExecutorLzReceiveOption(30_000).toHex(),
      });
      await devnet.relay();
      const retried = await onNetwork(devnet, "localhost", () => taskJson("message:retry", { guid }));
      expect(paid(retried)).to.deep.equal([
        ["deliver", 0n],
        ["compose", DEMO_MIN_FEE],
      ]);
      expect(await custody()).to.equal(3_000_000n);
    }),
  );

  it(
    "refuses flags that name no message",
    withMessages(async ({ command }) => {
      const tx = await command();
      for (const [args, cause] of [
        [{}, "No message is named."],
        [{ tx, guid: ZeroHash }, `Transaction ${tx} sent no message ${ZeroHash}.`],
        [{ guid: ZeroHash }, `No message ${ZeroHash} has been committed on network remote.`],
        [{ tx, nonce: "2" }, "Nonce 2 comes after this message's, 1."],
      ]) {
        expect(await refusal("retry", args)).to.equal(cause);
      }
    }),
  );
});

describe("the tasks that destroy a message", () => {
  it(
    "skip only the first uncommitted nonce, which lets the next one through",
    withMessages(async ({ devnet, relayer, deposit, custody, standing }) => {
      const [first, second] = [await deposit(), await deposit()];
      const [, packet] = await relayer.takePackets();
      expect(await refusal("skip", { tx: second })).to.equal("The message is behind nonce 1, which is not committed.");
      await relayer.verify(packet);
      for (const task of ["retry", "clear"])
        expect(await refusal(task, { tx: second })).to.equal("The message is behind nonce 1, which is not committed.");
      expect(await refusal("skip", { tx: second })).to.equal(
        "The message is committed, so it blocks nothing and cannot be skipped.",
      );

      const { loss } = await taskJson("message:skip", { tx: second, nonce: "1", yes: true });
      expect(loss).to.equal(
        "Nonce 1, with 25 DEMO for the gateway, then can never be delivered. The tokens have left their sender, and nothing refunds them.",
      );
      await relayer.execute(packet);
      await devnet.relay();
      expect(await custody()).to.equal(25_000_000n);
      expect(await standing(first)).to.equal("skipped failed");
      expect(await refusal("retry", { tx: first })).to.equal("The message was skipped, and can never be delivered.");
    }),
  );

  it(
    "nilify a message until its DVNs verify it again",
    withMessages(async ({ relayer, deposit, takePacket, custody, standing }) => {
      const tx = await deposit();
      const packet = await takePacket();
      await relayer.verify(packet);
      await taskJson("message:nilify", { tx, yes: true });
      expect(await standing(tx)).to.equal("nilified stuck");
      expect(await refusal("nilify", { tx })).to.equal("The message is nilified already, and blocks nothing.");
      expect((await taskError("message:retry", { tx })).remedy).to.equal(
        "It was nilified: ask those DVNs to verify it again.",
      );
      await relayer.attest(packet);
      await taskJson("message:retry", { tx });
      expect(await custody()).to.equal(25_000_000n);
    }),
  );

  it(
    "burn a message only once a later one has passed it",
    withMessages(async ({ devnet, relayer, command, takePacket, standing }) => {
      const tx = await command();
      const packet = await takePacket();
      expect(await refusal("burn", { tx })).to.equal("The message is not committed, so there is nothing to burn.");
      await relayer.verify(packet);
      expect(await refusal("burn", { tx })).to.equal(
        "LayerZero burns a message only once a later one has been delivered or skipped.",
      );
      await command();
      await devnet.relay();
      await taskJson("message:burn", { tx, yes: true });
      expect(await standing(tx)).to.equal("burnt failed");
      expect(await relayer.verify(packet)).to.equal(false);
    }),
  );

  it(
    "clear a committed message without delivering it",
    withMessages(async ({ devnet, relayer, deposit, takePacket, custody, standing }) => {
      const tx = await deposit();
      const packet = await takePacket();
      await relayer.verify(packet);
      await taskJson("message:clear", { tx, yes: true });
      await relayer.execute(packet);
      await devnet.relay();
      expect(await custody()).to.equal(0n);
      expect(await standing(tx)).to.equal("cleared failed");
    }),
  );

  it(
    "leave a delivered message alone",
    withMessages(async ({ devnet, deposit }) => {
      const tx = await deposit();
      await devnet.relay();
      for (const task of ["skip", "nilify", "burn", "clear"])
        expect(await refusal(task, { tx })).to.equal("The message was delivered already.");
    }),
  );

  it(
    "refuse anyone but the delegate, and give a call that the delegate can send",
    withMessages(async ({ devnet, command, standing }) => {
      const tx = await command();
      const { accounts } = devnet.hub;
      const { error, call } = JSON.parse(
        (await runTask("message:skip", { tx, from: "2", yes: true, json: true })).stdout,
      );
      expect(error.cause).to.equal(
        `Only the receiver's delegate, ${accounts[0]}, may do this, and the sender is ${accounts[2]}.`,
      );
      await devnet.hub.transact(call);
      expect(await standing(tx)).to.equal("skipped failed");
    }),
  );

  it(
    "say what would be lost, and go on only after a yes at a terminal",
    withMessages(async ({ user, command, standing }) => {
      const tx = await command();
      const skip = (typed) => withInput(typed, () => runTask("message:skip", { tx }));
      for (const [typed, cause] of [
        [undefined, "This needs confirming, and there is no terminal to ask in."],
        ["no\n", "It was not confirmed."],
        ["", "It was not confirmed."],
      ]) {
        const { stderr, exitCode } = await skip(typed);
        expect(stderr).to.include(`Nonce 1, with a request command of ${user.address}, then can never be delivered.`);
        expect(stderr).to.include(`Error: ${cause}`);
        expect(exitCode).to.equal(1);
      }
      expect(await standing(tx)).to.equal("verified waiting");
      expect((await skip("yes\n")).exitCode).to.equal(0);
      expect(await standing(tx)).to.equal("skipped failed");
    }),
  );
});

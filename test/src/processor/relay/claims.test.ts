import { mine, setBalance, setCode, takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { getBytes, parseEther } from "ethers";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { Monitor } from "../../../../src/processor/monitor";
import { ETH } from "../../../../src/protocol/types";
import { queueBundle, signed, takeOut } from "../../../helpers/bundles";
import { Manner, deployPayee } from "../../../helpers/core";
import { RpcFault, faultyNode } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { manifestOf } from "../../../helpers/manifests";
import { drain, recordingLogger, scratchDirectory, until } from "../../../helpers/processor";
import { fund, keyOf, messageOf, relays, transfer } from "../../../helpers/relay";
import { register, submit } from "../../../helpers/requests";

const [ann, ben, cat] = ["ann", "ben", "cat"].map(keyOf);
const CLAIM_GAS = 250_000;

describe("A relay that pays out claims", () => {
  const [open, node, scratch] = [relays(), faultyNode(), scratchDirectory()];
  let hub, logger;
  beforeEach(async () => {
    [hub, logger] = [await loadHub(), recordingLogger()];
    for (const key of [ann, ben]) await fund(hub, key, 1_000n);
  });
  const started = async (settings = {}, options = {}) => {
    const relay = await open(hub, { claims: true, ...settings }, { logger, dataDir: scratch.path, ...options });
    await relay.drain();
    return relay;
  };
  const withdrawal = async (from, nonce, amount, payee = from) =>
    messageOf(
      hub,
      from,
      nonce,
      encodeLedgerAction({ type: "withdraw", tokenId: 0, amount, to: payee.address ?? payee.target }),
    );
  const wallet = (payee) => hub.admin.provider.getBalance(payee.address ?? payee.target);
  const owed = (payee) => hub.endpoint.pendingClaims(ETH, payee.address ?? payee.target);
  const totals = (relay) => relay.processor.relay.totals;
  const sentBy = ({ address }) => hub.admin.provider.getTransactionCount(address);
  const isClaim = ({ params: [{ data = "" } = {}] = [] }) => data.startsWith(hub.endpoint.claim.fragment.selector);
  /** Fails one method of the node, for claims only. */
  const failing = (method, fault) => {
    node.fault = (call, forward) => (call.method === method && isClaim(call) ? fault(call, forward) : forward());
  };
  const down = () => Promise.reject(new RpcFault(-32601, "not now"));

  it("pays each payee once, and only for the messages that it carried", async () => {
    const relay = await started();
    expect(await relay.get("/relay")).to.include({ claims: true });
    for (const message of [withdrawal(ann, 0, 1n), withdrawal(ann, 1, 2n, cat), withdrawal(ann, 2, 4n)])
      expect((await relay.post(await message)).status).to.equal(202);
    await queueBundle(hub, [signed(hub, ben, 0, takeOut(8n))]);
    await relay.drain();
    expect(await Promise.all([wallet(ann), wallet(cat), wallet(ben), owed(ben)])).to.deep.equal([5n, 2n, 0n, 8n]);

    const monitor = await Monitor.start({ port: 0 });
    monitor.observe(relay.processor);
    const metrics = await (await fetch(`${monitor.url}/metrics`)).text().finally(() => monitor.close());
    expect(metrics)
      .to.match(/relay_claims_paid_total\S* 2\n/)
      .and.match(/relay_claims_waiting\S* 0\n/);
  });

  it("finds its own message's payee in a stranger's bundle", async () => {
    const relay = await started();
    const { deadline } = await withdrawal(ann, 0, 1n);
    const own = await signed(hub, ann, 0, takeOut(3n), { deadline });
    await relay.post(own);
    await queueBundle(hub, [signed(hub, ben, 0, takeOut(8n)), signed(hub, ben, 1, "0xff"), own]);
    await relay.drain();
    expect(await Promise.all([wallet(ann), wallet(ben)])).to.deep.equal([3n, 0n]);
  });

  it("leaves them unless it is asked to", async () => {
    const relay = await started({ claims: undefined });
    await relay.post(await withdrawal(ann, 0, 1n));
    await relay.drain();
    expect([await owed(ann), (await relay.get("/relay")).claims]).to.deep.equal([1n, false]);
  });

  it("reserves the gas when it takes the message, against the budget and the account", async () => {
    const relay = await started({ gasPerDay: 3 * CLAIM_GAS, accountGasPerDay: CLAIM_GAS });
    await relay.post(await withdrawal(ann, 0, 1n));
    expect(totals(relay).gasLeft).to.be.below(2 * CLAIM_GAS);
    expect(await relay.post(await withdrawal(ann, 1, 1n))).to.include({ code: "rateLimit" });
    expect(await relay.post(await withdrawal(ben, 0, 1n))).to.include({ status: 202 });
    expect(await relay.post(await withdrawal(ben, 1, 1n))).to.include({ code: "gasBudget" });
    await relay.drain();
    expect(await wallet(ann)).to.equal(1n);
  });

  it("gives up a payee that reverts or burns gas, sends nothing for it, and pays the rest", async () => {
    const payees = [await deployPayee(hub, Manner.Reverts), await deployPayee(hub, Manner.BurnsGas), keyOf("costly")];
    // It takes the ETH, once it has touched a word of memory that costs about 560,000 gas.
    await setCode(payees[2].address, "0x6208000051");
    const relay = await started();
    for (const [nonce, payee] of [...payees, cat].entries()) await relay.post(await withdrawal(ann, nonce, 1n, payee));
    const before = await sentBy(hub.admin);
    await relay.drain();
    expect(await Promise.all([...payees.map(owed), wallet(cat)])).to.deep.equal([1n, 1n, 1n, 1n]);
    expect(logger.reasons).to.have.members(["it would revert", "it would revert", "it needs over 250000 gas"]);
    await relay.stop();
    expect(totals(await started()).claims).to.deep.equal({ paid: 0, givenUp: 0, waiting: 0 });
    expect(await sentBy(hub.admin)).to.equal(before + 3);
  });

  it("loses no more than the cap to a payee that turns after its simulation", async () => {
    const relay = await started({}, node.as(hub.admin));
    await relay.post(await withdrawal(ann, 0, 1n, cat));
    failing("eth_sendTransaction", async (_, forward) => (await setCode(cat.address, "0xfe"), forward()));
    await relay.drain();
    const { gasUsed } = await hub.admin.provider.getBlock("latest");
    expect(Number(gasUsed)).to.be.within(CLAIM_GAS / 2, CLAIM_GAS);
    expect([await owed(cat), totals(relay).claims]).to.deep.equal([1n, { paid: 0, givenUp: 1, waiting: 0 }]);
  });

  it("pays after a restart what is still owed, and sends nothing for the rest", async () => {
    const first = await started({}, node.as(hub.admin));
    await first.post(await withdrawal(ann, 0, 1n));
    await first.post(await withdrawal(ben, 0, 2n));
    failing("eth_estimateGas", down);
    await first.drain();
    expect(totals(first).claims).to.include({ waiting: 2, givenUp: 0 });
    await first.stop();

    await hub.endpoint.connect(hub.bob).claim(ETH, ben.address);
    const before = await sentBy(hub.admin);
    await started();
    expect([await wallet(ann), await sentBy(hub.admin)]).to.deep.equal([1n, before + 1]);
  });

  it("pays for a message that ran while it was down, though it took that with claims off", async () => {
    const first = await started({ claims: false });
    const { deadline } = await withdrawal(ann, 0, 1n);
    const own = await signed(hub, ann, 0, takeOut(3n), { deadline });
    await first.post(own);
    await first.stop();
    await queueBundle(hub, [own]);
    await drain(hub);
    await started();
    expect(await wallet(ann)).to.equal(3n);
  });

  it("waits for the update's confirmations, and pays again if a reorg takes the claim", async () => {
    const first = await started({ claims: false });
    const own = await signed(hub, ann, 0, takeOut(1n), { deadline: (await withdrawal(ann, 0, 1n)).deadline });
    await first.post(own);
    await first.stop();
    await queueBundle(hub, [own]);
    await mine(3);
    await drain(hub);

    let before;
    failing("eth_sendTransaction", async (_, forward) => ((before ??= await takeSnapshot()), forward()));
    const relay = await open(hub, { claims: true }, { confirmations: 3, dataDir: scratch.path, ...node.as(hub.admin) });
    relay.watch();
    await until(async () => (await relay.get("/relay")).status === 200);
    expect([totals(relay).claims.waiting, await owed(ann)]).to.deep.equal([0, 1n]);
    await mine(3);
    await until(() => totals(relay).claims.paid === 1);
    await before.restore();
    await mine(4);
    await until(() => totals(relay).claims.paid === 2);
    expect(await wallet(ann)).to.equal(1n);
  });

  it("sends bundles while claims fail", async () => {
    const relay = await started({}, node.as(hub.admin));
    await relay.post(await withdrawal(ann, 0, 1n));
    failing("eth_sendTransaction", down);
    await relay.drain();
    const later = await relay.post(await messageOf(hub, ann, 1, transfer(ben, 1n)));
    await relay.drain();
    expect([await relay.stateOf(later), await owed(ann)]).to.deep.equal(["completed", 1n]);
    node.fault = undefined;
    await until(async () => (await relay.drain(), (await wallet(ann)) === 1n));
  });

  it("leaves the payer the ETH for an update, says so, and goes on once it has more", async () => {
    const relay = await started({}, node.as(hub.carol));
    await relay.post(await withdrawal(ann, 0, 1n));
    // Enough for the claim itself.
    failing(
      "eth_estimateGas",
      async (_, forward) => (await setBalance(hub.carol.address, parseEther("0.002")), forward()),
    );
    await relay.drain();
    expect([await owed(ann), relay.processor.trouble]).to.deep.equal([
      1n,
      "the payer has too little ETH for the relay's claims",
    ]);
    node.fault = undefined;
    await setBalance(hub.carol.address, parseEther("10"));
    await until(async () => (await relay.drain(), (await wallet(ann)) === 1n));
    expect(relay.processor.trouble).to.equal(undefined);
  });

  describe("where the real run pays others than the trial did", () => {
    /** A message withdraws 1 wei to Ann, or to Ben and Cat once a request has thrown the switch. */
    function fickle({ sender, assetAmount, payload }, context) {
      const key = getBytes("0x01");
      if (assetAmount > 0n) return void context.credit(ann.address, ETH, assetAmount);
      if (payload.length > 0) return void context.put(key, key);
      for (const { address } of context.get(key).length > 0 ? [ben, cat] : [ann]) {
        context.debit(sender, ETH, 1n);
        context.withdraw(address, ETH, 1n);
      }
    }
    async function run(settings) {
      const app = await register(hub, {}, manifestOf());
      await submit(hub, hub.alice, { app, amount: 9n });
      const relay = await started(settings, { applicationId: app, application: fickle });
      await relay.post(await messageOf(hub, ann, 0, "0x", { applicationId: app }));
      await submit(hub, hub.alice, { app, payload: "0x01" });
      await relay.drain();
      return { wallets: await Promise.all([ann, ben, cat].map(wallet)), spent: 1e9 - totals(relay).gasLeft };
    }

    it("pays the real ones, and charges the budget for the further one", async () => {
      const { wallets, spent } = await run({ gasPerDay: 1e9 });
      expect(wallets).to.deep.equal([0n, 1n, 1n]);
      expect(spent).to.be.above(2 * CLAIM_GAS);
    });

    it("pays no more of them than the account's limit allows", async () => {
      expect((await run({ accountGasPerDay: 1 })).wallets).to.deep.equal([0n, 1n, 0n]);
      expect(await owed(cat)).to.equal(1n);
    });
  });
});

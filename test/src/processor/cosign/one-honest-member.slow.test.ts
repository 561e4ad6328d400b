// The operator and two of three members do as they like. The third runs a co-signer.
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { concat } from "ethers";
import fc from "fast-check";
import { rebuildState } from "../../../../src/client/rebuild";
import { decodeOutcomes } from "../../../../src/protocol/bundle";
import { signStateUpdate } from "../../../../src/protocol/typed-data";
import { ETH, Outcome } from "../../../../src/protocol/types";
import { Dice } from "../../../contracts/property/dice";
import { pay, queueBundle, signed, takeOut } from "../../../helpers/bundles";
import { DELAY, addressesOf, ascending, callOf, installCommittee } from "../../../helpers/committee";
import { FREEZE_AFTER, loadCore } from "../../../helpers/core";
import { asking, planner, startCosigner } from "../../../helpers/cosigners";
import { drain, expectHonest } from "../../../helpers/processor";
import { FEE, submit } from "../../../helpers/requests";
import { sealedApplication } from "../../../helpers/sealed-host";
import { liesOf } from "./lies";

const [RUNS, STEPS] = [Number(process.env.COMMITTEE_RUNS ?? 8), 40];
const RESERVED = 3n * FEE;

/** What an honest history gives, from the users' own orders and with none of the host's code. */
class Books {
  held = new Map();
  paidOut = new Map();
  nonces = new Map();

  static add = (map, user, amount) => map.set(user, (map.get(user) ?? 0n) + amount);

  /** @returns Whether it completes. */
  run({ user, deposit = 0n, to, amount = 0n }) {
    const isCovered = amount <= (this.held.get(user) ?? 0n) + deposit;
    if (!isCovered) return (Books.add(this.paidOut, user, deposit), false);
    Books.add(this.held, user, deposit - amount);
    Books.add(to ? this.held : this.paidOut, to ?? user, amount);
    return true;
  }

  /** The operator may leave a bundle's last messages for later. */
  runBundle(messages, fates) {
    const room = fates.includes("noRoom") ? Math.max(fates.indexOf("noRoom"), 1) : Infinity;
    return messages.map((message, i) => {
      if (i >= room) return "noRoom";
      if (message.nonce !== (this.nonces.get(message.user) ?? 0n)) return "outOfTurn";
      Books.add(this.nonces, message.user, 1n);
      return this.run(message) ? "completed" : "failed";
    });
  }
}

async function play(dice, isConfidential, seen) {
  const hub = await loadCore();
  const { endpoint, admin: thief, PLAIN: token } = hub;
  const users = [hub.alice, hub.bob];
  const sealed = isConfidential ? await sealedApplication(hub) : undefined;
  const options = sealed?.options ?? { applicationId: 1n };
  const { applicationId: app } = options;
  if (sealed) {
    for (const user of [...users, thief]) await sealed.join(user);
    await drain(hub, options);
  }
  const [honest, accomplice] = hub.others;
  const members = [thief, accomplice, honest];
  const committee = await installCommittee(hub, members, { app });
  const running = await startCosigner(hub, honest, { ...options, pollMs: 1_000 });
  const operator = await planner(hub, options);
  const tokenId = (await endpoint.listedTokens()).indexOf(token);
  const lies = Object.entries(liesOf(thief, token));
  const [orders, withheld, nonces] = [[], [], new Map()];
  const record = () => endpoint.getApplication(app);
  const count = (what) => (seen[what] = (seen[what] ?? 0) + 1);
  const ignored = () => undefined;

  const payloadOf = ({ to, amount }) => (!amount ? "0x" : to ? pay(to, amount, tokenId) : takeOut(amount, tokenId));
  const anyOrder = () => {
    const user = dice.pick(users);
    return { user, amount: 1n + dice.upTo(60n), to: dice.pick([undefined, users.find((each) => each !== user)]) };
  };
  async function send(order) {
    const terms = { app, maxFee: RESERVED, ...(order.deposit && { token, amount: order.deposit }) };
    const payload = payloadOf(order);
    const request = await (sealed?.send(order.user, payload, terms) ?? submit(hub, order.user, { ...terms, payload }));
    orders.push({ request, order });
    return request;
  }
  async function sendBundle() {
    const messages = Array.from({ length: 1 + dice.below(3) }, anyOrder);
    const drafts = messages.map((order) => {
      order.nonce = nonces.get(order.user) ?? 0n;
      Books.add(nonces, order.user, 1n);
      const terms = [order.user, order.nonce, payloadOf(order)];
      return sealed?.message(...terms) ?? signed(hub, ...terms);
    });
    orders.push({ request: await queueBundle(hub, drafts, { app }), messages });
  }

  /** It asks for the honest signature, and tries the chain with whatever it has. */
  async function update(terms) {
    const [name, { bend, edit = (same) => same }] = dice.oneIn(3) ? ["truth", {}] : dice.pick(lies);
    // A lie may name an account or a token for which no note can be sealed.
    const planned = await operator
      .plan({ count: 1 + dice.below(3), maxItems: 1 + dice.below(4), ...terms, bend })
      .catch((error) => {
        if (name === "truth") throw error;
      });
    if (planned === undefined) return;
    const said = edit(planned);
    const given = await running.cosigner.sign(await asking(hub, thief, said)).catch((error) => {
      if (name === "truth") throw error;
    });
    const own = (key) => signStateUpdate(key, hub.deployment, said);
    const signatures = ascending(members).map((key) =>
      key === honest ? (given ?? own(dice.pick([thief, hub.carol]))) : own(key),
    );
    const signature = concat(await Promise.all(signatures));
    const post = () => endpoint.stateUpdate(said, signature).catch(ignored);
    count(given ? "signed" : name);
    if (given && dice.oneIn(4)) withheld.push(post);
    else await post();
  }
  const harm = () =>
    dice.pick([
      callOf(endpoint, "setSigner", [app, thief.address]),
      callOf(endpoint, "proposeOwner", [app, thief.address]),
      callOf(endpoint, "setFees", [app, thief.address, RESERVED]),
      callOf(committee, "configure", [addressesOf([thief, accomplice]), 2, DELAY]),
      callOf(committee, "configure", [addressesOf(members), 2, DELAY]),
    ]);
  /** The honest member is awake: it gets a look at least every half delay. The operator tries its luck first. */
  async function wait(seconds) {
    for (let left = seconds; left > 0; left -= DELAY / 2 - 3_600) {
      await time.increase(Math.min(left, DELAY / 2 - 3_600));
      const { number } = await committee.proposal();
      await committee.execute(number).catch((error) => /ProposalBlocked/.test(error.message) && count("blocked"));
      await running.hasLooked();
    }
  }
  const hostile = [update, update, update, update, () => withheld.pop()?.(), () => committee.propose([harm()])];
  const steps = [
    ...hostile,
    () => send({ user: dice.pick(users), deposit: 1n + dice.upTo(100n) }),
    () => send({ ...anyOrder(), deposit: dice.pick([0n, 20n]) }),
    sendBundle,
    () => wait(dice.pick([3_600, DELAY / 2, DELAY])),
  ];

  try {
    for (const user of users) await send({ user, deposit: 100n });
    for (let step = 0; step < STEPS; step++) await dice.pick(steps)();

    // Both ask to leave, and the operator settles a drop at a time.
    const asked = [];
    for (const user of users) asked.push(await send({ user, amount: 1n + dice.upTo(100n) }));
    const deadline = asked[1].submittedAt + FREEZE_AFTER;
    const drops = dice.pick([1, 3, 3, 100]);
    while (BigInt(await time.latest()) < deadline - 86_400n) {
      for (const act of [() => update({ count: drops }), dice.pick(hostile)]) await act();
      await wait(80_000);
    }
    await time.increaseTo(deadline - 1n);
    const isServed = (await record()).head > asked[1].index;
    count(isServed ? "served" : "overdue");
    await time.setNextBlockTimestamp(deadline);
    await (isServed ? committee.freeze() : committee.connect(hub.bob).freezeOverdue(asked[1]));
    for (const post of withheld) await post();
  } finally {
    await running.stop();
  }

  const books = new Books();
  const settled = await endpoint.queryFilter(endpoint.filters.RequestSettled(app));
  for (const { request, order, messages } of orders) {
    const { outcome, fee, result } = settled.find(({ args }) => args.requestId === request.id)?.args ?? {};
    if (outcome === undefined) {
      await endpoint.refund(request);
      if (order) Books.add(books.paidOut, order.user, order.deposit ?? 0n);
      continue;
    }
    expect(fee).to.be.at.most(FEE * BigInt(messages?.length ?? 1));
    expect(outcome).to.equal(messages || books.run(order) ? Outcome.Completed : Outcome.Failed);
    const fates = messages && decodeOutcomes(result).map(({ fate }) => fate);
    if (messages) expect(fates).to.deep.equal(books.runBundle(messages, fates));
  }
  const state = await rebuildState(thief.provider, hub.deployment, app);
  for (const user of users) {
    const balances =
      state.sealed?.open(sealed.keysOf(user), await endpoint.listedTokens()) ?? state.balancesOf(user.address);
    for (const { tokenAddress, amount, proof } of balances) {
      if (tokenAddress !== ETH) await endpoint.exit(app, user, tokenAddress, amount, proof);
    }
    expect(await endpoint.pendingClaims(token, user)).to.equal(
      (books.held.get(user) ?? 0n) + (books.paidOut.get(user) ?? 0n),
    );
  }
  expect([await endpoint.appCustody(app, token), await endpoint.pendingClaims(token, thief)]).to.deep.equal([0n, 0n]);
  expect((await expectHonest(hub, options)).filter((cause) => cause !== "room")).to.deep.equal([]);
}

describe("One honest member", function () {
  this.timeout(RUNS * 60_000);
  for (const isConfidential of [false, true]) {
    it(`keeps every user of a ${isConfidential ? "confidential" : "public"} ledger whole, and free to leave`, async () => {
      const seen = {};
      const streams = fc.infiniteStream(fc.noBias(fc.nat(2 ** 30)));
      const property = fc.asyncProperty(streams, (stream) =>
        play(new Dice(stream[Symbol.iterator]()), isConfidential, seen),
      );
      await fc.assert(property, { numRuns: RUNS, seed: Number(process.env.PROPERTY_SEED ?? 1), endOnFailure: true });
      expect(seen).to.include.keys("signed", "blocked", "served", "overdue");
      expect(Object.keys(seen)).to.have.length.above(20);
    });
  }
});

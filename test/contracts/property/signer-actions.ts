import { ZeroAddress, id } from "ethers";
import { stateUpdateDigest } from "../../../src/protocol/typed-data";
import { ETH, MAX_LIABILITIES, Outcome } from "../../../src/protocol/types";
import { settlement } from "../../helpers/requests";
import { forged, someApplication } from "./choices";
import { PHANTOM, leavesOf, ledgerOf, treeOf } from "./ledger";

/** What a processor that keeps the rules might decide. It changes `ledger` to match. */
function honestVerdict({ cast, model }, dice, ledger, request) {
  const { sender, tokenAddress, assetAmount } = request;
  if (model.statusOf(request) === "cancelled") return { outcome: Outcome.Cancelled };
  const fee = dice.upTo(request.maxFeeValue);
  if (dice.oneIn(model.sound(tokenAddress) ? 4 : 2)) {
    return model.sound(tokenAddress) ? { outcome: Outcome.Failed, fee, result: "0x6e6f" } : { outcome: Outcome.Parked };
  }

  if (assetAmount > 0n) ledger.add(assetAmount, sender, tokenAddress);
  const withdrawals = [];
  for (const token of cast.tokens) {
    if (ledger.of(sender, token) === 0n || dice.oneIn(2)) continue;
    const [amount, receiver] = [dice.upTo(ledger.of(sender, token)), dice.pick(cast.accounts)];
    ledger.add(-amount, sender, token);
    if (model.sound(token) && !dice.oneIn(3)) withdrawals.push({ tokenAddress: token, receiver, amount });
    else ledger.add(amount, receiver, token);
  }
  return { fee, withdrawals };
}

function honestPlan(world, dice) {
  const { model } = world;
  const waiting = (app) => app.head < app.queue.length;
  const app = model.applications.get(someApplication(world, dice, (app) => !app.frozen && waiting(app)));
  if (!app || !waiting(app)) return undefined;

  const ledger = ledgerOf(world, app.id);
  const requests = app.queue.slice(Number(app.head), Number(app.head) + 1 + dice.below(4));
  const settlements = requests.map((request) => settlement(request, honestVerdict(world, dice, ledger, request)));
  const update = {
    applicationId: app.id,
    firstIndex: app.head,
    previousRoot: app.stateRoot,
    settlements,
    diff: "0x01",
  };
  return { update, ledger, last: settlements.at(-1), key: model.keyOf(app.signer), domain: {}, afterSigning: {} };
}

function post(world, dice, { update: unrooted, ledger, key, domain, afterSigning }) {
  const { deployment, keys, users } = world.cast;
  // No note could hold the phantom's balance.
  const real = leavesOf(ledger).filter(({ account }) => account !== PHANTOM);
  const { land, ...rooted } = world.sealed.get(unrooted.applicationId)?.plan(real, unrooted) ?? {
    newRoot: treeOf(world, ledger).root,
  };
  const signed = { ...unrooted, ...rooted };
  const signedDigest = stateUpdateDigest({ ...deployment, ...domain }, signed);
  const update = { ...signed, ...afterSigning };
  const altered = Object.keys({ ...domain, ...afterSigning }).length > 0;
  const digest = altered ? stateUpdateDigest(deployment, update) : signedDigest;
  const call = {
    from: dice.pick(users),
    method: "stateUpdate",
    args: [update, keys[key].sign(signedDigest).serialized],
    applicationId: update.applicationId,
    facts: { digest, signedBy: altered ? undefined : key },
    onSuccess(logs) {
      world.ledgers.set(update.applicationId, ledger);
      world.lastUpdate = call;
      return land?.(logs);
    },
  };
  return call;
}

const total = (ledger, token) =>
  leavesOf(ledger).reduce(
    (sum, leaf) => sum + (leaf.token === token && leaf.account !== PHANTOM ? leaf.amount : 0n),
    0n,
  );

/** Drops the plan, and gives only its first request a verdict, one that leaves the ledger as it was. */
function redo(plan, world, verdict) {
  const [{ request }] = plan.update.settlements;
  plan.ledger = ledgerOf(world, plan.update.applicationId);
  plan.update.settlements = [settlement(request, verdict)];
}

/** Ways to bend an honest plan. The contract accepts some, and the model says which. */
const LIES = [
  function takesAllSettledCustody({ ledger, last }, { cast }, dice) {
    const tokenAddress = dice.pick(cast.tokens);
    last.withdrawals.push({ tokenAddress, receiver: dice.pick(cast.users), amount: total(ledger, tokenAddress) });
    for (const { account, token, amount } of leavesOf(ledger)) {
      if (token === tokenAddress && account !== PHANTOM) ledger.add(-amount, account, token);
    }
  },
  function takesOneUnitMore({ ledger, last }, { cast }, dice) {
    const tokenAddress = dice.pick(cast.tokens);
    last.withdrawals.push({ tokenAddress, receiver: dice.pick(cast.users), amount: total(ledger, tokenAddress) + 1n });
  },
  function paysNowhere({ last }, { cast }, dice) {
    last.withdrawals.push({ tokenAddress: ETH, receiver: dice.pick([ZeroAddress, cast.endpoint]), amount: 0n });
  },
  function paysAnUnsoundToken({ last }, { cast, model }) {
    const tokenAddress = cast.odd.find((token) => !model.sound(token)) ?? ETH;
    last.withdrawals.push({ tokenAddress, receiver: cast.wallet, amount: 0n });
  },
  function inventsABalance({ ledger }, { cast }, dice) {
    ledger.add(MAX_LIABILITIES + 1n, PHANTOM, dice.pick(cast.tokens));
  },
  function overcharges({ last }) {
    last.fee = last.request.maxFeeValue + 1n;
  },
  function parksWithoutCause(plan, world, dice) {
    redo(plan, world, { outcome: Outcome.Parked, fee: dice.mostly(0n, 4, [1n]) });
  },
  function failsWhateverTheState(plan, world) {
    redo(plan, world, { outcome: Outcome.Failed });
  },
  function callsItCancelled(plan, world) {
    redo(plan, world, { outcome: Outcome.Cancelled });
  },
  function withdrawsOnFailure(plan, world) {
    const withdrawals = [{ tokenAddress: ETH, receiver: world.cast.wallet, amount: 0n }];
    redo(plan, world, { outcome: Outcome.Failed, withdrawals });
  },
  function inflatesADeposit({ last }) {
    last.request = forged(last.request);
  },
  function settlesTwice({ update, last }) {
    update.settlements.push(last);
  },
  function settlesForAnotherApplication({ last }, { model }) {
    const { applicationId, index } = last.request;
    const other = [...model.applications.values()].find((app) => app.id !== applicationId && index < app.queue.length);
    last.request = other?.queue[Number(index)] ?? forged(last.request);
  },
  function skipsAhead({ update }) {
    update.firstIndex++;
  },
  function startsFromAnotherRoot({ update }) {
    update.previousRoot = id("another root");
  },
  function settlesNothing({ update }) {
    update.settlements = [];
  },
  function usesAnotherKey(plan, { cast }, dice) {
    plan.key = dice.pick(cast.users.filter((user) => user !== plan.key));
  },
  function signsForElsewhere(plan, { cast }, dice) {
    plan.domain = dice.pick([{ chainId: 1n }, { address: cast.implementation }]);
  },
  function changesItAfterSigning(plan, _world, dice) {
    plan.afterSigning = dice.pick([{ diff: "0x02" }, { newRoot: id("another root") }]);
  },
];

export const signerActions = {
  honestUpdate(world, dice) {
    const plan = honestPlan(world, dice);
    if (!plan) return;
    // Whatever users, tokens and administrators have done, only a freeze may stop an honest signer.
    return { ...post(world, dice, plan), mustSucceed: !world.model.application(plan.update.applicationId).frozen };
  },

  dishonestUpdate(world, dice) {
    const plan = honestPlan(world, dice);
    if (!plan) return;
    dice.pick(LIES)(plan, world, dice);
    return post(world, dice, plan);
  },

  replayedUpdate: (world) => world.lastUpdate,
};

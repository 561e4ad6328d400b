import { ZeroAddress } from "ethers";
import { ETH } from "../../../src/protocol/types";
import { someApplication, someCaller, someRecipient } from "./choices";
import { DAY, HOUR, MAX_MIN_FEE, MINUTE } from "./endpoint-model";
import { configOf } from "./sealed";

const MAX_APPLICATIONS = 4;
const GOOD_TIMES = [
  [0n, 0n],
  [10n * MINUTE, HOUR],
  [HOUR, HOUR],
  [0n, 90n * DAY],
];
const BAD_TIMES = [
  [10n * MINUTE - 1n, HOUR],
  [10n * MINUTE, HOUR - 1n],
  [HOUR + 1n, HOUR],
  [0n, 90n * DAY + 1n],
];

const someMinFee = (dice) => dice.mostly(dice.upTo(10n ** 15n), 4, [MAX_MIN_FEE, MAX_MIN_FEE + 1n]);

const byRole = (world, dice, role, method, args) => ({
  from: someCaller(world, dice, world.cast.roles[role]),
  method,
  args,
});

function byOwner(world, dice, method, ...args) {
  const applicationId = someApplication(world, dice);
  const from = someCaller(world, dice, world.model.application(applicationId).owner);
  return { from, method, args: [applicationId, ...args], applicationId };
}

export const adminActions = {
  registerApplication(world, dice) {
    const { users, accounts } = world.cast;
    // Each application makes every later step dearer to check.
    const full = world.model.applications.size >= MAX_APPLICATIONS;
    const [cancelAfter, freezeAfter] = dice.pick(full || dice.oneIn(10) ? BAD_TIMES : GOOD_TIMES);
    const owner = dice.mostly(dice.pick(users), 15, [ZeroAddress]);
    const signer = dice.mostly(dice.pick(accounts), 15, [ZeroAddress]);
    const fees = { feeRecipient: someRecipient(world, dice), minFee: someMinFee(dice) };
    const registration = { owner, signer, ...fees, cancelAfter, freezeAfter };
    const config = configOf(BigInt(world.model.applications.size + 1));
    return byRole(world, dice, "registrar", "registerApplication", [registration, config]);
  },

  setTokenAllowed(world, dice) {
    const { cast, model } = world;
    const removed = cast.tokens.find((token) => !model.allowed.get(token));
    const token = removed ?? dice.pick([...cast.tokens, cast.users[1]]);
    return byRole(world, dice, "allowlist", "setTokenAllowed", [token, removed !== undefined || dice.oneIn(2)]);
  },

  setDepositsPaused: (world, dice) => byRole(world, dice, "pauser", "setDepositsPaused", [dice.oneIn(6)]),

  recoverSurplus(world, dice) {
    const { cast, model } = world;
    const rich = cast.tokens.find((token) => model.unbooked.of(token) > 0n) ?? ETH;
    const token = dice.mostly(rich, 2, cast.tokens);
    return byRole(world, dice, "surplus", "recoverSurplus", [token, someRecipient(world, dice)]);
  },

  upgrade: (world, dice) => byRole(world, dice, "upgrader", "upgradeToAndCall", [world.cast.implementation, "0x"]),

  setSigner: (world, dice) => byOwner(world, dice, "setSigner", dice.pick([...world.cast.accounts, ZeroAddress])),

  setFees: (world, dice) => byOwner(world, dice, "setFees", someRecipient(world, dice), someMinFee(dice)),

  proposeOwner: (world, dice) => byOwner(world, dice, "proposeOwner", dice.pick([...world.cast.users, ZeroAddress])),

  acceptOwner(world, dice) {
    const applicationId = someApplication(world, dice, (app) => app.pendingOwner !== ZeroAddress);
    const from = someCaller(world, dice, world.model.application(applicationId).pendingOwner);
    return { from, method: "acceptOwner", args: [applicationId], applicationId };
  },

  freeze: (world, dice) => byOwner(world, dice, "freeze"),
};

import { toQuantity } from "ethers";
import { ETH } from "../../../src/protocol/types";
import { Answer, Reading } from "../../helpers/tokens";
import { TAX } from "./assets-model";
import { rpc } from "./world";

/** Each of OddToken's faults, with the arguments of `method` that switch it on and off. */
const faultsFor = (account) => [
  { kind: "returns nothing", method: "setAnswer", on: [Answer.Nothing], off: [Answer.Normal] },
  { kind: "returns false", method: "setAnswer", on: [Answer.False], off: [Answer.Normal] },
  { kind: "unreadable", method: "setReading", on: [Reading.Reverts], off: [Reading.Normal] },
  { kind: "unreadable", method: "setReading", on: [Reading.BurnsGas], off: [Reading.Normal] },
  { kind: "unreadable", method: "setReading", on: [Reading.ReturnsNothing], off: [Reading.Normal] },
  { kind: "taxed", method: "setTax", on: [TAX], off: [0n] },
  { kind: "paused", method: "setPaused", on: [true], off: [false] },
  { kind: "refuses zero", method: "setRefusesZero", on: [true], off: [false] },
  { kind: "blocks", account, method: "setBlocked", on: [account, true], off: [account, false] },
];

export function repairCall({ cast, model }, token) {
  const { method, off } = model.faults.get(token);
  return { from: cast.users[0], to: token, method, args: off, effect: () => model.faults.delete(token) };
}

/** Gives the endpoint an asset without a request. */
export function giftCall(world, token, amount) {
  const { cast, model } = world;
  const [from] = cast.users;
  const call = { from, to: token, method: "mint", args: [cast.endpoint, amount] };
  const effect = () => world.create(token, cast.endpoint, amount);
  if (cast.odd.includes(token)) return { ...call, effect };
  if (token === ETH) {
    // The endpoint refuses plain ETH, but cannot refuse a block reward or a self-destruct.
    const send = () => rpc("hardhat_setBalance", cast.endpoint, toQuantity(model.balance(ETH)));
    return { ...call, effect, send };
  }
  return {
    ...call,
    method: "transfer",
    effect() {
      model.move(token, from, cast.endpoint, amount);
      model.unbooked.add(amount, token);
    },
  };
}

/** What tokens and strangers do behind the endpoint's back. It cannot refuse any of it. */
export const tokenActions = {
  breakOrRepair(world, dice) {
    const { cast, model } = world;
    const token = dice.pick(cast.odd);
    if (model.faults.has(token)) return repairCall(world, token);
    const fault = dice.pick(faultsFor(dice.pick([...cast.accounts, cast.endpoint])));
    const effect = () => model.faults.set(token, fault);
    return { from: cast.users[0], to: token, method: fault.method, args: fault.on, effect };
  },

  seize(world, dice) {
    const { cast, model } = world;
    const token = dice.pick(cast.odd);
    const amount = dice.upTo(model.balance(token));
    const effect = () => world.create(token, cast.endpoint, -amount);
    return { from: cast.users[0], to: token, method: "seize", args: [cast.endpoint, amount], effect };
  },

  gift(world, dice) {
    const { cast, model } = world;
    const short = cast.odd.find((token) => model.unbooked.of(token) < 0n);
    if (short) return giftCall(world, short, -model.unbooked.of(short));
    return giftCall(world, dice.pick(cast.tokens), dice.upTo(10n ** 6n));
  },
};

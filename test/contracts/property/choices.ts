import { ZeroAddress } from "ethers";
import { identified } from "./endpoint-model";

/** An application's id: mostly of one that `suits`, at times any, or one that does not exist. */
export function someApplication({ model }, dice, suits = (app) => !app.frozen) {
  const all = [...model.applications.values()];
  const suited = all.filter(suits);
  if (suited.length > 0 && !dice.oneIn(12)) return dice.pick(suited).id;
  return BigInt(1 + dice.below(all.length + 1));
}

/** A request: mostly one that `suits`, at times any, or a forgery of one. */
export function someRequest({ model }, dice, suits) {
  const all = [...model.requests.values()];
  if (all.length === 0) return undefined;
  const suited = all.filter(suits);
  const { request } = dice.pick(suited.length > 0 && !dice.oneIn(5) ? suited : all);
  return dice.oneIn(15) ? forged(request) : request;
}

export const forged = (request) => identified({ ...request, assetAmount: request.assetAmount + 1n });

export const someRecipient = ({ cast }, dice) => dice.mostly(dice.pick(cast.accounts), 8, [ZeroAddress, cast.endpoint]);

/** Mostly the account that has the right. */
export const someCaller = ({ cast }, dice, rightful) =>
  rightful === ZeroAddress ? dice.pick(cast.users) : dice.mostly(rightful, 4, cast.users);

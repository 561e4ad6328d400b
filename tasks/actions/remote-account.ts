import { ZeroAddress } from "ethers";
import type { RemoteRoute } from "../../src/bridges/common/user-route";
import { UserError } from "../../src/errors";
import type * as defined from "../definitions/remote-account";
import { bridgeOf } from "../routes";
import { open } from "../routes/no-bridge";
import type { ActionOf } from "../runtime/define-task";
import { recoveryWarning } from "./recipients";
import { carryOut, startSending } from "./sending";
import { toJson } from "./shared";

export const nameRecovery: ActionOf<typeof defined.nameRecovery> = async (args, context) => {
  if ((args.to === undefined) !== args.clear) {
    throw new UserError(args.clear ? "--to does not go with --clear." : "--to is missing.", "Give --to or --clear.");
  }
  await bridgeOf(args.via);
  const sending = await startSending(args, context);
  const { route, hints } = sending;
  const address = args.to === undefined ? ZeroAddress : (await context.hub().chain()).address(args.to);
  if (!args.clear) {
    await sending.vet(context.hub(), address);
    sending.doubts.push(recoveryWarning(address));
  }
  const plan = await (route as RemoteRoute).planRecovery(address);
  const result = { account: route.account.address, recoveryAddress: args.clear ? null : address };
  const what = args.clear ? "the end of the recovery address" : `${address} as the recovery address`;
  await carryOut(sending, plan, what, result, () => result);
  context.next(hints.balances(1n, route.account.address));
  return toJson(result);
};

export const stopTrips: ActionOf<typeof defined.stopTrips> = async (args, context) => {
  const { route, hints } = await open(await bridgeOf(args.via), { ...args, via: args.via as string }, context);
  const { transactionHash, notes = [] } = await (await route.planTrips(!args.undo)).send();
  for (const note of notes) context.out.line(note);
  context.next(hints.balances(1n, route.account.address));
  return { account: route.account.address, tripsStopped: !args.undo, transactionHash };
};

import { routeViaRelay } from "../../../src/client";
import { UserError } from "../../../src/errors";
import { ifGiven, parseDuration } from "../../../src/input/values";
import { refuseFlags } from "../../runtime/common-flags";
import type { TaskContext } from "../../runtime/context";
import { open as openDirect } from "../direct/open";
import type { Session } from "../opener";

export { view } from "../direct/open";

/** What only the account itself can do, by task. */
const BEYOND_A_KEY: Partial<Record<string, string>> = {
  deposit: "deposit",
  withdraw: "withdraw",
  "viewing-key": "get or set a viewing key",
  "session:grant": "grant a key",
  "session:revoke": "revoke a key",
};

export async function open(
  args: { from: string; deadline?: string; as?: string },
  context: TaskContext,
): Promise<Session> {
  refuseFlags(args, ["sponsor", "maxFee"], "does not go with --via relay", "Leave it out. The relay pays the fee.");
  const lifetime = ifGiven(args.deadline, parseDuration);
  const chain = await context.chain();
  const as = ifGiven(args.as, (text) => chain.address(text));
  if (as !== undefined && as !== chain.address(args.from) && BEYOND_A_KEY[context.task]) {
    const remedy = "Leave out --as, and send it from the account itself.";
    throw new UserError(`A session key cannot ${BEYOND_A_KEY[context.task]}.`, remedy);
  }
  const direct = await openDirect(args, context);
  return { ...direct, route: await routeViaRelay(direct.route.hub, { lifetime, as }) };
}

import { routeViaRelay } from "../../../src/client";
import { ifGiven, parseDuration } from "../../../src/input/values";
import { refuseFlags } from "../../runtime/common-flags";
import type { TaskContext } from "../../runtime/context";
import { open as openDirect } from "../direct/open";
import type { Session } from "../opener";

export { view } from "../direct/open";

export async function open(args: { from: string; deadline?: string }, context: TaskContext): Promise<Session> {
  refuseFlags(args, ["sponsor", "maxFee"], "does not go with --via relay", "Leave it out. The relay pays the fee.");
  const lifetime = ifGiven(args.deadline, parseDuration);
  const direct = await openDirect(args, context);
  return { ...direct, route: await routeViaRelay(direct.route.hub, { lifetime }) };
}

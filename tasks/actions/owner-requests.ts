// Requests that only an application's owner may make, whether that is a key, a multisig or a committee.
import type { RequestInput } from "../../src/client";
import { UserError } from "../../src/errors";
import { parseApplicationId } from "../../src/input/values";
import type * as defined from "../definitions/applications";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import type { Administration, Intent } from "./administration";
import { actAsOwner } from "./proposing";
import { type Requesting, submit } from "./requests";
import { appFlag } from "./shared";

type Args = ArgsOf<typeof defined.acceptToken.params>;

export const about = (applicationId: bigint, what: string): Intent => ({
  what,
  subject: String(applicationId),
  known: { applicationId },
});

/** Has the context's clients make a request in the owner's name. */
export async function requestAsOwner(
  { app, sponsor }: Pick<Args, "app" | "sponsor">,
  context: TaskContext,
  admin: Administration,
): Promise<void> {
  const committee = await actAsOwner(context, admin, parseApplicationId(app));
  if (sponsor === undefined) return;
  if (committee !== undefined) {
    const remedy = "Leave it out. Whoever executes the proposal pays the fee.";
    throw new UserError("--sponsor needs the owner's signature, and the owner is a committee.", remedy);
  }
  if (!admin.signer.sends) {
    throw new UserError(
      "--sponsor needs the owner's signature, so it goes with neither --dry-run nor a multisig.",
      "Leave it out.",
    );
  }
  // The owner only signs, and the sponsor sends.
  context.standIn = undefined;
}

export async function submitAsOwner(
  args: Args,
  context: TaskContext,
  admin: Administration,
  draft: (sending: Requesting) => Promise<{ request: RequestInput; ruling: string; subject: string }>,
): Promise<object> {
  const applicationId = parseApplicationId(args.app);
  await requestAsOwner(args, context, admin);
  // A dry run must reach the call to print it, and `admin` stops it there.
  const result: { transactionHash?: string } = await submit({ ...args, dryRun: false }, context, async (sending) => {
    const { request, ruling, subject } = await draft(sending);
    admin.intend({
      ...about(applicationId, `ask application ${applicationId} to ${ruling}`),
      subject: `${applicationId}.${subject}`,
      check: `status${appFlag(applicationId)}`,
    });
    return { payload: request.payload, unsealed: request.unsealed, what: `the owner's request to ${ruling}` };
  });
  if (args.sponsor !== undefined) await admin.note(result.transactionHash as string);
  return result;
}

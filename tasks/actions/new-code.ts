import { ZeroAddress } from "ethers";
import type { EndpointClient, RequestInput } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { parseAmount } from "../../src/input/amounts";
import { counted } from "../../src/input/text";
import { formatTime, ifGiven, parseApplicationId } from "../../src/input/values";
import { type UpgradePlan, planUpgrade } from "../../src/operations/new-code";
import { ETH } from "../../src/protocol/types";
import type * as defined from "../definitions/new-code";
import { confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { type Administration, NotMade, administer } from "./administration";
import { requestAsOwner, submitAsOwner } from "./owner-requests";
import { suggestSettling } from "./queue-hints";
import { failureOf } from "./receipts";
import { binaryIn } from "./register-config";
import { type Sending, carryOut, keeping, startSending } from "./sending";
import { appFlag } from "./shared";

/** One run of `app:upgrade --wasm`. */
interface Run {
  args: ArgsOf<typeof defined.upgrade.params>;
  context: TaskContext;
  admin: Administration;
  /** It only reads. */
  client: EndpointClient;
  plan: UpgradePlan;
  maxFeeValue?: bigint;
  /** What it has to show, however far it comes. */
  result: Pick<UpgradePlan, "hash" | "replaces"> & { applicationId: bigint; requestIds: string[] };
}

/** So that a multisig's batch for an announcement and one for a retraction replace each other. */
const SUBJECT = "code";

const partsOf = ({ parts }: UpgradePlan): string => counted(parts.length, "part");

export const upgrade: ActionOf<typeof defined.upgrade> = administer(async (args, context, admin) => {
  if ((args.wasm !== undefined) === args.retract)
    throw new UserError("Give exactly one of --wasm and --retract.", "--wasm names the new module's file.");
  if (args.wasm === undefined) {
    return submitAsOwner({ ...args, token: ZeroAddress }, context, admin, async ({ route, ledger }) => ({
      request: await route.hub.retractionRequest(ledger.applicationId),
      ruling: "drop the code that is announced",
      subject: SUBJECT,
    }));
  }
  const applicationId = parseApplicationId(args.app);
  const maxFeeValue = ifGiven(args.maxFee, parseAmount, ETHER, { allowZero: true });
  const client = await context.client();
  const plan = await planUpgrade(client, applicationId, binaryIn(args.wasm));
  const result = { applicationId, hash: plan.hash, replaces: plan.replaces, requestIds: [] };
  const run: Run = { args, context, admin, client, plan, maxFeeValue, result };
  admin.intend({ subject: `${applicationId}.${SUBJECT}`, known: result });

  context.out.line(`The module is valid, and its SHA-256 is ${plan.hash}.`);
  if (plan.announcement !== undefined) await announce(run, plan.announcement);
  if (plan.parts.length > 0 && args.dryRun) await holdParts(run);
  else if (plan.parts.length > 0) await keeping(context, () => result, supply(run));
  return { ...result, ...(await keeping(context, () => result, report(run))) };
});

/** It returns only once the announcement is queued. */
async function announce(run: Run, announcement: RequestInput): Promise<void> {
  const { args, context, admin, plan } = run;
  const { applicationId } = announcement;
  await requestAsOwner(args, context, admin);
  // A dry run must reach the call to print it, and `admin` stops it there.
  const sending = await startSending({ ...args, dryRun: false }, context);
  await sending.route.hub.requireOwner(applicationId);

  context.out.line(`It takes the owner's announcement, and then ${partsOf(plan)}, which anyone can supply.`);
  if (plan.replaces) context.out.notice(`Warning: this drops the code that is announced now, ${plan.replaces}.`);
  const what = `announce the module ${plan.hash} as the new code of application ${applicationId}`;
  const warning = "After the upgrade delay that code decides over all of its funds.";
  admin.intend({ what, warning });
  // `admin` asks only of what it sends itself.
  if (args.sponsor !== undefined) await confirmAtTerminal(`This will ${what}. ${warning}`, args);
  const transactionHash = await queue(run, sending, announcement, "the announcement");
  if (args.sponsor !== undefined) await admin.note(transactionHash);
}

/** The parts need no owner, so a key here sends them even for a multisig. */
async function supply(run: Run): Promise<void> {
  const { args, context, admin, plan } = run;
  const from = args.sponsor ?? (admin.signer.sends ? args.from : admin.chain.allAccounts().at(0));
  if (from === undefined) {
    const remedy = "Add one, and run this again. It needs no role.";
    throw new UserError(`The module is announced, but no key here can pay for its ${partsOf(plan)}.`, remedy);
  }
  const what = `supply the module ${plan.hash}`;
  admin.intend({ what, warning: undefined });
  if (plan.announcement === undefined) {
    context.out.line(`It is announced, and lacks ${partsOf(plan)}, for which ${admin.chain.address(from)} pays.`);
    await confirmAtTerminal(`This will ${what}, which starts the upgrade delay.`, args);
  }
  context.standIn = undefined;
  const sending = await startSending({ from, timeout: args.timeout }, context);
  for (const [i, part] of plan.parts.entries()) {
    // The last part completes only if all before it have.
    const wait = args.wait && i === plan.parts.length - 1;
    await admin.note(await queue(run, sending, part, `part ${i + 1} of ${plan.parts.length}`, wait));
  }
}

async function holdParts({ admin, client, plan, maxFeeValue, result }: Run): Promise<never> {
  const { applicationId } = result;
  const value = maxFeeValue ?? (await client.application(applicationId)).minFee;
  admin.intend({ what: `supply a part of the module ${plan.hash}` });
  const calls = plan.parts.map(({ payload = "0x" }) => ({
    ...{ purpose: undefined, from: admin.signer.address, to: client.deployment.address, value },
    data: client.endpoint.interface.encodeFunctionData("submitRequest", [applicationId, ETH, 0, value, payload]),
  }));
  throw new NotMade({ status: "unsent", calls });
}

/** Gives the transaction's hash. */
async function queue(run: Run, sending: Sending, request: RequestInput, what: string, wait = false): Promise<string> {
  const { context, maxFeeValue, result } = run;
  const plan = await sending.route.planRequest({ ...request, maxFeeValue });
  const sent = { requestId: "", transactionHash: "" };
  const soFar = (): object => ({ ...result, requestIds: [...result.requestIds, sent.requestId] });
  const { receipt } = (await carryOut({ ...sending, args: { ...sending.args, wait } }, plan, what, sent, soFar)) ?? {};
  result.requestIds.push(sent.requestId);
  if (receipt === undefined || ["queued", "completed"].includes(receipt.state)) return sent.transactionHash;
  throw failureOf(context, receipt, sending.hints, result);
}

/** Says from when the module runs, by what the chain now has. */
async function report({ context, client, plan, result }: Run): Promise<object> {
  const { applicationId, hash } = result;
  const status = await client.code(applicationId);
  const upgrade = status?.upgrades.filter(({ isRetracted }) => !isRetracted).at(-1);
  if (upgrade === undefined && status?.hash === hash) {
    context.out.line(`It is the code of application ${applicationId} already.`);
    return { isInForce: true };
  }
  if (status === undefined || upgrade?.hash !== hash || upgrade.from === undefined) {
    throw new UserError(
      `Application ${applicationId} does not show the module ${hash} as announced and whole.`,
      `A request was cancelled, or the owner has sent another. See status${appFlag(applicationId)}, and run this again.`,
    );
  }
  const isInForce = upgrade.from <= status.time;
  if (plan.parts.length === 0) context.out.line("All of it is on chain already, so nothing was sent.");
  context.out.line(`The module ${hash} runs every request that is queued from ${formatTime(upgrade.from)} on.`);
  if (!isInForce) context.out.line("Until then users can leave under the present code, and --retract takes it back.");
  const { head, tail } = await client.application(applicationId);
  if (head < tail) await suggestSettling(context, applicationId);
  return { from: upgrade.from, isInForce };
}

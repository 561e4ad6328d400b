// How an owner's call becomes a proposal where the owner is a committee: one more change that waits.
import type { TransactionReceipt } from "ethers";
import {
  type Committee,
  type Proposal,
  type ProposedCall,
  readCommittee,
  readProposal,
} from "../../src/chain/committee";
import type { EndpointClient } from "../../src/client";
import { ContractError, explainError } from "../../src/client/explain";
import { type ProposalInWords, listed, proposalInWords } from "../../src/client/proposal-words";
import { StandIn, type Step } from "../../src/client/stand-in";
import { UserError } from "../../src/errors";
import { formatDuration } from "../../src/input/values";
import { ICommittee__factory } from "../../src/typechain";
import { isAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import { type Administration, NotMade } from "./administration";
import { appFlag } from "./shared";

export const committeeAbi = ICommittee__factory.createInterface();

/** An application's committee, with a client that reads its chain. */
export interface Seat {
  hub: EndpointClient;
  applicationId: bigint;
  committee: Committee;
}

/** If a committee owns the application, every client from here on acts in its name. */
export async function actAsOwner(
  context: TaskContext,
  admin: Administration,
  applicationId: bigint,
): Promise<Committee | undefined> {
  const hub = await context.client();
  const { owner } = await hub.application(applicationId);
  if (owner === admin.signer.address) return undefined;
  const committee = await readCommittee(hub.provider, hub.deployment, applicationId, owner);
  if (committee !== undefined) actAs(context, admin, { hub, applicationId, committee });
  return committee;
}

/** From here on a client's transaction is proposed, or executed if it is the pending proposal and due. */
export function actAs(context: TaskContext, admin: Administration, seat: Seat): void {
  const take = (step: Step): Promise<TransactionReceipt> => advance(context, admin, seat, step);
  context.standIn = new StandIn(seat.committee.address, seat.hub.provider, admin.signer.sends, take, true);
}

export async function pendingIn({ hub, applicationId, committee }: Seat): Promise<ProposalInWords | undefined> {
  const pending = await readProposal(hub.provider, committee, await hub.provider.getBlockNumber());
  return pending && proposalInWords(hub, applicationId, committee, pending);
}

export function showProposal({ out }: TaskContext, { summary, actions }: ProposalInWords): void {
  out.line(summary);
  for (const action of actions) out.line(`  It would ${action}.`);
}

export const executionOf = ({ committee }: Seat, { number, calls = [] }: Proposal): Step => ({
  to: committee.address,
  data: committeeAbi.encodeFunctionData("execute", [number]),
  value: calls.reduce((sum, { value }) => sum + value, 0n),
});

/** Makes a proposal as `--from`, and says what the members must do for it to pass. */
export async function propose(
  context: TaskContext,
  admin: Administration,
  seat: Seat,
  calls: ProposedCall[],
): Promise<{ proposal: bigint; readyAt: number; transactionHash: string }> {
  const { address: to, delay } = seat.committee;
  if (!admin.signer.sends)
    context.out.line(`This takes a proposal to the committee ${to}, which then waits ${formatDuration(delay)}.`);
  const data = committeeAbi.encodeFunctionData("propose", [calls]);
  const { hash, logs } = await admin.signer.take({ purpose: "schedule", to, data });
  const event = committeeAbi.parseLog(logs.filter(({ address }) => address === to)[0]);
  const [number, readyAt] = event?.args as unknown as [bigint, bigint];
  const made = { number, readyAt, calls, objectors: [], isBlocked: false };
  showProposal(context, await proposalInWords(seat.hub, seat.applicationId, seat.committee, made));
  askForApproval(context, seat, number);
  return { proposal: number, readyAt: Number(readyAt), transactionHash: hash };
}

function askForApproval(context: TaskContext, { applicationId }: Seat, number: bigint): void {
  const approve = context.command(`committee:approve --proposal ${number}${appFlag(applicationId)} --from MEMBER`);
  context.out.line(`A co-signer objects after half of the delay, unless its member has run ${approve}`);
}

async function advance(
  context: TaskContext,
  admin: Administration,
  seat: Seat,
  step: Step,
): Promise<TransactionReceipt> {
  const { hub, applicationId, committee } = seat;
  const call = { target: step.to as string, value: BigInt(step.value ?? 0), data: step.data ?? "0x" };
  const pending = await pendingIn(seat);
  if (pending !== undefined && isOnly(call, pending)) {
    const execution = executionOf(seat, pending);
    const known = { proposal: pending.number, readyAt: Number(pending.readyAt) };
    showProposal(context, pending);
    if (pending.isBlocked) {
      const renew = context.command(`committee:proposal --renew${appFlag(applicationId)}`);
      const cause = `Proposal ${pending.number} is blocked by the objection of ${listed(pending.objectors)}.`;
      const remedy = `Once the members agree, the operator can propose it afresh with ${renew}`;
      throw new NotMade({ status: "blocked", ...known }, new UserError(cause, remedy));
    }
    if (await isEarly(hub, execution)) {
      askForApproval(context, seat, pending.number);
      throw new NotMade({ status: "waiting", ...known });
    }
    return admin.signer.take({ ...execution, purpose: "execute" });
  }

  const caller = admin.signer.address;
  if (caller !== committee.operator) await hub.refuse("NotOperator", { expected: committee.operator, caller });
  // The committee holds no ETH to try a request with, and the client has made a request's checks.
  if (call.value === 0n) await hub.provider.call({ from: committee.address, to: call.target, data: call.data });
  const replaces =
    pending &&
    `It replaces proposal ${pending.number}, which would ${listed(pending.actions)}. The delay starts again.`;
  const warning = [admin.intent.warning, replaces].filter(Boolean).join(" ") || undefined;
  admin.intend({ warning, needsYes: pending?.isBlocked === false, check: undefined });
  if (warning && admin.signer.sends && (admin.args.yes || !isAtTerminal())) context.out.notice(`Warning: ${warning}`);
  throw new NotMade({ status: "scheduled", ...(await propose(context, admin, seat, [call])) });
}

const isOnly = ({ target, value, data }: ProposedCall, { calls }: Proposal): boolean =>
  calls?.length === 1 &&
  calls[0].target.toLowerCase() === target.toLowerCase() &&
  calls[0].value === value &&
  calls[0].data === data;

/** An idle chain's last block can be old, so the contract is asked. It looks at the time before it needs any ETH. */
async function isEarly({ provider }: EndpointClient, { to, data }: Step): Promise<boolean> {
  const refusal = await provider.estimateGas({ to, data }).then(() => undefined, explainError);
  return refusal instanceof ContractError && refusal.errorName === "ProposalNotReady";
}

import { resolve } from "node:path";
import { type TransactionReceipt, dataLength, dataSlice, keccak256, resolveAddress } from "ethers";
import { despiteLag } from "../../src/chain/lag";
import { transact } from "../../src/chain/send";
import { ContractError, explainError } from "../../src/client/explain";
import { StandIn, type Step } from "../../src/client/stand-in";
import { UserError, coded } from "../../src/errors";
import { formatDuration, formatTime } from "../../src/input/values";
import { isContract } from "../../src/chain/code";
import { type AdminCall, type CallSite, actionFor, rehearse } from "../../src/operations/admin/calls";
import { Deployer } from "../../src/operations/deploy/deployer";
import { ROLES, type Role } from "../../src/operations/deploy/roles";
import type { DeployedNetwork } from "../../src/operations/deploy/standing";
import { Authority, type SearchOptions, roleName } from "../../src/operations/upgrade/authority";
import { type Progress, type UnsentCall, advanceAs } from "../../src/operations/upgrade/delayed-call";
import type { Chain } from "../runtime/chain";
import { confirm, confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import { TaskFailure } from "../runtime/run-action";
import { type Delivery, deliver, noKeyAndNoCode } from "./delivery";

// How an administrative task's calls are sent, printed or written for a multisig.

export interface AdminArgs extends Delivery {
  from: string;
  yes?: boolean;
}

/** What a task is about to do. It completes this as it learns more, and before its call. */
export interface Intent {
  /** Completes "This will …". */
  what: string;
  /** What it decides, if the task can decide several things, each with a batch of its own. */
  subject?: string;
  /** Why it cannot be undone. Then a person is asked first. */
  warning?: string;
  /** Whether a script must confirm it too. */
  needsYes?: boolean;
  /** Whether the task never does its job in one run, so that a wait is no failure. */
  alwaysWaits?: boolean;
  /** The task that shows the result, where a rerun would do the same thing again. */
  check?: string;
  /** The role that it needs, if its function is not tied to one. */
  role?: Role;
  /** The fields of the result that hold even if nothing is sent. */
  known?: object;
}

/** Ends an action at a call that is not made now, so that it cannot report the call's effect. */
export class NotMade extends UserError {
  constructor(
    readonly progress: Progress,
    /** Why it never will be. */
    readonly refusal?: UserError,
  ) {
    super("The call was not made.");
  }
}

/** A delayed role's call reverts with one of these until it has been scheduled and is due. */
const DELAY_ERRORS = ["AccessManagerNotScheduled", "AccessManagerNotReady", "AccessManagerExpired"];

const MAX_PRINTED_BYTES = 2_048;

/** The calls of one run of a task, on one network. */
export class Administration {
  readonly calls: AdminCall[] = [];
  /** Stands in for `--from`. */
  readonly signer: StandIn;
  readonly intent: Intent = { what: "" };

  constructor(
    readonly args: AdminArgs,
    private readonly context: TaskContext,
    readonly chain: Chain,
    private readonly site: CallSite,
    from: string,
  ) {
    const sends = !args.dryRun && actionFor(site, from) === "send";
    this.signer = new StandIn(from, chain.provider, sends, (step) => this.take(step));
  }

  /** @param name The network, if the calls are not made on the task's own. */
  static async open(args: AdminArgs, context: TaskContext, name?: string): Promise<Administration> {
    const network = context.network(name);
    const chain = await network.chain();
    const { provider, chainId } = chain;
    const from = chain.address(args.from);
    // A multisig is ruled out before `hasKey`, which may have to unlock a keystore to tell.
    if (!chain.accounts.includes(from) && !args.dryRun && !(await isContract(provider, from)) && !chain.hasKey(from)) {
      throw new UserError(...noKeyAndNoCode(from, network.name));
    }
    const { accounts } = chain;
    return new Administration(args, context, chain, { name: network.name, chainId, provider, accounts }, from);
  }

  /** Deploys new code, at the cost of `--from` if it has a key here, and else of the first account that has. */
  async deployer(): Promise<Deployer> {
    const { chain, context, signer } = this;
    const payer = chain.accounts.includes(signer.address) ? signer.address : chain.allAccounts().at(0);
    const log = (line: string): void => context.out.line(line);
    return new Deployer({
      signer: payer === undefined ? signer : chain.signer(payer),
      ...(await networkOf(context)),
      log,
    });
  }

  intend(intent: Partial<Intent>): void {
    Object.assign(this.intent, intent);
  }

  /** Runs an action that sends through `signer`, and adds its calls to its result. */
  async run(action: () => Promise<object>): Promise<object> {
    this.context.standIn = this.signer;
    try {
      const result = await action();
      return { status: this.calls.length > 0 ? "executed" : "unchanged", ...result, ...(await this.finish()) };
    } catch (error) {
      if (!(error instanceof NotMade)) throw error;
      const { status, proposal } = error.progress;
      const result = { ...this.intent.known, ...(await this.report(error.progress)), ...(await this.finish()) };
      if (error.refusal !== undefined) throw TaskFailure.of(error.refusal, result);
      // A script takes success to mean that a call it has the key for was made.
      if (!this.signer.sends || this.intent.alwaysWaits) return result;
      const wait =
        proposal === undefined
          ? `${this.signer.address} must wait for its role's delay`
          : `Proposal ${proposal} must wait for the committee's delay`;
      const cause = `${wait}, so this is ${status} and not done.`;
      throw new TaskFailure(cause, `Run this command again ${windowOf(error.progress)}.`, result);
    }
  }

  /** Says where a change stands that may have to wait, and takes on the calls that remain. */
  async report(progress: Progress, words: { executed?: string; unchanged?: string } = {}): Promise<Progress> {
    const { out } = this.context;
    const { status, calls = [], delay, partial, undeployed } = progress;
    const window = windowOf(progress);
    const lines = {
      executed: words.executed,
      unchanged: words.unchanged,
      cancelled: "Cancelled.",
      blocked: undefined,
      scheduled: `Scheduled. To execute it, run this command again ${window}.`,
      waiting: `Already scheduled, so nothing was sent. It can be executed ${window}: run this command again then.`,
      unsent: delay ? `This takes two calls: schedule now, and execute ${formatDuration(delay)} later.` : undefined,
    };
    if (undeployed) out.line(`First the new code would be deployed, at ${undeployed} if its payer sends nothing else.`);
    if (lines[status] !== undefined) out.line(lines[status]);
    if (partial)
      out.notice("Older logs were not read, so another such call may be scheduled. The roles task lists them.");
    await this.hold(calls, status === "unsent" && !undeployed);
    return progress;
  }

  /**
   * Notes calls that this run does not send. An `execute` that must follow a `schedule` cannot be tried yet, and one
   * that has just fallen due only in the next block.
   */
  async hold(calls: UnsentCall[], areDue: boolean): Promise<void> {
    for (const unsent of calls) {
      const call = this.callOf(unsent);
      if (areDue && !(call.purpose === "execute" && calls.length > 1))
        await rehearse(call, call.purpose === "execute" ? "pending" : undefined);
      this.calls.push(call);
    }
  }

  /** Notes a call that another account has sent for this one. */
  async note(transactionHash: string): Promise<void> {
    const sent = await despiteLag(this.site.provider, () => this.site.provider.getTransaction(transactionHash));
    if (sent?.to) this.calls.push({ ...this.callOf({ ...sent, to: sent.to, purpose: undefined }), transactionHash });
  }

  /** Prints or writes the calls that were not sent, and gives the fields that every such task has. */
  async finish(): Promise<object> {
    const { args, context, calls, site } = this;
    const { subject, warning, check } = this.intent;
    const set = {
      directory: resolve(context.hre.config.paths.root, args.outDir),
      sites: [site],
      topic: [context.task.replace(":", "-"), ...(subject === undefined ? [] : [subject])],
      title: context.task,
      warnings: warning === undefined ? [] : [warning],
    };
    const unsent = calls.filter(({ transactionHash }) => transactionHash === undefined);
    for (const { description, from, to, data, value } of unsent) {
      context.out.line(description);
      for (const field of [`from: ${from}`, `to:   ${to}`, `data: ${abridged(data)}`]) context.out.line(`  ${field}`);
      if (value) context.out.line(`  wei:  ${value}`);
    }
    const result = await deliver(context, calls, args.dryRun ? undefined : set);
    if (unsent.length > 0 && result.files.length === 0 && warning) context.out.notice(`Warning: ${warning}`);
    if (args.dryRun) context.out.line("This was a dry run, and nothing was sent.");
    else if (unsent.length > 0) {
      const then = check === undefined ? "run this command again to confirm it" : `run ${context.command(check)}`;
      context.out.line(`Not done yet. Once it is executed, ${then}`);
    }
    return { dryRun: args.dryRun, ...result };
  }

  private callOf({ purpose, from, to, data, value }: UnsentCall): AdminCall {
    const { site, intent } = this;
    const description = `${purpose === undefined ? "To" : `The ${purpose} call, to`} ${intent.what}.`;
    return { site, purpose, from, to, data, value, description, action: actionFor(site, from) };
  }

  private async take({ purpose, to, data, value }: Step): Promise<TransactionReceipt> {
    const { args, chain, intent, signer } = this;
    const request = { to: await resolveAddress(to as string), data: data ?? "0x", value: BigInt(value ?? 0) };
    const unsent = { purpose, from: signer.address, ...request };
    const call = this.callOf(unsent);
    try {
      // An estimate, unlike a call, is made in the next block: the last one of an idle chain can be too early.
      await chain.provider.estimateGas({ ...request, from: call.from });
    } catch (error) {
      const refusal = await explainError(error);
      if (purpose !== undefined || !(refusal instanceof ContractError)) throw error;
      if (refusal.errorName === "AccessManagedUnauthorized") throw await this.missingRole(call, refusal);
      if (!DELAY_ERRORS.includes(refusal.errorName ?? "")) throw error;
      const authority = await authorityOf(this.context);
      const { delay } = await authority.manager.canCall(call.from, call.to, dataSlice(call.data, 0, 4));
      const scheduled = await authority.scheduleOf({ caller: call.from, target: call.to, data: call.data });
      const caller = { account: call.from, delay: Number(delay), scheduled };
      throw new NotMade(await advanceAs(authority, signer, caller, call.to, call.data));
    }
    if (!signer.sends) {
      this.calls.push(call);
      throw new NotMade({ status: "unsent" });
    }

    if (intent.warning !== undefined && purpose !== "cancel") {
      const question = `This will ${intent.what}. ${intent.warning}`;
      await (intent.needsYes && !args.yes ? confirm(question) : confirmAtTerminal(question, args));
    }
    const receipt = await transact(chain.provider, chain.signer(signer.address), request);
    this.calls.push({ ...call, transactionHash: receipt.hash });
    return receipt;
  }

  /** The contract names neither the role nor its holder. If they cannot be found, its own refusal stands. */
  private async missingRole({ from, to, data }: AdminCall, refusal: ContractError): Promise<ContractError> {
    try {
      const authority = await authorityOf(this.context);
      const { role } = this.intent;
      const roleId = role ? ROLES[role] : await authority.manager.getTargetFunctionRole(to, dataSlice(data, 0, 4));
      const holders = (await authority.holdersOf(roleId, this.site.accounts, 1)).map(({ account }) => account);
      const remedy =
        holders.length === 0
          ? "Nobody does. Give it out with role:grant."
          : `It is held by ${holders.join(" and ")}. Add --from ${holders[0]}.`;
      const cause = `${from} does not hold the ${roleName(roleId)} role.`;
      return new ContractError(cause, coded("roleHeld", remedy), refusal.errorName, refusal.values, { cause: refusal });
    } catch {
      return refusal;
    }
  }
}

/** Makes the action of an administrative task. Every client that it gets from the context sends through `admin`. */
export const administer =
  <Args extends AdminArgs>(action: (args: Args, context: TaskContext, admin: Administration) => Promise<object>) =>
  async (args: Args, context: TaskContext): Promise<object> => {
    const admin = await Administration.open(args, context);
    return admin.run(() => action(args, context, admin));
  };

/** A call that carries a module would fill the terminal. */
function abridged(data: string): string {
  const size = dataLength(data);
  if (size <= MAX_PRINTED_BYTES) return data;
  return `${dataSlice(data, 0, 4)}… (${size} bytes, with the Keccak-256 ${keccak256(data)}. --json gives them all)`;
}

const windowOf = ({ readyAt = 0, expiresAt = 0, proposal }: Progress): string =>
  proposal !== undefined
    ? `from ${formatTime(readyAt)}`
    : `between ${formatTime(readyAt)} and ${formatTime(expiresAt)}`;

export async function networkOf(context: TaskContext): Promise<DeployedNetwork> {
  const { provider } = await context.chain();
  await provider.catchUp();
  await context.record("AccessManager");
  const { records, live } = context.network();
  return { provider, records, live };
}

export function searchOptions(context: TaskContext): SearchOptions {
  const { out } = context;
  out.meter.advice = "An RPC address that allows wider log queries makes it shorter.";
  return { governance: context.network().settings.governance, onProgress: (done, total) => out.scanning(done, total) };
}

export const authorityOf = async (context: TaskContext): Promise<Authority> =>
  Authority.of(await networkOf(context), searchOptions(context));

export const NOTHING_TO_CANCEL = "Nothing is scheduled to cancel.";

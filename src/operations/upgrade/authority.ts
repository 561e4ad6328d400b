import { AbiCoder, type LogDescription, getAddress, isAddress, keccak256 } from "ethers";
import { blockHashOf } from "../../chain/blocks";
import { type LogPage, logPages } from "../../chain/logs";
import type { Transport } from "../../chain/transport";
import type { DeploymentRecord } from "../deploy/records";
import { type Governance, ROLES, type Role } from "../deploy/roles";
import { type DeployedNetwork, describeWrong, isBuiltOn, standingOf } from "../deploy/standing";
import { UserError, coded } from "../../errors";
import { type AccessManager, AccessManager__factory } from "../../typechain";

export interface SearchOptions {
  /** The config's holders, of whom the contract is asked whatever the logs say. */
  governance?: Governance;
  /** Told how many blocks of logs have been read, out of how many. */
  onProgress?: (done: number, total: number) => void;
}

export interface RoleHolder {
  roleId: bigint;
  account: string;
  /** Seconds that each of the holder's calls waits in public. */
  delay: number;
  /** A shorter delay that is on its way, and the Unix time from which it applies. */
  nextDelay?: { delay: number; from: number };
}

export interface Call {
  caller: string;
  target: string;
  data: string;
}

export interface ScheduledCall extends Call {
  /** Unix times between which the call can be made. */
  readyAt: number;
  expiresAt: number;
}

/** With less than a whole record, the logs are never known to be complete. */
type Place = Pick<DeploymentRecord, "address" | "startBlock"> & Partial<DeploymentRecord>;

/** The newest pages of logs, which every task reads. Where queries have no limit, that is all history. */
const FIRST_PAGES = 20;

/** @param doubt What completes "so …". */
export const missingHistory = (doubt: string): [cause: string, remedy: string] => [
  `The node lacks history: its logs do not go back to the AccessManager's creation, so ${doubt}.`,
  "Use an RPC address that keeps all logs.",
];

const roleOf = (roleId: bigint): Role | undefined => (Object.keys(ROLES) as Role[]).find((r) => ROLES[r] === roleId);

/** A role's name, or its id if it has none here. */
export const roleName = (roleId: bigint): string => roleOf(roleId) ?? String(roleId);

/** The record of a contract that must be on the chain. */
export async function deployedRecord(network: DeployedNetwork, name: string): Promise<DeploymentRecord> {
  const standing = await standingOf(network, name);
  if (standing === "current") return network.records.get(name) as DeploymentRecord;
  if (standing === "wrong") throw new UserError(describeWrong(network.records, name), "Run deploy.");
  throw new UserError(
    `${name} is not deployed on this network.`,
    coded("notDeployed", "Check the name and the network, or run deploy."),
  );
}

/**
 * Reads a network's `AccessManager`. It keeps no lists, so the caller, the config and the logs name candidates, and its
 * state confirms them. The logs are read once, newest first, and only as far back as an answer needs.
 */
export class Authority {
  readonly manager: AccessManager;
  readonly address: string;
  /** What has been read of the logs, oldest first. */
  private readonly events: LogDescription[] = [];
  private readonly pages = this.readPages();
  /** The oldest block whose logs were asked for. */
  searchedFrom = Infinity;

  private constructor(
    readonly provider: Transport,
    private readonly record: Place,
    private readonly options: SearchOptions,
  ) {
    this.address = record.address;
    this.manager = AccessManager__factory.connect(record.address, provider);
  }

  static async of(network: DeployedNetwork, options: SearchOptions = {}): Promise<Authority> {
    return Authority.at(network.provider, await deployedRecord(network, "AccessManager"), options);
  }

  static async at(provider: Transport, place: Place, options: SearchOptions = {}): Promise<Authority> {
    const authority = new Authority(provider, place, options);
    await authority.search(FIRST_PAGES);
    return authority;
  }

  /** Whether the logs were read back to the constructor's grant. Until then, finding nothing proves nothing. */
  get isComplete(): boolean {
    const first = this.events.at(0);
    return (
      first?.name === "RoleGranted" &&
      first.args.newMember === true &&
      isBuiltOn(this.record, first.args.account as string)
    );
  }

  /** Reads more of the logs: by default all that the node has. */
  async search(pages = Infinity): Promise<void> {
    for (let read = 0; read < pages; read++) {
      const page = await this.pages.next();
      if (page.done) return;
      this.searchedFrom = page.value.fromBlock;
      this.events.unshift(...page.value.logs.map((log) => this.manager.interface.parseLog(log) as LogDescription));
    }
  }

  async holder(roleId: bigint, account: string): Promise<RoleHolder | undefined> {
    const { since, currentDelay, pendingDelay, effect } = await this.manager.getAccess(roleId, account);
    if (since === 0n) return undefined;
    const next = effect === 0n ? {} : { nextDelay: { delay: Number(pendingDelay), from: Number(effect) } };
    return { roleId, account, delay: Number(currentDelay), ...next };
  }

  /**
   * A role's known holders. Fewer than `atLeast` are given only if there are no more.
   * @param accounts Who else may hold it.
   */
  async holdersOf(roleId: bigint, accounts: string[], atLeast: number): Promise<RoleHolder[]> {
    const known = await this.knownHolders(roleId, accounts);
    if (known.length >= atLeast || this.isComplete) return known;
    await this.search();
    const all = await this.knownHolders(roleId, accounts);
    if (all.length >= atLeast || this.isComplete) return all;
    const [cause, remedy] = missingHistory(`it cannot tell who holds the ${roleName(roleId)} role`);
    throw new UserError(cause, `${remedy} Or name the holder in the config.`);
  }

  /** Every role's known holders, in order of role. */
  async holders(accounts: string[]): Promise<RoleHolder[]> {
    const granted = this.argsOf("RoleGranted").map((args) => args.roleId as bigint);
    const holders: RoleHolder[] = [];
    for (const roleId of new Set([...Object.values(ROLES), ...granted])) {
      holders.push(...(await this.knownHolders(roleId, accounts)));
    }
    return holders.sort((a, b) => Number(a.roleId - b.roleId));
  }

  /** The call with its times, unless it was never scheduled, has been made, has been cancelled or has expired. */
  async scheduleOf({ caller, target, data }: Call): Promise<ScheduledCall | undefined> {
    const readyAt = Number(await this.manager.getSchedule(operationId({ caller, target, data })));
    if (readyAt === 0) return undefined;
    return { caller, target, data, readyAt, expiresAt: readyAt + Number(await this.manager.expiration()) };
  }

  /** @param calls What else may be scheduled, beside the calls in the logs that were read. */
  async scheduled(calls: Call[] = []): Promise<ScheduledCall[]> {
    const logged = this.argsOf("OperationScheduled").map((args) => args.toObject() as Call);
    const scheduled: (ScheduledCall | undefined)[] = [];
    for (const call of new Map([...logged, ...calls].map((each) => [operationId(each), each])).values()) {
      scheduled.push(await this.scheduleOf(call));
    }
    return scheduled.filter((call) => call !== undefined);
  }

  private async knownHolders(roleId: bigint, accounts: string[]): Promise<RoleHolder[]> {
    const granted = this.argsOf("RoleGranted").flatMap((args) =>
      args.roleId === roleId ? [args.account as string] : [],
    );
    const role = roleOf(roleId);
    const candidates = [...granted, role && this.options.governance?.holders[role], this.record.deployer, ...accounts];
    const holders: (RoleHolder | undefined)[] = [];
    for (const account of new Set(candidates.filter((each) => isAddress(each)).map(getAddress))) {
      holders.push(await this.holder(roleId, account));
    }
    return holders.filter((holder) => holder !== undefined);
  }

  private argsOf(name: "RoleGranted" | "OperationScheduled"): LogDescription["args"][] {
    return this.events.filter((event) => event.name === name).map(({ args }) => args);
  }

  private async *readPages(): AsyncGenerator<LogPage> {
    const { provider, address, manager, options } = this;
    const events = [manager.interface.getEvent("RoleGranted"), manager.interface.getEvent("OperationScheduled")];
    const [fromBlock, toBlock] = [this.record.startBlock, await provider.getBlockNumber()];
    const query = { address, topics: [events.map(({ topicHash }) => topicHash)], fromBlock, toBlock };
    let count = 0;
    for await (const page of logPages(provider, query, { newestFirst: true, skipPruned: true })) {
      yield page;
      if (++count < FIRST_PAGES) continue;
      options.onProgress?.(toBlock - page.fromBlock, toBlock - fromBlock);
      // Some nodes answer with no logs for every page that they have pruned, and that may be most of a year.
      if (count % FIRST_PAGES === 0 && (await blockHashOf(provider, page.fromBlock)) === undefined) return;
    }
  }
}

/** As the manager's `hashOperation`. */
const operationId = ({ caller, target, data }: Call): string =>
  keccak256(AbiCoder.defaultAbiCoder().encode(["address", "address", "bytes"], [caller, target, data]));

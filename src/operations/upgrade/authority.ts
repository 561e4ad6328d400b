import type { Provider, Result } from "ethers";
import { allLogs } from "../../chain/logs";
import { type DeploymentRecord, type DeploymentRecords, isFromThisChain } from "../deploy/records";
import { ROLES } from "../deploy/roles";
import { UserError } from "../../errors";
import { type AccessManager, AccessManager__factory } from "../../typechain";

/** A network's contracts, as anyone can read them without a key. A `Deployer` is one. */
export interface DeployedNetwork {
  provider: Provider;
  records: DeploymentRecords;
  live: boolean;
}

export interface RoleHolder {
  roleId: bigint;
  account: string;
  /** Seconds that each of the holder's calls waits in public. */
  delay: number;
  /** A shorter delay that is on its way, and the Unix time from which it applies. */
  nextDelay?: { delay: number; from: number };
}

export interface ScheduledCall {
  caller: string;
  target: string;
  data: string;
  /** Unix times between which the call can be made. */
  readyAt: number;
  expiresAt: number;
}

/** A role's name, or its id if it has none here. */
export function roleName(roleId: bigint): string {
  return Object.entries(ROLES).find(([, known]) => known === roleId)?.[0] ?? String(roleId);
}

/** The record of a contract that must be on the chain. */
export async function deployedRecord(network: DeployedNetwork, name: string): Promise<DeploymentRecord> {
  const { provider, records, live } = network;
  const record = records.get(name);
  const isCurrent = record !== undefined && (live || (await isFromThisChain(record, provider)));
  if (isCurrent && (await provider.getCode(record.address)) !== "0x") return record;
  throw new UserError(`${name} is not deployed on this network.`, "Check the name and --network, or run deploy.");
}

/** Reads a network's `AccessManager`. It keeps no lists, so its logs name the candidates and its state confirms them. */
export class Authority {
  private constructor(
    readonly manager: AccessManager,
    readonly address: string,
    readonly provider: Provider,
    private readonly startBlock: number,
  ) {}

  static async of(network: DeployedNetwork): Promise<Authority> {
    const { address, startBlock } = await deployedRecord(network, "AccessManager");
    const { provider } = network;
    return new Authority(AccessManager__factory.connect(address, provider), address, provider, startBlock);
  }

  /** Who holds which role, in order of role. */
  async holders(): Promise<RoleHolder[]> {
    const grants = (await this.events("RoleGranted")).map((args) => args.toArray() as [bigint, string]);
    const holders: RoleHolder[] = [];
    for (const [roleId, account] of new Map(grants.map((grant) => [`${grant[0]} ${grant[1]}`, grant])).values()) {
      const { since, currentDelay, pendingDelay, effect } = await this.manager.getAccess(roleId, account);
      if (since === 0n) continue;
      const next = effect === 0n ? {} : { nextDelay: { delay: Number(pendingDelay), from: Number(effect) } };
      holders.push({ roleId, account, delay: Number(currentDelay), ...next });
    }
    return holders.sort((a, b) => Number(a.roleId - b.roleId));
  }

  /** The calls that were scheduled, and have not been made, been cancelled or expired. */
  async scheduled(): Promise<ScheduledCall[]> {
    const events = await this.events("OperationScheduled");
    const lifetime = Number(await this.manager.expiration());
    const calls: ScheduledCall[] = [];
    for (const [operationId, args] of new Map(events.map((args) => [args.operationId as string, args]))) {
      const { caller, target, data } = args.toObject() as ScheduledCall;
      const readyAt = Number(await this.manager.getSchedule(operationId));
      if (readyAt !== 0) calls.push({ caller, target, data, readyAt, expiresAt: readyAt + lifetime });
    }
    return calls;
  }

  private async events(name: "RoleGranted" | "OperationScheduled"): Promise<Result[]> {
    const event = this.manager.interface.getEvent(name);
    const range = { fromBlock: this.startBlock, toBlock: await this.provider.getBlockNumber() };
    const logs = await allLogs(this.provider, { address: this.address, topics: [event.topicHash], ...range });
    return logs.map(({ data, topics }) => this.manager.interface.decodeEventLog(event, data, topics));
  }
}

import type { StorageLayout } from "@openzeppelin/upgrades-core";
import { type ContractFactory, type Interface, type Signer, type TransactionRequest, getCreateAddress } from "ethers";
import { UnknownFateError } from "../../chain/fate";
import { type SendOptions, nextNonce, transact } from "../../chain/send";
import { Transport } from "../../chain/transport";
import { UserError } from "../../errors";
import { ERC1967Proxy__factory } from "../../typechain";
import { analysisOf } from "../upgrade/build";
import type { DeploymentRecord, DeploymentRecords } from "./records";
import { type Standing, describeWrong, isBuiltOn, isMined, standingOf } from "./standing";

export interface DeploymentPlan {
  /** Those that are not on the chain yet, apart from a local chain's demo tokens. */
  contracts: string[];
  /** On a live network: who ends with each power, and the most gas that the run takes. */
  holders: { role: string; account: string; delay: number; hasCode: boolean }[];
  gas?: bigint;
}

export type Fees = Partial<Record<"gasPrice" | "maxFeePerGas" | "maxPriorityFeePerGas", bigint>>;

export interface DeployerOptions {
  signer: Signer;
  /** By default the signer's. */
  provider?: Transport;
  records: DeploymentRecords;
  /** Whether the chain is a real one. A local chain may restart, and then its records are replaced. */
  live: boolean;
  /** Told of each transaction, in a line. */
  log?: (line: string) => void;
  /** What every transaction offers, where not the network's own prices. */
  fees?: Fees;
  /** Shown a network's plan before its first transaction. It throws to stop the run. */
  review?: (plan: DeploymentPlan) => Promise<void>;
  onGasUsed?: (gas: bigint) => void;
}

export interface Creation {
  contractName: string;
  factory: ContractFactory;
  args: unknown[];
  /** An implementation's storage layout. `deployProxy` knows those of this package's contracts. */
  layout?: StorageLayout;
}

/** Creates each named contract once, however often a run is interrupted and repeated. */
export class Deployer {
  readonly signer: Signer;
  readonly provider: Transport;
  readonly records: DeploymentRecords;
  readonly live: boolean;
  readonly log: (line: string) => void;
  readonly fees: Fees;
  readonly review: DeployerOptions["review"];
  private readonly onGasUsed: DeployerOptions["onGasUsed"];
  /** Once a transaction of this run is mined, the transport sees all that earlier runs did. */
  private isCaughtUp = false;

  constructor({
    signer,
    provider,
    records,
    live,
    log = () => undefined,
    fees = {},
    review,
    onGasUsed,
  }: DeployerOptions) {
    if (signer.provider === null) throw new UserError("The deploying signer has no provider.");
    this.signer = signer;
    this.provider = provider ?? Transport.over(signer.provider);
    this.records = records;
    this.live = live;
    this.log = log;
    this.fees = fees;
    this.review = review;
    this.onGasUsed = onGasUsed;
  }

  /** Returns the address of the contract recorded as `name`, after creating it if the chain does not have it. */
  async deploy(name: string, creation: Creation, abi: Interface = creation.factory.interface): Promise<string> {
    const standing = await this.examine(name);
    if (standing === "current") return (this.records.get(name) as DeploymentRecord).address;
    if (standing === "wrong") this.log(`${describeWrong(this.records, name)} Deploying ${name} in its place`);

    const deployer = await this.signer.getAddress();
    const { chainId } = await this.provider.getNetwork();
    const start = await this.provider.getBlock("latest");
    if (!start?.hash) throw new UserError("The node did not return its latest block.", "Run deploy again.");
    const recordAt = (nonce: number): DeploymentRecord => ({
      formatVersion: 1,
      contractName: creation.contractName,
      address: getCreateAddress({ from: deployer, nonce }),
      chainId: Number(chainId),
      startBlock: start.number,
      startBlockHash: start.hash as string,
      deployer,
      nonce,
      constructorArgs: creation.factory.interface.encodeDeploy(creation.args),
      abi: JSON.parse(abi.formatJson()) as unknown[],
      layout: creation.layout,
    });

    // The record comes first, so that no contract can exist without one.
    const onNonce = (nonce: number): void => this.records.set(name, recordAt(nonce));
    const transactionHash = await this.send(creation.factory.getDeployTransaction(...creation.args), { onNonce });
    const record = { ...(this.records.get(name) as DeploymentRecord), transactionHash };
    this.records.set(name, record);
    this.log(`Deployed ${name} at ${record.address}`);
    return record.address;
  }

  /** Deploys an implementation as `<name>_Implementation`, and its initialised UUPS proxy as `name`. */
  async deployProxy(name: string, implementation: Creation, initializeArgs: unknown[]): Promise<string> {
    const abi = implementation.factory.interface;
    const layout = implementation.layout ?? analysisOf(implementation.contractName).layout;
    const args = [
      await this.deploy(`${name}_Implementation`, { ...implementation, layout }),
      abi.encodeFunctionData("initialize", initializeArgs),
    ];
    return this.deploy(name, { contractName: "ERC1967Proxy", factory: new ERC1967Proxy__factory(), args }, abi);
  }

  /** Sends a transaction, and logs what it did once it is mined. */
  async confirm(description: string, transaction: Promise<TransactionRequest>): Promise<void> {
    await this.send(transaction);
    this.log(description);
  }

  /** The record of a contract that is on the chain. */
  async find(name: string): Promise<DeploymentRecord | undefined> {
    return (await this.examine(name)) === "current" ? this.records.get(name) : undefined;
  }

  private async send(transaction: Promise<TransactionRequest>, options?: SendOptions): Promise<string> {
    const request = { ...(await transaction), ...this.fees };
    const { hash, gasUsed } = await transact(this.provider, this.signer, request, { ...options, isWantedOnce: true });
    this.onGasUsed?.(gasUsed);
    this.isCaughtUp = true;
    return hash;
  }

  /** A record's standing. It throws if the record is not current, and must not be replaced either. */
  private async examine(name: string): Promise<Standing> {
    const record = this.records.get(name);
    if (record === undefined) return "absent";
    let standing = await standingOf(this, name, this.isCaughtUp ? 0 : undefined);
    if (standing === "absent" && (await this.isPending(record))) {
      standing = await standingOf(this, name, this.provider.options.receiptTimeoutMs);
      if (standing === "absent" && (await this.isPending(record))) {
        throw new UnknownFateError({ from: record.deployer, nonce: record.nonce });
      }
    }
    if (standing === "wrong") await this.requireReplaceable(name, record);
    if (standing === "absent" && this.wasCreated(record)) {
      throw new UserError(
        `${name} was deployed at ${record.address}, but this node has no code there.`,
        "Check that the RPC address is that of a synced node of the right chain.",
      );
    }
    return standing;
  }

  /** Whether the creation was seen in a block of a chain that lasts. */
  private wasCreated({ transactionHash }: DeploymentRecord): boolean {
    return this.live && transactionHash !== undefined;
  }

  /** Whether an interrupted run left the creation waiting in the node. */
  private async isPending(record: DeploymentRecord): Promise<boolean> {
    if (record.transactionHash !== undefined || (await isMined(this.provider, record))) return false;
    return (await nextNonce(this.provider, record.deployer)) > record.nonce;
  }

  /** A contract that was given the wrong address keeps it for good, and may hold funds, so no file of one is replaced. */
  private async requireReplaceable(name: string, wrong: DeploymentRecord): Promise<void> {
    const built: string[] = [];
    for (const other of [...this.records.keys()].filter((key) => key !== name)) {
      const record = this.records.get(other) as DeploymentRecord;
      if (record.startBlock < wrong.startBlock || !isBuiltOn(record, wrong.address)) continue;
      if (this.wasCreated(record) || (await standingOf(this, other, 0)) === "current") built.push(other);
    }
    if (built.length === 0 && !this.wasCreated(wrong)) return;
    throw new UserError(
      describeWrong(this.records, name) + (built.length > 0 ? ` These were built on it: ${built.join(", ")}.` : ""),
      "If the file was edited, restore it. Otherwise move this network's folder out of deployments/, keep it, and run deploy again. If wire has run, do the same for the hub's other networks.",
    );
  }
}

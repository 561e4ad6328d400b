import { setTimeout as sleep } from "node:timers/promises";
import type { StorageLayout } from "@openzeppelin/upgrades-core";
import {
  type ContractFactory,
  type ContractTransactionResponse,
  type Interface,
  type Provider,
  type Signer,
  getCreateAddress,
} from "ethers";
import { UserError } from "../../errors";
import { ERC1967Proxy__factory } from "../../typechain";
import { analysisOf } from "../upgrade/build";
import { type DeploymentRecord, type DeploymentRecords, isFromThisChain } from "./records";

export interface DeployerOptions {
  signer: Signer;
  records: DeploymentRecords;
  /** Whether the chain is a real one. A local chain may restart, and then its records are replaced. */
  live: boolean;
  /** Told of each transaction, in a line. */
  log?: (line: string) => void;
}

export interface Creation {
  contractName: string;
  factory: ContractFactory;
  args: unknown[];
  /** An implementation's storage layout. `deployProxy` knows those of this package's contracts. */
  layout?: StorageLayout;
}

const POLL_MS = 2_000;

/** Creates each named contract once, however often a run is interrupted and repeated. */
export class Deployer {
  readonly signer: Signer;
  readonly provider: Provider;
  readonly records: DeploymentRecords;
  readonly live: boolean;
  readonly log: (line: string) => void;

  constructor({ signer, records, live, log = () => undefined }: DeployerOptions) {
    if (signer.provider === null) throw new UserError("The deploying signer has no provider.");
    this.signer = signer;
    this.provider = signer.provider;
    this.records = records;
    this.live = live;
    this.log = log;
  }

  /** Returns the address of the contract recorded as `name`, after creating it if the chain does not have it. */
  async deploy(name: string, creation: Creation, abi: Interface = creation.factory.interface): Promise<string> {
    const existing = await this.find(name);
    if (existing !== undefined) return existing.address;

    const deployer = await this.signer.getAddress();
    const nonce = await this.signer.getNonce("pending");
    const start = await this.provider.getBlock("latest");
    if (!start?.hash) throw new UserError("The node did not return its latest block.", "Run deploy again.");
    const record: DeploymentRecord = {
      formatVersion: 1,
      contractName: creation.contractName,
      address: getCreateAddress({ from: deployer, nonce }),
      chainId: Number((await this.provider.getNetwork()).chainId),
      startBlock: start.number,
      startBlockHash: start.hash,
      deployer,
      nonce,
      constructorArgs: creation.factory.interface.encodeDeploy(creation.args),
      abi: JSON.parse(abi.formatJson()) as unknown[],
      layout: creation.layout,
    };

    // The record comes first, so that no contract can exist without one.
    this.records.set(name, record);
    const transaction = await creation.factory.getDeployTransaction(...creation.args);
    const sent = await this.signer.sendTransaction({ ...transaction, nonce });
    await sent.wait();
    this.records.set(name, { ...record, transactionHash: sent.hash });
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

  /** Waits for a transaction, and logs what it did. */
  async confirm(description: string, transaction: Promise<ContractTransactionResponse>): Promise<void> {
    await (await transaction).wait();
    this.log(description);
  }

  /** The record of a contract that is on the chain. It waits for a creation that an interrupted run left pending. */
  async find(name: string): Promise<DeploymentRecord | undefined> {
    const record = this.records.get(name);
    if (record === undefined || !(this.live || (await isFromThisChain(record, this.provider)))) return undefined;

    while (await this.isPending(record)) await sleep(POLL_MS);
    if ((await this.provider.getCode(record.address)) !== "0x") return record;
    if (this.live && record.transactionHash !== undefined) {
      throw new UserError(
        `${name} was deployed at ${record.address}, but this node has no code there.`,
        "Check that the RPC address is that of a synced node of the right chain.",
      );
    }
    return undefined;
  }

  private async isPending({ deployer, nonce, transactionHash }: DeploymentRecord): Promise<boolean> {
    if (transactionHash !== undefined) return false;
    const mined = await this.provider.getTransactionCount(deployer, "latest");
    return mined <= nonce && nonce < (await this.provider.getTransactionCount(deployer, "pending"));
  }
}

import { join } from "node:path";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { answerOf } from "../../src/chain/failures";
import type { NetworkSettings } from "../../src/operations/deploy/settings";
import { type DeploymentRecord, type DeploymentRecords, fileRecords } from "../../src/operations/deploy/records";
import { describeWrong, standingOf } from "../../src/operations/deploy/standing";
import type { TransportOptions } from "../../src/chain/transport";
import { UserError } from "../../src/errors";
import { settingsOf } from "./hubs";
import { resolutionOf } from "./live";
import type { EndpointDeployment } from "../../src/protocol/types";
import { ProcessorEndpoint__factory } from "../../src/typechain";
import { Chain, isLive } from "./chain";
import { recordsOf, runDeployScripts } from "./deployer";

/** One of the config's networks, the task's own or another. Nothing is connected until it is asked for. */
export class Network {
  readonly live: boolean;
  readonly settings: NetworkSettings;
  readonly records: DeploymentRecords;
  private connected?: Promise<Chain>;

  constructor(
    private readonly hre: HardhatRuntimeEnvironment,
    readonly name: string,
    private readonly transport?: TransportOptions,
  ) {
    this.settings = settingsOf(hre.config, name);
    this.live = isLive(hre, name);
    this.records = name === hre.network.name ? recordsOf(hre) : fileRecords(join(hre.config.paths.deployments, name));
  }

  chain(): Promise<Chain> {
    this.connected ??= Chain.connect(this.hre, this.name, this.transport).catch((error: unknown) => {
      this.connected = undefined;
      throw error;
    });
    return this.connected;
  }

  /** The record of a contract that is really on this chain. The throw-away chain is deployed first. */
  async record(name: string): Promise<DeploymentRecord> {
    if (this.name === "hardhat" && (await this.find(name)) === undefined) await runDeployScripts(this.hre);
    const found = await this.lookUp(name);
    if (typeof found !== "string") return found;
    const leftOut = resolutionOf(this.hre.config.networks[this.name])?.leftOut[name];
    if (leftOut !== undefined) throw leftOut;
    const network = this.name === "hardhat" ? "localhost" : this.name;
    throw new UserError(found, `Run npx hardhat deploy --network ${network}`);
  }

  /** The same, for a contract that need not be there. */
  async find(name: string): Promise<DeploymentRecord | undefined> {
    const found = await this.lookUp(name);
    return typeof found === "string" ? undefined : found;
  }

  /** The endpoint, which must be on this network. */
  async deployment(): Promise<EndpointDeployment> {
    const { hub } = this.settings;
    if (hub !== undefined) {
      throw new UserError(
        `The endpoint is on network ${hub}, not on ${this.name}.`,
        `Use --network ${hub}, or name a bridge with --via if the task takes one.`,
      );
    }
    const { address, chainId, startBlock } = await this.record("ProcessorEndpoint");
    return { address, chainId: BigInt(chainId), startBlock };
  }

  /** An endpoint that is known only by its address. */
  async deploymentAt(typed: string, startBlock: number): Promise<EndpointDeployment> {
    const chain = await this.chain();
    const address = chain.address(typed);
    const count = ProcessorEndpoint__factory.connect(address, chain.provider).applicationCount();
    if ((await answerOf(count)) === undefined) {
      throw new UserError(
        `There is no endpoint at ${address} on network ${this.name}.`,
        "Check the address and the network.",
      );
    }
    return { address, chainId: chain.chainId, startBlock };
  }

  /** The record, or why there is none to use. */
  private async lookUp(name: string): Promise<DeploymentRecord | string> {
    const { provider, chainId } = await this.chain();
    const record = this.records.get(name);
    if (record === undefined) return `${name} is not deployed on network ${this.name}.`;
    if (BigInt(record.chainId) !== chainId) {
      throw new UserError(
        `${name} was deployed on chain ${record.chainId}, but the node of network ${this.name} serves chain ${chainId}.`,
        "Check the network's RPC address.",
      );
    }
    const standing = await standingOf({ provider, records: this.records, live: this.live }, name);
    if (standing === "current") return record;
    if (standing === "wrong") return describeWrong(this.records, name);
    if (standing === "restarted") return `The chain of network ${this.name} has restarted since ${name} was deployed.`;
    return `Network ${this.name} has no code at ${record.address}, where ${name} should be.`;
  }
}

import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { EndpointClient } from "../client/client";
import { explainError } from "../client/explain";
import { innermostMessage } from "../client/failures";
import { type DeploymentRecord, isFromThisChain } from "../deploy/records";
import { UserError } from "../errors";
import type { EndpointDeployment } from "../protocol/types";
import { Chain } from "./chain";
import { recordsOf, runDeployScripts } from "./deployer";
import { Output } from "./output";

/** What a task's action works with. Nothing is connected until it is asked for. */
export class TaskContext {
  readonly out: Output;
  /** Whether the chain ends with this process. */
  readonly throwAway: boolean;
  private connected?: Promise<Chain>;

  constructor(
    readonly hre: HardhatRuntimeEnvironment,
    json: boolean,
    /** Runs the task of the same name that this one overrides. */
    readonly runSuper: (args: object) => Promise<unknown>,
  ) {
    this.out = new Output(json);
    this.throwAway = hre.network.name === "hardhat";
  }

  chain(): Promise<Chain> {
    if (this.connected === undefined && this.throwAway) {
      this.out.notice("With no --network this runs on a throw-away chain, and nothing will be kept.");
      this.out.notice("For a chain that lasts, start npx hardhat devnet and add --network localhost.");
    }
    return (this.connected ??= Chain.connect(this.hre.network));
  }

  /** The record of a contract that is really on this chain. The throw-away chain is deployed first. */
  async record(name: string): Promise<DeploymentRecord> {
    if (this.throwAway && typeof (await this.lookUp(name)) === "string") await runDeployScripts(this.hre);
    const found = await this.lookUp(name);
    if (typeof found === "string") throw new UserError(found, `Run ${this.command("deploy")}`);
    return found;
  }

  async deployment(): Promise<EndpointDeployment> {
    const { address, chainId, startBlock } = await this.record("ProcessorEndpoint");
    return { address, chainId: BigInt(chainId), startBlock };
  }

  /** A client that sends from an account, given by index or address. With none it only reads. */
  async client(from?: string): Promise<EndpointClient> {
    const chain = await this.chain();
    const runner = from === undefined ? chain.provider : chain.signer(from);
    return new EndpointClient(await this.deployment(), runner);
  }

  /** A command line for this network, or for the devnet's hub if this chain will be gone. */
  command(taskAndFlags: string): string {
    return `npx hardhat ${taskAndFlags} --network ${this.throwAway ? "localhost" : this.hre.network.name}`;
  }

  /** Prints the natural next step. */
  next(taskAndFlags: string): void {
    this.out.line(`Next${this.throwAway ? ", on a chain that lasts" : ""}: ${this.command(taskAndFlags)}`);
  }

  /** What was thrown, in the words that help most. */
  async explain(thrown: unknown): Promise<UserError> {
    const error = await explainError(thrown);
    return error instanceof UserError ? error : new UserError(innermostMessage(error), undefined, { cause: error });
  }

  /** The record, or why there is none to use. */
  private async lookUp(name: string): Promise<DeploymentRecord | string> {
    const { provider, chainId } = await this.chain();
    const { name: network, live } = this.hre.network;
    const record = recordsOf(this.hre).get(name);
    if (record === undefined) return `${name} is not deployed on network ${network}.`;
    if (BigInt(record.chainId) !== chainId) {
      throw new UserError(
        `${name} was deployed on chain ${record.chainId}, but the node of network ${network} serves chain ${chainId}.`,
        "Check the network's RPC address.",
      );
    }
    if (!live && !(await isFromThisChain(record, provider))) {
      return `The chain of network ${network} has restarted since ${name} was deployed.`;
    }
    if ((await provider.getCode(record.address)) !== "0x") return record;
    return `Network ${network} has no code at ${record.address}, where ${name} should be.`;
  }
}

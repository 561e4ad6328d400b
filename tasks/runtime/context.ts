import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { EndpointClient } from "../../src/client/client";
import { explainError } from "../../src/client/explain";
import { innermostMessage } from "../../src/chain/failures";
import type { DeploymentRecord } from "../../src/operations/deploy/records";
import { UserError } from "../../src/errors";
import { parseCount } from "../../src/input/values";
import type { EndpointDeployment } from "../../src/protocol/types";
import type { Chain } from "./chain";
import { Network } from "./network";
import { Output } from "./output";

/** `--endpoint` and `--start-block`, as typed. */
export interface GivenEndpoint {
  endpoint?: string;
  startBlock?: string;
}

/** What a task's action works with. Nothing is connected until it is asked for. */
export class TaskContext {
  readonly out: Output;
  /** Whether the chain ends with this process. */
  readonly throwAway: boolean;
  givenEndpoint: GivenEndpoint = {};
  private readonly networks = new Map<string, Network>();

  constructor(
    readonly hre: HardhatRuntimeEnvironment,
    json: boolean,
    /** Runs the task of the same name that this one overrides. */
    readonly runSuper: (args: object) => Promise<unknown>,
  ) {
    this.out = new Output(json);
    this.throwAway = hre.network.name === "hardhat";
  }

  /** One of the config's networks: by default the one that the task runs on. */
  network(name = this.hre.network.name): Network {
    if (this.networks.size === 0 && this.throwAway) {
      this.out.notice("With no --network this runs on a throw-away chain, and nothing will be kept.");
      this.out.notice("For a chain that lasts, start npx hardhat devnet and add --network localhost.");
    }
    const network = this.networks.get(name) ?? new Network(this.hre, name);
    this.networks.set(name, network);
    return network;
  }

  /** The network that holds the endpoint, which may be this one. */
  hub(): Network {
    return this.network(this.network().settings.hub);
  }

  chain(): Promise<Chain> {
    return this.network().chain();
  }

  record(name: string): Promise<DeploymentRecord> {
    return this.network().record(name);
  }

  async deployment(): Promise<EndpointDeployment> {
    const { endpoint, startBlock } = this.givenEndpoint;
    if (endpoint === undefined) return this.network().deployment();
    return this.network().deploymentAt(endpoint, startBlock === undefined ? 0 : parseCount(startBlock, "block number"));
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
    const { endpoint } = this.givenEndpoint;
    const command = this.command(endpoint === undefined ? taskAndFlags : `${taskAndFlags} --endpoint ${endpoint}`);
    this.out.line(`Next${this.throwAway ? ", on a chain that lasts" : ""}: ${command}`);
  }

  /** What was thrown, in the words that help most. */
  async explain(thrown: unknown): Promise<UserError> {
    const error = await explainError(thrown);
    return error instanceof UserError ? error : new UserError(innermostMessage(error), undefined, { cause: error });
  }
}

import { setMaxListeners } from "node:events";
import type { Signer } from "ethers";
import type { TransportOptions } from "../../src/chain/transport";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { EndpointClient } from "../../src/client/client";
import { explainError } from "../../src/client/explain";
import { innermostMessage } from "../../src/chain/failures";
import type { DeploymentRecord } from "../../src/operations/deploy/records";
import { UserError } from "../../src/errors";
import { ifGiven, parseCount } from "../../src/input/values";
import type { EndpointDeployment } from "../../src/protocol/types";
import type { Chain } from "./chain";
import { carriedFlags } from "./common-flags";
import { Network } from "./network";
import { Output } from "./output";
import { type GivenState, clientOptions } from "./state";
import { keyFileIn, readViewingKey } from "./viewing-key";
import type { ClientOptions } from "../../src/client/hub";

/** `--endpoint`, `--start-block` and `--gateway`, as typed. */
export interface GivenEndpoint {
  endpoint?: string;
  startBlock?: string;
  gateway?: string;
}

/** Failures of one call after which a person is told why nothing happens. */
const NOTICE_AFTER = 5;

/** What a task's action works with. Nothing is connected until it is asked for. */
export class TaskContext {
  readonly out: Output;
  /** Whether the chain ends with this process. */
  readonly throwAway: boolean;
  /** The name of the task that runs. */
  task = "";
  givenEndpoint: GivenEndpoint = {};
  givenState: GivenState = {};
  /** `--viewing-key`, as typed. */
  givenKey?: string;
  /** Set by a task that logs JSON lines, between which no notice may come. */
  ownsStderr = false;
  /** For how long a sent transaction is followed, if not for the usual time. */
  receiptTimeoutMs?: number;
  /** Set by an administrative task. It takes the place of `--from` in every client. */
  standIn?: Signer;
  /** Aborts when the task has ended, so that no retry keeps the process alive. */
  readonly ended = new AbortController();
  private readonly knownTerms: ClientOptions["knownTerms"] = new Map();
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
    const network = this.networks.get(name) ?? new Network(this.hre, name, this.transportOptions);
    this.networks.set(name, network);
    return network;
  }

  private get transportOptions(): TransportOptions {
    const { out, receiptTimeoutMs, ended } = this;
    setMaxListeners(0, ended.signal);
    const onSent = (hash: string): void => out.notice(`Sent transaction ${hash}`);
    const onRetry = (reason: string, failures: number): void => {
      if (failures === NOTICE_AFTER && !this.ownsStderr) out.notice(`Waiting for the node, which said: ${reason}`);
    };
    return { receiptTimeoutMs, signal: ended.signal, onRetry, onSent: this.throwAway ? undefined : onSent };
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

  async deployment(network = this.network()): Promise<EndpointDeployment> {
    const { endpoint, startBlock } = this.givenEndpoint;
    if (endpoint === undefined) return network.deployment();
    return network.deploymentAt(
      endpoint,
      startBlock === undefined || startBlock.trim() === "0" ? 0 : parseCount(startBlock, "block number"),
    );
  }

  /** What a client sends through, for an account of the task's network or of another. */
  async signer(from: string, network = this.network()): Promise<Signer> {
    return this.standIn ?? (await network.chain()).signer(from);
  }

  /** A client that sends from an account, given by index or address. With none it only reads. */
  async client(from?: string): Promise<EndpointClient> {
    const chain = await this.chain();
    const runner = from === undefined ? chain.provider : await this.signer(from);
    return new EndpointClient(await this.deployment(), runner, this.clientOptions());
  }

  clientOptions(): ClientOptions {
    const walletOf = async (account: string): Promise<Signer | undefined> => {
      const chain = await this.chain();
      return chain.accounts.includes(account) ? chain.signer(account) : undefined;
    };
    const viewingKey = ifGiven(this.givenKey, readViewingKey);
    return {
      ...clientOptions(this.hre, this.hub().name, this.givenState, this.out),
      viewingKey,
      walletOf,
      knownTerms: this.knownTerms,
    };
  }

  /** A command line for a network, by default this one. For a chain that will be gone it names the devnet's hub. */
  command(taskAndFlags: string, { name }: { name: string } = this.hre.network): string {
    return `npx hardhat ${taskAndFlags} --network ${name === "hardhat" ? "localhost" : name}`;
  }

  /** The same with this run's addresses and sources. It never has a key, but it has the key's file unless it is another account's. */
  commandHere(taskAndFlags: string, network?: Network, withKey = true): string {
    const viewingKey = withKey ? keyFileIn(this.givenKey) : undefined;
    const carried = carriedFlags(taskAndFlags, { ...this.givenEndpoint, ...this.givenState, viewingKey });
    return this.command(taskAndFlags + carried, network);
  }

  /** Prints the natural next step. */
  next(...step: Parameters<TaskContext["commandHere"]>): void {
    const command = this.commandHere(...step);
    this.out.line(`Next${this.throwAway ? ", on a chain that lasts" : ""}: ${command}`);
  }

  /** What was thrown, in the words that help most. */
  async explain(thrown: unknown): Promise<UserError> {
    const error = await explainError(thrown);
    return error instanceof UserError ? error : new UserError(innermostMessage(error), undefined, { cause: error });
  }
}

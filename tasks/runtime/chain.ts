import { JsonRpcSigner, getAddress } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { NodeError, faultOf, innermostMessage, isUnreachable } from "../../src/chain/failures";
import { Transport, type TransportOptions } from "../../src/chain/transport";
import { connectNetwork } from "../../src/devnet/hardhat-internals";
import { UserError } from "../../src/errors";
import { parseAccount } from "../../src/input/addresses";
import { type Account, Keyring } from "./keys/keyring";
import { Keystore } from "./keys/keystore";
import { WITHOUT_UNLOCKING } from "./keys/provider";
import { RemoteSigner } from "./keys/remote-signer";
import { liveNetworkOf, requireUrl } from "./live";
import { startRemedy } from "./start-remedy";

/** Whether a network is a real one. hardhat-deploy works that out only for the current network. */
export function isLive({ network, config }: HardhatRuntimeEnvironment, name: string): boolean {
  return name === network.name
    ? network.live
    : (config.networks[name].live ?? !["localhost", "hardhat"].includes(name));
}

/** A network's nodes, and the accounts that can sign there. */
export class Chain {
  private constructor(
    readonly provider: Transport,
    readonly chainId: bigint,
    /** What the provider lists, with the accounts of other plugins. */
    private readonly listed: string[],
    /** On a network whose keys are variables. */
    private readonly keyring?: Keyring,
  ) {}

  /** The transport runs over Hardhat's providers, which sign and which apply the config's gas settings. */
  static async connect(hre: HardhatRuntimeEnvironment, name: string, options: TransportOptions = {}): Promise<Chain> {
    const config = hre.config.networks[name];
    requireUrl(config);
    const fromEnv = liveNetworkOf(config);
    const { fallbackUrls = [], pollMs, coin, blocksOnDemand = false } = config.processorEndpoint ?? {};
    const nodes = [name === hre.network.name ? hre.network.provider : await connectNetwork(hre.config, name)];
    for (const url of fallbackUrls) nodes.push(await connectNetwork(hre.config, name, url));
    const urls = "url" in config ? [config.url, ...fallbackUrls] : [];
    const provider = new Transport(nodes, {
      urls,
      coin,
      pauseMs: pollMs && pollMs / 2,
      keepsNonces: true,
      blocksOnDemand: blocksOnDemand || !isLive(hre, name),
      inProcess: name === "hardhat",
      ...options,
    });
    try {
      const { chainId } = await provider.getNetwork();
      const keyring = Keyring.of(hre.config, name);
      const params = keyring?.nameless.length ? [WITHOUT_UNLOCKING] : [];
      const accounts = (await provider.send("eth_accounts", params)) as string[];
      return new Chain(provider, chainId, accounts.map(getAddress), keyring);
    } catch (error) {
      if (error instanceof UserError && !(error instanceof NodeError)) throw error;
      const reason = innermostMessage(error);
      const remedy = isLive(hre, name)
        ? `Check ${fromEnv?.urlVariable ?? "the network's RPC address"}, and that the node is up.`
        : startRemedy(name);
      // Hardhat compares the node's chain id with the config's before any request.
      const served = /^HH101\b.* id (\d+)\D*$/s.exec(reason)?.[1];
      const node = `The node of network ${name}`;
      if (served !== undefined)
        throw new UserError(`${node} serves chain ${served}, and not chain ${config.chainId}.`, remedy);
      const message = `${node} ${isUnreachable(error) ? "does not answer." : `cannot be used: ${reason}`}`;
      throw Object.assign(new NodeError(faultOf(error), reason, { cause: error }), { message, remedy });
    }
  }

  /** The addresses that can sign. A keystore that does not say its address joins them once it is unlocked. */
  get accounts(): string[] {
    return [...new Set([...(this.keyring?.addresses ?? []), ...this.listed])];
  }

  /** The same with those keystores unlocked, for a task that picks its senders itself. */
  allAccounts(): string[] {
    this.keyring?.unlockNameless();
    return this.accounts;
  }

  /** Any address, or the index of one of the accounts. */
  address(text: string): string {
    const account = parseAccount<Account | UserError | string>(text, this.keyring?.places ?? this.listed);
    if (account instanceof UserError) throw account;
    if (account instanceof Keystore) return account.address ?? account.unlock().address;
    return typeof account === "string" ? account : account.address;
  }

  /** The index that `address` takes for an account, or -1. */
  indexOf(address: string): number {
    if (this.keyring === undefined) return this.listed.indexOf(address);
    return this.keyring.places.findIndex((place) => "address" in place && place.address === address);
  }

  /** Whether an address can sign here. It unlocks a keystore only if there is no other way to tell. */
  hasKey(address: string): boolean {
    if (this.accounts.includes(address) || this.keyring?.find(address) !== undefined) return true;
    this.requireReadableKeys();
    return false;
  }

  /** One of the accounts, by index or address. A keystore is unlocked now, and not between two transactions. */
  signer(text = "0"): JsonRpcSigner {
    const address = this.address(text);
    if (!this.hasKey(address)) {
      throw new UserError(
        `This network has no key for ${address}.`,
        `Pick one of its accounts, or add the key to ${this.keyring ? ".env" : "the network's accounts in the Hardhat config"}.`,
      );
    }
    const account = this.keyring?.known(address);
    if (account instanceof Keystore) account.unlock();
    return new JsonRpcSigner(this.provider, address);
  }

  /** The same, for work that signs only later or from several accounts. A JSON-RPC signer must answer now. */
  async readySigner(text?: string): Promise<JsonRpcSigner> {
    const signer = this.signer(text);
    const account = this.keyring?.known(signer.address);
    if (account instanceof RemoteSigner) await account.check();
    return signer;
  }

  /** For when an address seems to have no key: the one that was meant may be one that cannot be read. */
  requireReadableKeys(): void {
    this.keyring?.requireReadable();
  }
}

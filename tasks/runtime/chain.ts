import { JsonRpcSigner, computeAddress, getAddress } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { NodeError, faultOf, innermostMessage, isUnreachable } from "../../src/chain/failures";
import { Transport, type TransportOptions } from "../../src/chain/transport";
import { connectNetwork } from "../../src/devnet/hardhat-internals";
import { UserError } from "../../src/errors";
import { parseAccount } from "../../src/input/addresses";
import { VariableError } from "../../src/input/env";
import { liveNetworkOf, requireUrl } from "./live";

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
    readonly accounts: string[],
    /** On a network whose keys are variables: each index's address, or why it has none. */
    private readonly places?: (string | VariableError)[],
  ) {}

  /** The transport runs over Hardhat's providers, which sign and which apply the config's gas settings. */
  static async connect(hre: HardhatRuntimeEnvironment, name: string, options: TransportOptions = {}): Promise<Chain> {
    const config = hre.config.networks[name];
    requireUrl(config);
    const fromEnv = liveNetworkOf(config);
    const fallbackUrls = config.processorEndpoint?.fallbackUrls ?? [];
    const nodes = [name === hre.network.name ? hre.network.provider : await connectNetwork(hre.config, name)];
    for (const url of fallbackUrls) nodes.push(await connectNetwork(hre.config, name, url));
    const urls = "url" in config ? [config.url, ...fallbackUrls] : [];
    const provider = new Transport(nodes, { urls, keepsNonces: true, inProcess: name === "hardhat", ...options });
    try {
      const { chainId } = await provider.getNetwork();
      const accounts = (await provider.send("eth_accounts", [])) as string[];
      const places = fromEnv?.keys.map((key) => (typeof key === "string" ? computeAddress(key) : key));
      return new Chain(provider, chainId, accounts.map(getAddress), places);
    } catch (error) {
      if (error instanceof UserError && !(error instanceof NodeError)) throw error;
      const reason = innermostMessage(error);
      const remedy = isLive(hre, name)
        ? `Check ${fromEnv?.urlVariable ?? "the network's RPC address"}, and that the node is up.`
        : "Start it in another terminal, with npx hardhat devnet or npx hardhat node.";
      // Hardhat compares the node's chain id with the config's before any request.
      const served = /^HH101\b.* id (\d+)\D*$/s.exec(reason)?.[1];
      const node = `The node of network ${name}`;
      if (served !== undefined)
        throw new UserError(`${node} serves chain ${served}, and not chain ${config.chainId}.`, remedy);
      const message = `${node} ${isUnreachable(error) ? "does not answer." : `cannot be used: ${reason}`}`;
      throw Object.assign(new NodeError(faultOf(error), reason, { cause: error }), { message, remedy });
    }
  }

  /** Any address, or the index of one of the accounts. */
  address(text: string): string {
    const account = parseAccount(text, this.places ?? this.accounts);
    if (account instanceof VariableError) throw account;
    return account;
  }

  /** One of the accounts, by index or address. */
  signer(text = "0"): JsonRpcSigner {
    const address = this.address(text);
    if (this.accounts.includes(address)) return new JsonRpcSigner(this.provider, address);
    this.requireReadableKeys();
    throw new UserError(
      `This network has no key for ${address}.`,
      `Pick one of its accounts, or add the key to ${this.places ? ".env" : "the network's accounts in the Hardhat config"}.`,
    );
  }

  /** For when an address seems to have no key: the one that was meant may be one that cannot be read. */
  requireReadableKeys(): void {
    const malformed = this.places?.find((place) => place instanceof VariableError && !place.unset);
    if (malformed instanceof VariableError) throw malformed;
  }
}

import { BrowserProvider, JsonRpcSigner, computeAddress, getAddress } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { innermostMessage, isUnreachable } from "../../src/chain/failures";
import { UserError } from "../../src/errors";
import { parseAccount } from "../../src/input/addresses";
import { VariableError } from "../../src/input/env";
import { liveNetworkOf } from "./live";
import { hidingUrl } from "../../src/operations/networks/redact";

const POLL_MS = 500;

/** A network's node, and the accounts that can sign there. */
export class Chain {
  private constructor(
    readonly provider: BrowserProvider,
    readonly chainId: bigint,
    readonly accounts: string[],
    /** On a network whose keys are variables: each index's address, or why it has none. */
    private readonly places?: (string | VariableError)[],
  ) {}

  /** Plain ethers over Hardhat's provider, so that a project needs no ethers plugin. */
  static async connect({
    name,
    provider,
    live,
    config,
  }: Pick<HardhatRuntimeEnvironment["network"], "name" | "provider" | "live" | "config">): Promise<Chain> {
    const node = live && "url" in config ? hidingUrl(provider, config.url) : provider;
    const fromEnv = liveNetworkOf(config);
    try {
      const chainId = BigInt((await node.request({ method: "eth_chainId" })) as string);
      const accounts = (await node.request({ method: "eth_accounts" })) as string[];
      const options = { staticNetwork: true, cacheTimeout: -1, pollingInterval: POLL_MS };
      const places = fromEnv?.keys.map((key) => (typeof key === "string" ? computeAddress(key) : key));
      return new Chain(new BrowserProvider(node, chainId, options), chainId, accounts.map(getAddress), places);
    } catch (error) {
      if (error instanceof UserError) throw error;
      // Hardhat compares the node's chain id with the config's before any request.
      const served = (error as { messageArguments?: { connectionChainId?: number } }).messageArguments
        ?.connectionChainId;
      // The RPC address is not shown, since it may hold an API key.
      let problem = isUnreachable(error) ? "does not answer." : `cannot be used: ${innermostMessage(error)}`;
      if (served !== undefined) problem = `serves chain ${served}, and not chain ${config.chainId}.`;
      const remedy = live
        ? `Check ${fromEnv?.urlVariable ?? "the network's RPC address"}, and that the node is up.`
        : "Start it in another terminal, with npx hardhat devnet or npx hardhat node.";
      throw new UserError(`The node of network ${name} ${problem}`, remedy, { cause: error });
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

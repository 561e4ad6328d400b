import { BrowserProvider, JsonRpcSigner, getAddress } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { innermostMessage, isUnreachable } from "../client/failures";
import { UserError } from "../errors";
import { parseAccount } from "../input/addresses";

const POLL_MS = 500;

/** A network's node, and the accounts that can sign there. */
export class Chain {
  private constructor(
    readonly provider: BrowserProvider,
    readonly chainId: bigint,
    readonly accounts: string[],
  ) {}

  /** Plain ethers over Hardhat's provider, so that a project needs no ethers plugin. */
  static async connect({
    name,
    provider,
    live,
  }: Pick<HardhatRuntimeEnvironment["network"], "name" | "provider" | "live">): Promise<Chain> {
    try {
      const chainId = BigInt((await provider.request({ method: "eth_chainId" })) as string);
      const accounts = (await provider.request({ method: "eth_accounts" })) as string[];
      const options = { staticNetwork: true, cacheTimeout: -1, pollingInterval: POLL_MS };
      return new Chain(new BrowserProvider(provider, chainId, options), chainId, accounts.map(getAddress));
    } catch (error) {
      // The RPC address is not shown, since it may hold an API key.
      const problem = isUnreachable(error) ? "does not answer." : `cannot be used: ${innermostMessage(error)}`;
      const remedy = live
        ? "Check the network's RPC address, and that the node is up."
        : "Start it in another terminal, with npx hardhat devnet or npx hardhat node.";
      throw new UserError(`The node of network ${name} ${problem}`, remedy, { cause: error });
    }
  }

  /** Any address, or the index of one of the accounts. */
  address(text: string): string {
    return parseAccount(text, this.accounts);
  }

  /** One of the accounts, by index or address. */
  signer(text = "0"): JsonRpcSigner {
    const address = this.address(text);
    if (this.accounts.includes(address)) return new JsonRpcSigner(this.provider, address);
    throw new UserError(
      `This network has no key for ${address}.`,
      "Pick one of its accounts, or add the key to the network's accounts in the Hardhat config.",
    );
  }
}

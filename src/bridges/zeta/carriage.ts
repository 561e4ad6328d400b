import { Contract, type Provider, getAddress } from "ethers";
import { missingFunctions } from "../../chain/code";
import { answerOf } from "../../chain/failures";
import type { Connection } from "../../client/connection";
import { UserError, coded } from "../../errors";
import { ETH } from "../../protocol/types";

// What ZetaChain's contracts would refuse now.

const PROTOCOL_ABI = [
  "function paused() view returns (bool)",
  "function depositPaused() view returns (bool)",
  "function depositAllowedAssets(address) view returns (bool)",
  "function custody() view returns (address)",
  "function tssAddress() view returns (address)",
  "function zetaToken() view returns (address)",
  "function whitelisted(address) view returns (bool)",
];

/** Refuses what one of ZetaChain's gateways would not carry now. `token` is for a connected chain's gateway. */
export async function requireCarried(chain: Connection, gateway: string, token = ETH): Promise<void> {
  const requireRunning = async (address: string): Promise<Contract> => {
    const contract = new Contract(address, PROTOCOL_ABI, chain.provider);
    if (!(await contract.paused())) return contract;
    throw new UserError(`ZetaChain has paused its contract ${address}.`, "Try again when it has been resumed.");
  };
  const contract = await requireRunning(gateway);
  if (token === ETH) return;
  if (getAddress(token) === (await contract.zetaToken())) await chain.refuse("ZETANotSupported");
  const custody = await requireRunning((await contract.custody()) as string);
  if (!(await custody.whitelisted(token))) await chain.refuse("NotWhitelistedInCustody");
}

/** Only a newer GatewayEVM has this pause. It stops no call without an asset, and nothing that leaves ZetaChain. */
export async function isDepositPaused(provider: Provider, gateway: string, token: string): Promise<boolean> {
  const contract = new Contract(gateway, PROTOCOL_ABI, provider);
  return (await answerOf(contract.depositPaused())) === true && !(await contract.depositAllowedAssets(token));
}

export async function requireDepositable(chain: Connection, gateway: string, token: string): Promise<void> {
  if (await isDepositPaused(chain.provider, gateway, token)) {
    await chain.refuse("AssetDepositNotAllowed", { tokenAddress: token });
  }
}

export async function requireFunctions(provider: Provider, address: string, needs: readonly string[]): Promise<void> {
  const missing = await missingFunctions(provider, address, needs);
  if (missing.length === 0) return;
  throw new UserError(
    `ZetaChain's contract ${address} has no function ${missing.join(" or ")}.`,
    "Tell the operator, whose contracts need an upgrade.",
  );
}

/** ZetaChain pays a gas coin by a plain transfer with its ZRC-20's gas limit, which may leave none for a wallet's code. */
export async function requireTakesCoin(
  { provider, gateway }: { provider: Provider; gateway: string },
  wallet: string,
  gasLimit: bigint,
): Promise<void> {
  if ((await provider.getCode(wallet)) === "0x") return;
  const from = (await new Contract(gateway, PROTOCOL_ABI, provider).tssAddress()) as string;
  const needed = await answerOf(provider.estimateGas({ from, to: wallet, value: 1n }));
  if (needed !== undefined && needed <= gasLimit) return;
  const why = needed === undefined ? "refuses it" : `needs ${needed} gas to take it, where ZetaChain gives ${gasLimit}`;
  throw new UserError(
    `The payment would bounce: ${wallet} has code, which ${why}.`,
    coded("wouldBounce", "Have it paid to an address that has no code, or in a token."),
  );
}

import { ZeroAddress, ZeroHash, zeroPadValue } from "ethers";
import { answerOf } from "../../chain/failures";
import { ContractError } from "../../client/explain";
import { UserError } from "../../errors";
import { ENFORCED_GAS } from "./gas";
import type { LayerZeroGatewayClient } from "./gateway";
import type { Oft } from "./oft";

// Funds leave an application only by their owner's command. Whoever can send one can also have them paid out on the
// hub, so a way for commands is a way out even where no OFT goes home.

/**
 * Refuses a deposit through `oft` from a chain whose users could never send the withdrawal.
 * @param hasSpoke Whether that chain's spoke can send. By default, whether the gateway names one.
 */
export async function requireWayOut(
  gateway: LayerZeroGatewayClient,
  origin: bigint,
  oft: Oft,
  hasSpoke?: boolean,
): Promise<void> {
  const { oApp, hub } = gateway;
  if (hasSpoke ?? (await oApp.peers(origin)) !== ZeroHash) return;
  const isTrusted = async (address: string): Promise<boolean> =>
    address !== ZeroAddress && (await oApp.oftTerms(address)).trusted;
  // With no peer the deposit cannot be sent either, which the caller reports.
  if ((await isTrusted(oft.address)) && (await oft.findPeer(origin)) === undefined) return;

  for (const { address } of await hub.listedTokens()) {
    if (!(await isTrusted(await oApp.oftOf(address)))) continue;
    if (await succeeds(quoteEmptySend(gateway, address, origin))) return;
  }
  throw new UserError(
    `This deposit could never be withdrawn: endpoint id ${origin} has no working spoke, and no trusted OFT that carries commands.`,
    "Deposit from another chain, or ask the operator to wire one of the two.",
  );
}

/** Whether a quote is given, and not refused by a contract. */
export async function succeeds(quote: Promise<unknown>): Promise<boolean> {
  try {
    return (await answerOf(quote.then(() => true))) ?? false;
  } catch (error) {
    if (error instanceof ContractError) return false;
    throw error;
  }
}

/** A command travels with no tokens, which a pool refuses. The other chain cannot be read, so the hub's side is asked. */
async function quoteEmptySend(gateway: LayerZeroGatewayClient, tokenAddress: string, origin: bigint): Promise<void> {
  const oft = await gateway.inboundOft(tokenAddress);
  const options = { receive: { gas: ENFORCED_GAS.oftReceive } };
  await oft.quote({ dstEid: Number(origin), to: zeroPadValue(gateway.address, 32), amount: 0n, options });
}

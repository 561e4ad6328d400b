import { ZeroAddress, ZeroHash, zeroPadValue } from "ethers";
import { answerOf } from "../../chain/failures";
import type { Connection } from "../../client/connection";
import { ContractError } from "../../client/explain";
import { UserError, coded } from "../../errors";
import { ETH } from "../../protocol/types";
import { evmAddressOf } from "../common/addresses";
import type { RemoteUser } from "../common/gateway";
import { ENFORCED_GAS } from "./gas";
import type { LayerZeroGatewayClient } from "./gateway";
import type { Oft } from "./oft";

// Funds leave an application only by their owner's command. Whoever can send one can also have them paid out on the
// hub, so a way for commands is a way out even where no OFT goes home.

/** What a client on the depositor's own chain can add to the hub's view. */
interface Home {
  chain: Connection;
  /** What reaches the hub. */
  amount: bigint;
  /** One that the deposit sets. */
  returnAddress?: string;
  requireSpoke(): Promise<void>;
  quoteCommand(): Promise<unknown>;
}

/**
 * Refuses a deposit through `oft` that its owner could never take out.
 * @returns For a pool, if `home` is given: how much of it one trip home could take.
 */
export async function requireWayOut(
  gateway: LayerZeroGatewayClient,
  owner: RemoteUser,
  oft: Oft,
  home?: Home,
): Promise<{ wayHome: bigint } | undefined> {
  const { origin } = owner;
  const pool = oft.pool && home && { wayHome: await requirePoolTrip(gateway, owner, oft, home) };
  if (await hasWayOut(gateway, origin, home && (await succeeds(home.quoteCommand())))) return pool;
  // With no peer the deposit cannot be sent either, which the caller reports.
  if ((await isTrusted(gateway, oft.address)) && (await oft.findPeer(origin)) === undefined) return pool;
  throw new UserError(
    `This deposit could never be withdrawn: ${noWayOut(origin)}.`,
    "Deposit from another chain, or ask the operator to wire one of the two.",
  );
}

export const noWayOut = (origin: bigint): string =>
  `endpoint id ${origin} has no working spoke, and no trusted OFT that carries commands`;

/**
 * Whether the users of a chain can send commands.
 * @param hasSpoke Whether that chain's spoke can send. By default, whether the gateway names one.
 */
export async function hasWayOut(gateway: LayerZeroGatewayClient, origin: bigint, hasSpoke?: boolean): Promise<boolean> {
  const { oApp, hub } = gateway;
  if (hasSpoke ?? (await oApp.peers(origin)) !== ZeroHash) return true;
  for (const { address } of await hub.listedTokens()) {
    if (!(await isTrusted(gateway, await oApp.oftOf(address)))) continue;
    if (await succeeds(quoteEmptySend(gateway, address, origin))) return true;
  }
  return false;
}

/** A pool keeps ETH for as long as its recipient refuses it, and nobody can name another. `pool` is on `chain`. */
export async function requirePayable({ provider }: Connection, pool: Oft, returnAddress: string): Promise<void> {
  const to = evmAddressOf(returnAddress);
  if (pool.token.address !== ETH || (await provider.getCode(to)) === "0x") return;
  if ((await answerOf(provider.call({ from: pool.address, to, value: 1n }))) !== undefined) return;
  throw new UserError(
    `${to} refuses ETH, so what went home to it would stay in Stargate's pool.`,
    coded("refusesEth", "Name another address."),
  );
}

async function requirePoolTrip(
  gateway: LayerZeroGatewayClient,
  owner: RemoteUser,
  oft: Oft,
  home: Home,
): Promise<bigint> {
  // A pool carries no withdrawal, so that must go by the spoke.
  await home.requireSpoke();
  const wayHome = await gateway.requireWayHome(owner, oft, home.amount);
  const returnAddress = home.returnAddress ?? (await gateway.contract.returnAddressOf(owner));
  await requirePayable(home.chain, await oft.counterpart(home.chain, Number(owner.origin)), returnAddress);
  return wayHome;
}

const isTrusted = async ({ oApp }: LayerZeroGatewayClient, oft: string): Promise<boolean> =>
  oft !== ZeroAddress && (await oApp.oftTerms(oft)).trusted;

/** Whether a quote is given, and not refused by a contract. */
async function succeeds(quote: Promise<unknown>): Promise<boolean> {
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

import { type AddressKind, formatRemoteAddress } from "../common/addresses";

// An endpoint id is 30,000 on mainnets or 40,000 on testnets, plus the chain's number.
const STAGE = 10_000;
const CHAIN_NUMBERS = { solana: 168, stellar: 600 } as const;

export function addressKindOf(eid: number | bigint): AddressKind {
  const number = Number(eid) % STAGE;
  if (number === CHAIN_NUMBERS.solana) return "solana";
  return number === CHAIN_NUMBERS.stellar ? "stellar" : "evm";
}

/** The endpoint id of Solana or Stellar: their mainnet or their testnet, as the hub is one or the other. */
export function eidOf(chain: keyof typeof CHAIN_NUMBERS, hubEid: number): number {
  return hubEid - (hubEid % STAGE) + CHAIN_NUMBERS[chain];
}

/** 32 bytes, as the chain with that endpoint id writes them. */
export function formatAddressOn(eid: number | bigint, bytes: string): string {
  return formatRemoteAddress({ kind: addressKindOf(eid), bytes });
}

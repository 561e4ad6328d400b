import { ed25519 } from "@noble/curves/ed25519";
import { base58, bech32, bech32m, createBase58check } from "@scure/base";
import { dataLength, getAddress, getBytes, hexlify, sha256, toUtf8Bytes } from "ethers";
import { UserError } from "../../errors";
import { parseAddress } from "../../input/addresses";
import { quoted } from "../../input/text";
import { DUST } from "./limits";

// The addresses that ZetaChain's node pays, and reports as senders. Chains go by ZetaChain's ids.

export type ChainKind = "evm" | "bitcoin" | "solana";

type ChainId = number | bigint;

interface BitcoinNetwork {
  name: string;
  /** Of a SegWit address. */
  prefix: string;
  /** The version bytes of P2PKH and P2SH addresses. */
  versions: readonly number[];
}

const TEST_VERSIONS = [0x6f, 0xc4];

const BITCOIN_NETWORKS: Partial<Record<number, BitcoinNetwork>> = {
  8_332: { name: "mainnet", prefix: "bc", versions: [0x00, 0x05] },
  18_332: { name: "testnet3", prefix: "tb", versions: TEST_VERSIONS },
  18_333: { name: "signet", prefix: "tb", versions: TEST_VERSIONS },
  18_334: { name: "testnet4", prefix: "tb", versions: TEST_VERSIONS },
  18_444: { name: "regtest", prefix: "bcrt", versions: TEST_VERSIONS },
};

export const BITCOIN_CHAIN_IDS = Object.keys(BITCOIN_NETWORKS).map(Number);

/** Mainnet, devnet and a local network. */
const SOLANA_CHAIN_IDS = [900, 901, 902];

/** By witness version: P2WPKH and P2WSH, then P2TR. */
const PROGRAM_SIZES = [[20, 32], [32]];
const HASH_SIZE = 20;
const SOLANA_KEY_SIZE = 32;

const COPY_AGAIN = "It may hold a typing error: copy it again.";
const SUPPORTED = "ZetaChain pays P2PKH, P2SH, P2WPKH, P2WSH and P2TR addresses.";

const base58check = createBase58check((bytes: Uint8Array) => getBytes(sha256(bytes)));

export function chainKind(chainId: ChainId): ChainKind {
  if (BITCOIN_NETWORKS[Number(chainId)] !== undefined) return "bitcoin";
  return SOLANA_CHAIN_IDS.includes(Number(chainId)) ? "solana" : "evm";
}

/** Returns the address as the node spells a sender. An account is keyed by that spelling, so no other will do. */
export function parseReceiver(chainId: ChainId, text: string): string {
  const network = BITCOIN_NETWORKS[Number(chainId)];
  if (network !== undefined) return parseBitcoinAddress(text.trim(), network);
  return chainKind(chainId) === "solana" ? parseSolanaAddress(text.trim()) : parseAddress(text);
}

/** Whether the node would pay this text, exactly as it stands. */
export const isReceiver = (chainId: ChainId, text: string): boolean =>
  text === text.trim() && attempt(() => parseReceiver(chainId, text)) !== undefined;

/** Checks an address, and returns in hex the bytes that stand for it as a sender or a receiver. */
export function receiverToBytes(chainId: ChainId, text: string): string {
  const address = parseReceiver(chainId, text);
  return chainKind(chainId) === "evm" ? address.toLowerCase() : hexlify(toUtf8Bytes(address));
}

/** The reverse, with the same checks. */
export function receiverFromBytes(chainId: ChainId, bytes: string): string {
  if (chainKind(chainId) === "evm") {
    if (dataLength(bytes) !== 20) throw new UserError(`${bytes} is not an EVM address.`, "An address has 20 bytes.");
    return getAddress(hexlify(bytes));
  }
  const text = new TextDecoder("latin1").decode(getBytes(bytes));
  // What a user types is trimmed, but the node takes bytes as they are.
  if (!/^[0-9a-z]+$/i.test(text)) throw new UserError(`The bytes ${bytes} do not spell an address.`);
  return parseReceiver(chainId, text);
}

/** The least of its gas coin that the node pays on a chain. */
export function dustLimit(chainId: ChainId): bigint {
  const kind = chainKind(chainId);
  return kind === "evm" ? 0n : DUST[kind];
}

export function requireAboveDust(chainId: ChainId, amount: bigint): void {
  const limit = dustLimit(chainId);
  if (amount >= limit) return;
  const unit = chainKind(chainId) === "bitcoin" ? "satoshis" : "lamports";
  throw new UserError(`${amount} is under the dust limit of ${limit} ${unit}.`, "ZetaChain pays out no less.");
}

function parseBitcoinAddress(text: string, network: BitcoinNetwork): string {
  const isSegwit = /^(bc|tb|bcrt)1/i.test(text);
  if (!(isSegwit ? segwitIsFor(text, network) : base58IsFor(text, network))) {
    throw new UserError(
      `${text} is not an address of Bitcoin's ${network.name}.`,
      `Give an address of that network, such as one that starts with ${network.prefix}1.`,
    );
  }
  return isSegwit ? text.toLowerCase() : text;
}

function segwitIsFor(text: string, network: BitcoinNetwork): boolean {
  const original = bech32.decodeUnsafe(text);
  const decoded = original ?? bech32m.decodeUnsafe(text);
  // Version 0 has the original checksum, and later versions have bech32m.
  if (!decoded || (decoded.words[0] === 0) !== (original !== undefined)) {
    throw new UserError(`The Bitcoin address ${quoted(text)} has a wrong checksum.`, COPY_AGAIN);
  }
  const [version, ...words] = decoded.words;
  const program = bech32.fromWordsUnsafe(words);
  if (!program || !PROGRAM_SIZES.at(version)?.includes(program.length)) {
    throw new UserError(`ZetaChain does not support the type of the Bitcoin address ${text}.`, SUPPORTED);
  }
  return decoded.prefix === network.prefix;
}

function base58IsFor(text: string, network: BitcoinNetwork): boolean {
  if (!/^[1-9A-HJ-NP-Za-km-z]{26,35}$/.test(text)) {
    throw new UserError(`${shown(text)} is not a Bitcoin address.`, SUPPORTED);
  }
  const bytes = attempt(() => base58check.decode(text));
  if (bytes?.length !== 1 + HASH_SIZE) {
    throw new UserError(`The Bitcoin address ${quoted(text)} has a wrong checksum.`, COPY_AGAIN);
  }
  return network.versions.includes(bytes[0]);
}

function parseSolanaAddress(text: string): string {
  const key = attempt(() => base58.decode(text));
  if (key?.length !== SOLANA_KEY_SIZE) {
    throw new UserError(`${shown(text)} is not a Solana address.`, "A Solana address is 32 bytes in base58.");
  }
  if (attempt(() => ed25519.Point.fromHex(key, true)) === undefined) {
    throw new UserError(
      `${text} is not the address of a Solana wallet: it is off the ed25519 curve.`,
      "ZetaChain pays no program-derived address. Give the wallet's own.",
    );
  }
  return text;
}

/** Something longer than any base58 address may be a private key in the wrong place. */
const shown = (text: string): string => (text.length > 44 ? `A text of ${text.length} characters` : quoted(text));

function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}

import { getAddress, isHexString } from "ethers";
import { isDelegation } from "../chain/code";
import type { Connection } from "./connection";
import { ContractError } from "./explain";

// The one guard against addresses at which funds are known to be lost. It judges an address on the chain where it is
// paid. No deployment file is at hand, so contracts are told by the views that they answer.

/** A `plain` address has no code, and a `wallet` is known to be able to spend. An `unknown` contract may not be. */
export type RecipientKind = "plain" | "wallet" | "remoteAccount" | "unknown";

/** What the caller knows beyond the chain. */
export interface RecipientTerms {
  /** The tokens that are paid on this chain. Without them, every ERC-20 counts as one. */
  tokens?: readonly string[];
  /** More addresses that lose funds, each with what it is. */
  known?: ReadonlyMap<string, string>;
  /** The route's other chain. Nobody has a key for a contract's address there, so with no code here it loses funds. */
  elsewhere?: Connection;
}

/** Precompiles, and 0x…dEaD. */
const RESERVED_BELOW = 0x10000n;
/** Burn addresses, the placeholders for ETH, and the OP Stack's system contracts. */
const OWNERLESS = /^0x(dead0{16}.{20}|f{40}|e{40}|420{34}0[0-7]..)$/i;
const FOREIGN_BURNS = [
  "1111111111111111111114oLvT2",
  "1BitcoinEaterAddressDontSendf59kuE",
  "1CounterpartyXXXXXXXXXXXXXXXUWLpVr",
  "bc1qqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqq9e75rs",
  "11111111111111111111111111111111",
  "1nc1nerator11111111111111111111111111111111",
];

const CLONE_CODE = /^0x363d3d373d3d3d363d73/;

/** Of a Safe, and of an ERC-4337 account. A fallback that answers every call stops here too, and is not mistaken. */
const WALLET_VIEWS = ["getThreshold()", "entryPoint()"];
const TOKEN_VIEWS = ["totalSupply()", "decimals()", "allowance(address,address)"];

/** A contract is the first of these whose views it all answers. An implementation answers as its proxy does. */
const LOSERS: [what: string, ...views: string[]][] = [
  ["an endpoint, or the code of one", "applicationCount()", "reservedFees()"],
  ["an access manager", "minSetback()", "ADMIN_ROLE()"],
  ["a gateway, a router or a receiver, or the code of one", "accountImplementation()", "depositsPaused()"],
  ["a spoke or a solvency reader", "oAppVersion()", "SEND_HOME()"],
  ["a spoke or a solvency reader", "oAppVersion()", "MAX_TARGETS()"],
  ["an OFT or a Stargate pool", "oftVersion()"],
  ["LayerZero's endpoint", "lzToken()", "eid()"],
  ["a message library of LayerZero", "messageLibType()"],
  ["an executor or a verifier of LayerZero", "workerFeeLib()"],
  ["a contract of ZetaChain", "tssAddress()"],
  ["a contract of ZetaChain", "PROTOCOL_ADDRESS()", "zetaToken()"],
  ["a contract of ZetaChain", "FUNGIBLE_MODULE_ADDRESS()"],
  ["a Uniswap router", "WETH()", "factory()"],
];

/** One request is checked at several steps, so each connection remembers which views a contract answers. */
const answered = new WeakMap<Connection, Map<string, boolean>>();

/** The refusal. It has the name of the endpoint's own, which knows only address zero and itself. */
export const lostAt = (recipient: string, what: string): ContractError =>
  new ContractError(
    `Funds sent to ${recipient} would be lost.`,
    `It is ${what}. Name the address of a wallet.`,
    "InvalidRecipient",
    { recipient },
  );

/** The part of the guard that needs no node. The address may be of any chain, as that chain writes it. */
export function requireOwned(address: string, known?: RecipientTerms["known"]): void {
  const isEvm = isHexString(address, 20);
  const isBurn = isEvm ? BigInt(address) < RESERVED_BELOW || OWNERLESS.test(address) : FOREIGN_BURNS.includes(address);
  const what = isBurn ? "a burn address or a precompile" : known?.get(isEvm ? getAddress(address) : address);
  if (what !== undefined) throw lostAt(address, what);
}

/** Refuses an address of `chain` at which funds are known to be lost. If the node fails, so does this. */
export async function requireRecipient(
  chain: Connection,
  recipient: string,
  { tokens, known, elsewhere }: RecipientTerms = {},
): Promise<RecipientKind> {
  const address = getAddress(recipient);
  requireOwned(address, known);
  if (tokens?.some((token) => getAddress(token) === address)) throw lostAt(address, "a token");
  const code = await chain.provider.getCode(address);
  if (code === "0x" && elsewhere !== undefined) await requireRecipient(elsewhere, address);
  if (code === "0x") return "plain";
  if (isDelegation(code)) return "wallet";

  const answers = (...views: string[]): Promise<boolean> => answersAll(chain, address, views);
  for (const view of WALLET_VIEWS) if (await answers(view)) return "wallet";
  if (await answers("HOST()")) {
    if (CLONE_CODE.test(code)) return "remoteAccount";
    if (await isAccountCode(chain, address)) throw lostAt(address, "the code that all remote accounts share");
  }
  for (const [what, ...views] of LOSERS) if (await answers(...views)) throw lostAt(address, what);
  if (tokens === undefined && (await answers(...TOKEN_VIEWS))) throw lostAt(address, "a token");
  return "unknown";
}

async function answersAll(chain: Connection, address: string, views: string[]): Promise<boolean> {
  const memory = answered.get(chain) ?? new Map<string, boolean>();
  answered.set(chain, memory);
  for (const view of views) {
    const answers = memory.get(address + view) ?? (await chain.tokens.probe(address, view)) !== undefined;
    memory.set(address + view, answers);
    if (!answers) return false;
  }
  return true;
}

async function isAccountCode({ tokens }: Connection, address: string): Promise<boolean> {
  const addressFrom = async (contract: string, view: string): Promise<string> =>
    `0x${(await tokens.probe(contract, view))?.slice(26, 66) ?? ""}`;
  return (await addressFrom(await addressFrom(address, "HOST()"), "accountImplementation()")) === address.toLowerCase();
}

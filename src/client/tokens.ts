import { AbiCoder, type BlockTag, type Provider, dataLength, getAddress, id } from "ethers";
import type { Denomination } from "../input/amounts";
import { printableBytes } from "../input/text";
import { ETH } from "../protocol/types";
import { IERC20__factory } from "../typechain";
import { answerOf } from "../chain/failures";
import { Transport } from "../chain/transport";

export interface TokenInfo extends Denomination {
  address: string;
}

export const ETHER: TokenInfo = { address: ETH, symbol: "ETH", decimals: 18 };

export const coinOn = (provider: Provider): TokenInfo =>
  provider instanceof Transport ? { ...ETHER, symbol: provider.coin } : ETHER;

const WORD = 32;
const MAX_SYMBOL_LENGTH = 32;
/** A whole token with more decimals than this would not fit in 256 bits. */
const MAX_DECIMALS = 77n;
/** So that a token that burns gas is answered quickly. */
export const READ_GAS = 500_000n;

/** A token that tells nothing of itself is counted in base units, and named by its address. */
export function unknownToken(address: string): TokenInfo {
  return address === ETH ? ETHER : { address, symbol: address, decimals: 0 };
}

/** Reads what tokens say of themselves, which ERC-20 leaves optional, and remembers it. */
export class Tokens {
  private readonly known = new Map<string, TokenInfo>();

  constructor(private readonly provider: Provider) {}

  /** The chain's own, which the contracts call ETH whatever its symbol is. */
  get coin(): TokenInfo {
    return coinOn(this.provider);
  }

  /** The symbol is safe to print. */
  async info(tokenAddress: string): Promise<TokenInfo> {
    const address = getAddress(tokenAddress);
    const known = address === ETH ? this.coin : this.known.get(address);
    if (known !== undefined) return known;

    const [symbol, decimals] = await Promise.all([this.probe(address, "symbol()"), this.probe(address, "decimals()")]);
    const info = unknownToken(address);
    if (symbol !== undefined) info.symbol = decodeSymbol(symbol) || address;
    if (decimals !== undefined && BigInt(decimals) <= MAX_DECIMALS) info.decimals = Number(decimals);
    this.known.set(address, info);
    return info;
  }

  /** What a wallet holds, or `undefined` if the token does not say. */
  balanceOf(tokenAddress: string, account: string, blockTag?: BlockTag): Promise<bigint | undefined> {
    if (tokenAddress === ETH) return this.provider.getBalance(account, blockTag);
    return answerOf(
      IERC20__factory.connect(tokenAddress, this.provider).balanceOf(account, { gasLimit: READ_GAS, blockTag }),
    );
  }

  /** What a view returns when every argument is zero, or `undefined` if the contract has no such view. */
  async probe(address: string, signature: string): Promise<string | undefined> {
    const argumentCount = signature.endsWith("()") ? 0 : signature.split(",").length;
    const data = id(signature).slice(0, 10) + "00".repeat(WORD * argumentCount);
    const answer = await answerOf(this.provider.call({ to: address, data, gasLimit: READ_GAS }));
    return answer !== undefined && dataLength(answer) >= WORD ? answer : undefined;
  }
}

function decodeSymbol(answer: string): string {
  try {
    // Early tokens, MKR among them, return a bytes32.
    const bytes =
      dataLength(answer) === WORD
        ? answer.replace(/(00)+$/, "")
        : (AbiCoder.defaultAbiCoder().decode(["bytes"], answer)[0] as string);
    return printableBytes(bytes).trim().slice(0, MAX_SYMBOL_LENGTH);
  } catch {
    return "";
  }
}

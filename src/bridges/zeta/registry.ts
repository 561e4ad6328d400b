import { Contract, type Provider, dataLength, getAddress } from "ethers";
import { ETH } from "../../protocol/types";
import { CORE_REGISTRY } from "./limits";

/** A ZRC-20, and the asset of a connected chain that it stands for. */
export interface RegisteredZrc20 {
  address: string;
  symbol: string;
  decimals: number;
  chainId: bigint;
  /** The asset's address on an EVM chain, or its bytes on another. Zero for a gas coin. */
  token: string;
}

type Entry = [boolean, string, string, bigint, string, string, bigint];

const REGISTRY_ABI = [
  "function getAllZRC20Tokens() view returns ((bool active, address address_, bytes originAddress, uint256 originChainId, string symbol, string coinType, uint8 decimals)[])",
];

/** The active ZRC-20s in ZetaChain's own registry, each once, though mainnet's lists one twice. */
export async function registeredZrc20s(zetaChain: Provider): Promise<RegisteredZrc20[]> {
  const entries = (await new Contract(CORE_REGISTRY, REGISTRY_ABI, zetaChain).getAllZRC20Tokens()) as Entry[];
  return entries
    .filter(([active]) => active)
    .filter(([, address], index, active) => active.findIndex(([, other]) => other === address) === index)
    .map(([, address, origin, chainId, symbol, coinType, decimals]) => {
      const token = coinType.toLowerCase() === "gas" ? ETH : dataLength(origin) === 20 ? getAddress(origin) : origin;
      return { address, symbol, decimals: Number(decimals), chainId, token };
    });
}

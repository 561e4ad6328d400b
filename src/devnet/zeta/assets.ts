import { parseUnits } from "ethers";
import { ETH } from "../../protocol/types";
import { CHAIN_IDS } from "../../operations/networks/devnet";
import type { LocalChain } from "../local-chain";
import { ETH_POOL_DEPTH, type ForeignAsset, type Zrc20, addZrc20, whitelist } from "./protocol";

const FOREIGN_COINS: ForeignAsset[] = [
  {
    symbol: "BTC.BTC",
    chainId: CHAIN_IDS.bitcoin,
    token: ETH,
    decimals: 8,
    price: 60_000n,
    gasLimit: 254n,
    gasPrice: 4n,
  },
  {
    symbol: "SOL.SOL",
    chainId: CHAIN_IDS.solana,
    token: ETH,
    decimals: 9,
    price: 100n,
    gasLimit: 5_000n,
    gasPrice: 1n,
  },
];

/** Gives ETH and DEMO of each connected chain a ZRC-20 and a pool, and so too BTC and SOL. One ZETA is worth one DEMO. */
export async function addAssets(zeta: LocalChain, connected: LocalChain[]): Promise<Zrc20[]> {
  const assets: ForeignAsset[] = [];
  for (const chain of connected) {
    const [chainId, suffix, demo] = [Number(chain.chainId), chain.name.toUpperCase(), chain.addressOf("DemoToken")];
    await whitelist(chain, demo);
    const gasPrice = parseUnits("0.1", "gwei");
    assets.push(
      {
        symbol: `ETH.${suffix}`,
        chainId,
        token: ETH,
        decimals: 18,
        price: 2_000n,
        gasLimit: 21_000n,
        gasPrice,
        depth: ETH_POOL_DEPTH,
      },
      { symbol: `DEMO.${suffix}`, chainId, token: demo, decimals: 6, price: 1n, gasLimit: 100_000n },
    );
  }
  const zrc20s: Zrc20[] = [];
  for (const asset of [...assets, ...FOREIGN_COINS]) zrc20s.push(await addZrc20(zeta, asset));
  return zrc20s;
}

import { ZeroAddress } from "ethers";
import { missingFunctions } from "../../../chain/code";
import { requireRecentHead } from "../../../chain/head";
import { type UserError, messageOf } from "../../../errors";
import { parseAddress } from "../../../input/addresses";
import { ETH } from "../../../protocol/types";
import { type Finding, type Site, type Verdict, fail, findingsOf, pass, unchecked } from "../types";
import { isDepositPaused } from "../../../bridges/zeta/carriage";
import { BARE_CALL, NEEDS } from "../../../bridges/zeta/needs";
import { chainKind, parseReceiver } from "../../../bridges/zeta/receivers";
import type { RegisteredZrc20 } from "../../../bridges/zeta/registry";
import { type Layout, view } from "./layout";

type Verdicts = Record<string, Verdict>;

const addressOf = (site: Site, contract: string, getter: string): Promise<string | undefined> =>
  view<string>(site, contract, `${getter}() view returns (address)`);

/** ZetaChain's own contracts, on ZetaChain and for each chain that the config connects to it. */
export async function checkProtocol(layout: Layout): Promise<Finding[]> {
  const { zeta, settings } = layout;
  const needs = [...NEEDS.zetaGateway, ...(layout.app.name === "ZetaRouter" ? NEEDS.router : [])];
  const gateway = await checkRunning(zeta, settings.gateway, "PROTOCOL_ADDRESS", needs);
  const findings = findingsOf(`ZetaChain's contracts on ${zeta.name}`, {
    gateway: gateway.status === "pass" ? ((await checkOldRouter(layout)) ?? gateway) : gateway,
    "system contract": await checkSystem(layout),
    ...(zeta.live && { "latest block": await checkHead(zeta) }),
  });
  for (const site of layout.connected) {
    const verdicts = { ...(await checkConnected(layout, site)), ...(await checkAssets(layout, site.chainId)) };
    findings.push(...findingsOf(`ZetaChain's link to ${site.name}`, verdicts));
  }
  for (const [kind, name] of [
    ["bitcoin", "Bitcoin"],
    ["solana", "Solana"],
  ] as const) {
    const chainId = settings[kind]?.chainId;
    if (chainId === undefined) continue;
    const verdicts = {
      "chain id": chainKind(chainId) === kind ? pass(`${chainId}`) : fail(`${chainId} is not an id of ${name}`),
      ...(kind === "bitcoin" ? checkDepositAddress(layout) : {}),
      ...(await checkAssets(layout, BigInt(chainId))),
    };
    findings.push(...findingsOf(`ZetaChain's link to ${name}`, verdicts));
  }
  return findings;
}

/** @param getter A function that tells this contract from ZetaChain's others. */
async function checkRunning(site: Site, address: string, getter: string, needs: readonly string[]): Promise<Verdict> {
  const paused = await view<boolean>(site, address, "paused() view returns (bool)");
  if (paused === undefined || (await addressOf(site, address, getter)) === undefined) {
    return fail(`${address} is not that contract`);
  }
  return paused ? fail(`${address} is paused`) : checkFunctions(site, address, needs);
}

async function checkFunctions(site: Site, address: string, needs: readonly string[]): Promise<Verdict> {
  const missing = await missingFunctions(site.provider, address, needs);
  return missing.length === 0 ? pass(address) : fail(`${address} has no function ${missing.join(" or ")}`);
}

async function checkHead({ provider }: Site): Promise<Verdict> {
  try {
    await requireRecentHead(provider, "It");
    return pass("recent");
  } catch (error) {
    if ((error as UserError).code !== "chainStopped") throw error;
    return fail(messageOf(error).replace(/\.$/, ""));
  }
}

async function checkOldRouter({ zeta, settings, app }: Layout): Promise<Verdict | undefined> {
  const lacks = async (address: string, signature: string): Promise<boolean> =>
    (await missingFunctions(zeta.provider, address, [signature])).length > 0;
  if (app.name !== "ZetaRouter" || !(await lacks(app.address, "postage()"))) return undefined;
  if (!(await lacks(settings.gateway, BARE_CALL))) return undefined;
  return fail(`${settings.gateway} has no function call, which this ZetaRouter needs: upgrade the router`);
}

async function checkSystem({ zeta, settings }: Layout): Promise<Verdict> {
  const router = await addressOf(zeta, settings.systemContract, "uniswapv2Router02Address");
  if (router === undefined) return fail(`${settings.systemContract} is not that contract`);
  if (router !== parseAddress(settings.uniswapRouter)) {
    return fail(`its Uniswap router is ${router}, but the config has ${settings.uniswapRouter}`);
  }
  const uniswap = await checkFunctions(zeta, router, NEEDS.uniswap);
  return uniswap.status === "pass" ? checkFunctions(zeta, settings.systemContract, NEEDS.system) : uniswap;
}

async function checkConnected(layout: Layout, site: Site): Promise<Verdicts> {
  const gateway = site.settings.zeta?.gateway ?? ZeroAddress;
  const needs = [...NEEDS.connectedGateway, ...(site === layout.hub ? NEEDS.receiver : [])];
  const verdicts: Verdicts = { gateway: await checkRunning(site, gateway, "custody", needs) };
  const custody = await addressOf(site, gateway, "custody");
  if (custody === undefined) return verdicts;

  verdicts.custody = await checkRunning(site, custody, "gateway", NEEDS.custody);
  for (const { symbol, token } of tokensOf(layout, site.chainId)) {
    const listed = await view<boolean>(site, custody, "whitelisted(address) view returns (bool)", token);
    verdicts[`whitelist of ${symbol}`] = listed ? pass(token) : fail(`ZetaChain's custody does not take ${token}`);
  }
  const stopped: string[] = [];
  for (const { symbol, token } of [{ symbol: "the gas coin", token: ETH }, ...tokensOf(layout, site.chainId)]) {
    if (await isDepositPaused(site.provider, gateway, token)) stopped.push(symbol);
  }
  verdicts.deposits = stopped.length === 0 ? pass("open") : fail(`ZetaChain has paused those of ${stopped.join(", ")}`);
  return verdicts;
}

/** A chain's ZRC-20s that the endpoint takes, other than its gas coin. */
const tokensOf = ({ tokens }: Layout, chainId: bigint): RegisteredZrc20[] =>
  tokens.flatMap(({ zrc20s }) => zrc20s).filter((zrc20) => zrc20.chainId === chainId && zrc20.token !== ETH);

/** Every withdrawal is priced in its chain's gas coin, which may have to be bought in a pool. */
async function checkAssets(layout: Layout, chainId: bigint): Promise<Verdicts> {
  const { zeta, settings, registry } = layout;
  const ask = <T>(signature: string): Promise<T | undefined> =>
    view<T>(zeta, settings.systemContract, signature, chainId);
  const coin = (await ask<string>("gasCoinZRC20ByChainId(uint256) view returns (address)")) ?? ZeroAddress;
  const price = await ask<bigint>("gasPriceByChainId(uint256) view returns (uint256)");
  const gasCoin = registry.find((zrc20) => zrc20.address === coin && zrc20.chainId === chainId && zrc20.token === ETH);

  const verdicts: Verdicts = {
    "gas coin": gasCoin ? pass(coin) : fail(`chain ${chainId} has no active one in ZetaChain's registry`),
    "gas price": price ? pass(`${price}`) : fail(`chain ${chainId} has none, so withdrawals revert`),
  };
  for (const { symbol, address } of [...(gasCoin ? [gasCoin] : []), ...tokensOf(layout, chainId)]) {
    verdicts[`pool of ${symbol}`] = await checkPool(layout, address);
    verdicts[`functions of ${symbol}`] = await checkFunctions(zeta, address, NEEDS.zrc20);
  }
  return verdicts;
}

async function checkPool({ zeta, settings: { uniswapRouter } }: Layout, zrc20: string): Promise<Verdict> {
  const factory = await addressOf(zeta, uniswapRouter, "factory");
  const wrapped = await addressOf(zeta, uniswapRouter, "WETH");
  if (factory === undefined || wrapped === undefined) return fail(`${uniswapRouter} is not a Uniswap router`);
  const pair = await view<string>(zeta, factory, "getPair(address,address) view returns (address)", zrc20, wrapped);
  const reserves = await view<bigint[]>(zeta, pair ?? ZeroAddress, "getReserves() view returns (uint112,uint112)");
  if (reserves === undefined || reserves.includes(0n)) return fail(`${zrc20} has no liquidity against ZETA`);
  return pass(`${pair}`);
}

function checkDepositAddress({ zeta, settings: { bitcoin } }: Layout): Verdicts {
  if (bitcoin === undefined) return {};
  try {
    const address = parseReceiver(bitcoin.chainId, bitcoin.depositAddress);
    const unknown = `${address} is well formed, but only ZetaChain's node can tell whether it is the TSS's`;
    return { "deposit address": zeta.live ? unchecked(unknown) : pass(address) };
  } catch (error) {
    return { "deposit address": fail(messageOf(error).replace(/\.$/, "")) };
  }
}

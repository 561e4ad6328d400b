import { type Provider, type Signer, ZeroAddress, getAddress } from "ethers";
import { missingFunctions } from "../../chain/code";
import { answerOf } from "../../chain/failures";
import { requireRecentHead } from "../../chain/head";
import type { Change } from "../../client/admin";
import type { TokenAmount } from "../../client/claims";
import { Connection } from "../../client/connection";
import { requireOwned } from "../../client/recipients";
import { UserError, coded } from "../../errors";
import type { GatewayClient, RemoteUser } from "../common/gateway";
import { ETH } from "../../protocol/types";
import { IZRC20__factory, type ZetaRouter, ZetaReceiver__factory, ZetaRouter__factory } from "../../typechain";
import { Zrc20s } from "./assets";
import { requireCarried, requireDepositable, requireFunctions } from "./carriage";
import { MAX_OUTBOUND_GAS } from "./limits";
import { BARE_CALL, NEEDS } from "./needs";
import { Pools } from "./pools";
import { receiverFromBytes } from "./receivers";
import { type RegisteredZrc20, registeredZrc20s } from "./registry";
import "./reverts";

/** Our universal app on ZetaChain: the ZetaRouter, or the ZetaGateway where ZetaChain is the hub. */
export interface ZetaDeployment {
  chainId: bigint;
  address: string;
}

/** What ZetaChain charges to deliver on another chain, in that chain's gas coin. */
export interface GasFee {
  coin: RegisteredZrc20;
  amount: bigint;
}

/** ZetaChain and the hub's gateway, in either layout. A user's origin is ZetaChain's id of their chain. */
export class ZetaRoute extends Connection {
  /** Whether the hub is another chain, so that commands pass through the router. */
  readonly routed: boolean;
  /** Where ZetaChain is the hub, only the functions of `ZetaApp` answer. */
  readonly app: ZetaRouter;
  private registry?: Zrc20s;

  /** @param gateway The ZetaReceiver, or the ZetaGateway where ZetaChain is the hub. */
  constructor(
    readonly gateway: GatewayClient,
    readonly deployment: ZetaDeployment,
    runner: Signer | Provider,
  ) {
    super(runner, deployment.chainId);
    this.routed = deployment.chainId !== gateway.hub.deployment.chainId;
    this.app = ZetaRouter__factory.connect(deployment.address, this.provider);
  }

  async assets(): Promise<Zrc20s> {
    return (this.registry ??= new Zrc20s(await registeredZrc20s(this.provider)));
  }

  /** The user's own account on ZetaChain. Where that is the hub, it is their remote account. */
  accountOf(user: RemoteUser): Promise<string> {
    return this.app.accountOf(user);
  }

  /** Refuses an address of a connected chain that is known, without reading that chain, to lose funds. */
  async requireRemoteRecipient({ origin, sender }: RemoteUser): Promise<void> {
    const assets = await this.assets();
    // Nobody could ever send a command from a chain that is not connected.
    assets.gasCoin(origin);
    const tokens = assets.of(origin).map(({ token }) => [token, "a token"] as const);
    requireOwned(receiverFromBytes(origin, sender), new Map(tokens));
  }

  /** What a command could draw of a ZRC-20 from that account. */
  async held(user: RemoteUser, zrc20: string): Promise<bigint> {
    if (!this.routed) return (await this.gateway.collectable(user, zrc20)).amount;
    return (await this.tokens.balanceOf(zrc20, await this.accountOf(user))) ?? 0n;
  }

  /** The ZRC-20s in that account. Where ZetaChain is the hub, those that the endpoint does not list. */
  async inTransit(user: RemoteUser): Promise<TokenAmount[]> {
    const listed = this.routed ? [] : await this.gateway.hub.endpoint.listedTokens();
    const account = await this.accountOf(user);
    const read = async (token: RegisteredZrc20): Promise<TokenAmount> => ({
      token,
      amount: (await this.tokens.balanceOf(token.address, account)) ?? 0n,
    });
    const others = (await this.assets()).all.filter(({ address }) => !listed.includes(address));
    return (await Promise.all(others.map(read))).filter(({ amount }) => amount > 0n);
  }

  /** The ZRC-20 that a token of the hub is on ZetaChain, if it has one. */
  async findZrc20(tokenAddress: string): Promise<RegisteredZrc20 | undefined> {
    const assets = await this.assets();
    return this.routed
      ? assets.standingFor(this.gateway.hub.deployment.chainId, tokenAddress)
      : assets.find(tokenAddress);
  }

  async zrc20Of(tokenAddress: string): Promise<RegisteredZrc20> {
    const { hub } = this.gateway;
    if (!this.routed && tokenAddress === ETH) await this.refuse("ZETANotSupported");
    const asset = await this.findZrc20(tokenAddress);
    if (asset !== undefined) return asset;
    throw new UserError(
      `${(await hub.tokens.info(tokenAddress)).symbol} has no ZRC-20, so it cannot cross ZetaChain.`,
      coded("noZrc20", "Use another token. What is on the hub already can be paid out there."),
    );
  }

  /** The endpoint's short id of a token, if it has one. */
  async shortIdOf(tokenAddress: string): Promise<bigint | undefined> {
    const index = (await this.gateway.hub.endpoint.listedTokens()).indexOf(getAddress(tokenAddress));
    return index < 0 ? undefined : BigInt(index);
  }

  /** The short id under which the router lists a ZRC-20, if it does. */
  async routedIdOf(asset: RegisteredZrc20): Promise<bigint | undefined> {
    const shortId =
      asset.chainId === this.gateway.hub.deployment.chainId ? await this.shortIdOf(asset.token) : undefined;
    return shortId !== undefined && (await this.app.asset(shortId)).zrc20 === asset.address ? shortId : undefined;
  }

  async pools(tokens: readonly RegisteredZrc20[]): Promise<Pools> {
    return Pools.read(this.provider, await this.app.UNISWAP(), tokens);
  }

  async hubCoin(): Promise<RegisteredZrc20> {
    return (await this.assets()).gasCoin(this.gateway.hub.deployment.chainId);
  }

  /** For the router's call to the hub with a command of `size` bytes, and with `sent` if not the hub's coin. */
  async hubGasFee(size: number, sent?: RegisteredZrc20): Promise<GasFee> {
    const coin = await this.hubCoin();
    const [wanted, least] = await Promise.all([this.app.hubGasLimit(size), this.gasLimitOf(sent ?? coin)]);
    const gasLimit = wanted > least ? wanted : least;
    if (gasLimit > MAX_OUTBOUND_GAS) {
      throw new UserError(
        `The command needs ${gasLimit} gas on the hub, and ZetaChain gives a call at most ${MAX_OUTBOUND_GAS}.`,
        "Send a smaller payload.",
      );
    }
    const zrc20 = IZRC20__factory.connect((sent ?? coin).address, this.provider);
    return { coin, amount: (await this.read(zrc20.withdrawGasFeeWithGasLimit(gasLimit)))[1] };
  }

  /** What a plain withdrawal gets, and the least that a call may ask for. */
  gasLimitOf({ address }: RegisteredZrc20): Promise<bigint> {
    return IZRC20__factory.connect(address, this.provider).GAS_LIMIT();
  }

  /** Whether the router is release 1's, on a gateway without `call`. It then forwards only a command that has a `value`. */
  async needsValue(): Promise<boolean> {
    if (!this.routed || (await answerOf(this.app.postage())) !== undefined) return false;
    return (await missingFunctions(this.provider, await this.app.ZETA_GATEWAY(), [BARE_CALL])).length > 0;
  }

  /** For a plain withdrawal. */
  async homeGasFee(asset: RegisteredZrc20): Promise<GasFee> {
    const [, amount] = await this.read(IZRC20__factory.connect(asset.address, this.provider).withdrawGasFee());
    return { coin: (await this.assets()).gasCoin(asset.chainId), amount };
  }

  async setDepositsPaused(paused: boolean): Promise<Change> {
    if ((await this.app.depositsPaused()) === paused) return undefined;
    return (await this.send(this.app.setDepositsPaused.populateTransaction(paused))).hash;
  }

  /** Refuses if ZetaChain would not run a command now. */
  async requireOpen(): Promise<void> {
    await requireRecentHead(this.provider, "ZetaChain");
    if (this.routed) await requireRecentHead(this.gateway.hub.provider, "The hub");
    await requireCarried(this, await this.app.ZETA_GATEWAY());
    if (this.routed && (await this.app.receiver()) === ZeroAddress) await this.refuse("NotConnected");
  }

  /** Refuses if the router's call could not reach the hub now, or if a token of the hub could not cross. */
  async requireWayToHub(tokenAddress = ETH): Promise<void> {
    if (!this.routed) return;
    const { hub, address } = this.gateway;
    const receiver = ZetaReceiver__factory.connect(address, hub.provider);
    const [router, hubSide] = await Promise.all([receiver.router(), this.app.receiver()]);
    if (router !== getAddress(this.deployment.address) || hubSide !== getAddress(address)) {
      await this.refuse("NotConnected");
    }
    await requireCarried(hub, await receiver.ZETA_GATEWAY(), tokenAddress);
  }

  /** Refuses if a token of the hub could not set out for home now. */
  async requireWayFromHub(tokenAddress: string): Promise<void> {
    const needs = [...NEEDS.zetaGateway, ...(this.routed ? NEEDS.router : [])];
    await requireFunctions(this.provider, await this.app.ZETA_GATEWAY(), needs);
    if (!this.routed) return;
    await this.requireWayToHub(tokenAddress);
    const { hub, address } = this.gateway;
    const gateway = await ZetaReceiver__factory.connect(address, hub.provider).ZETA_GATEWAY();
    await requireFunctions(hub.provider, gateway, NEEDS.connectedGateway);
    await requireDepositable(hub, gateway, tokenAddress);
  }
}

// All that one account does. Its wallet moves funds and grants a key, and that key trades.
import {
  type EndpointClient,
  type Holding,
  type Receipt,
  type RequestOrder,
  type Session,
  type Stage,
  type TokenAmount,
  type TokenInfo,
  UserError,
  type UserRoute,
  directRoute,
  routeViaRelay,
} from "processor-endpoint/client";
import { type Hex, type LocalAccount, type WalletClient, createWalletClient, http } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import {
  OPEN_ORDERS,
  type OpenOrder,
  type Order,
  TRADING,
  decodeOrders,
  decodePlaced,
  encodeCancel,
  encodeOrder,
  encodeWithdrawal,
} from "./book";
import type { Market } from "./market";

export interface Standing {
  session?: Session;
  orders: OpenOrder[];
  /** What the account has of a token in those, and outside them. */
  locked: (token: TokenInfo) => bigint;
  free: (token: TokenInfo) => bigint;
}

/** In seconds. */
const LIFETIME = 3_600;

/** From a list of the service's, whose addresses are in lower case. */
export const amountOf = ({ address }: TokenInfo, list: Session["limits"]): bigint =>
  list.find(({ tokenAddress }) => tokenAddress === address.toLowerCase())?.amount ?? 0n;

export class Trader {
  private lastSent: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly market: Market,
    private readonly client: EndpointClient,
    private readonly direct: UserRoute,
    readonly account: string,
  ) {}

  static async connect(market: Market, wallet: WalletClient): Promise<Trader> {
    const client = market.client.connect(wallet);
    const route = await directRoute(client);
    return new Trader(market, client, route, route.sender);
  }

  /** The pair's two assets, and how many of the account's requests are open. It needs no service. */
  async funds(): Promise<{ assets: Holding[]; waiting: number }> {
    const { client, id, base, quote } = this.market;
    const { assets, open, sealed } = await client.position(id, this.account);
    if (sealed) throw sealed;
    const pair = assets.filter(({ token }) => [base.address, quote.address].includes(token.address));
    return { assets: pair as Holding[], waiting: open.length };
  }

  /** By the service's word. The session is read first, so that it never shows before the deposit that came with it. */
  async standing(): Promise<Standing> {
    const { market, account } = this;
    const session = await this.session();
    const [{ result }, { balances = [] }] = await Promise.all([
      market.client.query(market.id, OPEN_ORDERS, { account }),
      market.client.eventPage(market.id, { account, limit: 1 }),
    ]);
    const orders = decodeOrders(result);
    const costs = orders.map((order) => market.cost(order));
    const locked = ({ address }: TokenInfo): bigint =>
      costs.reduce((sum, { token, amount }) => (token.address === address ? sum + amount : sum), 0n);
    return { session, orders, locked, free: (token) => amountOf(token, balances) - locked(token) };
  }

  /** The grant of this browser's key, while it lasts. */
  private async session(): Promise<Session | undefined> {
    const address = this.key?.address.toLowerCase();
    const sessions = await this.market.client.sessions(this.market.id, { account: this.account });
    // The service judges by its last block, which on an idle chain is old.
    return sessions.find(({ key, state, until }) => key === address && state === "active" && until > Date.now() / 1000);
  }

  /** One transaction makes the deposit and grants a fresh key. */
  async startSession(limits: TokenAmount[], deposit?: TokenAmount): Promise<void> {
    const secret = generatePrivateKey();
    const { payload } = await this.client.grantRequest(this.market.id, {
      key: privateKeyToAccount(secret).address,
      lifetime: LIFETIME,
      limits: limits.map(({ token, amount }) => ({ tokenAddress: token.address, amount })),
      prefixes: TRADING,
    });
    // Before the wallet is asked, so that a reload cannot lose a key that is granted.
    localStorage.setItem(this.keyName, secret);
    await this.byWallet({ payload, ...deposit });
  }

  /** Forgetting the key would not stop a copy of it, so the wallet revokes it first. */
  async endSession({ key }: Session): Promise<void> {
    const { payload } = await this.client.revokeRequest(this.market.id, key);
    await this.byWallet({ payload });
    localStorage.removeItem(this.keyName);
  }

  async place(order: Order): Promise<ReturnType<typeof decodePlaced>> {
    const { result } = await this.byKey(encodeOrder(order));
    return decodePlaced(result as string);
  }

  /** An order outlasts its session, and then the wallet cancels it. */
  async cancel(id: bigint, session?: Session): Promise<void> {
    await (session ? this.byKey(encodeCancel(id)) : this.byWallet({ payload: encodeCancel(id) }));
  }

  async deposit(deposit: TokenAmount): Promise<void> {
    await this.byWallet({ payload: "0x", ...deposit });
  }

  async withdraw({ token, amount }: TokenAmount): Promise<TokenAmount[]> {
    await this.byWallet({ payload: encodeWithdrawal(token.address, amount) });
    return this.claim();
  }

  /** After a freeze. Funds in open orders are still the account's balance, so they come too. */
  async leave(): Promise<TokenAmount[]> {
    await this.client.exit(this.market.id);
    localStorage.removeItem(this.keyName);
    return this.claim();
  }

  /** Pays the wallet all that the endpoint owes it. */
  async claim(): Promise<TokenAmount[]> {
    const { paid, failed } = await this.client.claim();
    if (failed.length > 0) throw failed[0].error;
    return paid;
  }

  private get keyName(): string {
    const { chainId, address } = this.client.deployment;
    return ["session key", chainId, address, this.market.id, this.account].join(" ");
  }

  private get key(): LocalAccount | undefined {
    const secret = localStorage.getItem(this.keyName);
    return secret === null ? undefined : privateKeyToAccount(secret as Hex);
  }

  private async byWallet(order: Omit<RequestOrder, "applicationId">): Promise<Receipt> {
    const plan = await this.direct.planRequest({ applicationId: this.market.id, ...order });
    return completed(await plan.send());
  }

  /** Any number can be under way. Each waits only until the relay has the one before, so that they run in order. */
  private async byKey(payload: Hex): Promise<Receipt> {
    const { key: account, market } = this;
    if (account === undefined) throw new UserError("This browser has no session key.", "Start a session.");
    const signer = createWalletClient({ account, transport: http(market.settings.rpc) });
    const sent = this.lastSent.then(async () => {
      const route = await routeViaRelay(market.client.connect(signer), { as: this.account });
      // A plan has a `doubt` if it repeats a message that is under way. A trader who repeats an order means two.
      return (await route.planRequest({ applicationId: market.id, payload })).send();
    });
    this.lastSent = sent.catch(() => undefined);
    return completed(await sent);
  }
}

/** Waits until the chain has settled it, and throws the cause if it did not complete. */
async function completed(stage: Stage): Promise<Receipt> {
  while (stage.follow) stage = await stage.follow();
  if (stage.receipt?.state === "completed") return stage.receipt;
  throw new UserError(`It did not complete: ${stage.receipt?.reason ?? stage.state}.`);
}

import { ZeroAddress } from "ethers";
import type { Change } from "../../client/admin";
import type { TokenAmount } from "../../client/claims";
import type { HubConnection } from "../../client/hub";
import { UserError } from "../../errors";
import { ETH } from "../../protocol/types";
import type { IGateway } from "../../typechain";

export interface FloatTerms {
  /** Who receives the tokens that users pay. */
  collector: string;
  /** The largest fee that the float advances. Zero closes it. */
  maxAdvance: bigint;
}

export interface FloatStatus extends FloatTerms {
  available: bigint;
  /** What 1 ETH costs in each listed token that the float takes. */
  prices: TokenAmount[];
}

const MAX_FLOAT = 2n ** 96n - 1n;

/** A gateway's fee float. Anyone can fund it; the rest needs the float role. */
export class FloatClient {
  constructor(
    private readonly hub: HubConnection,
    private readonly gateway: IGateway,
  ) {}

  async status(): Promise<FloatStatus> {
    const { available, collector, maxAdvance } = await this.gateway.floatStatus();
    const tokens = await this.hub.listedTokens();
    const prices = await Promise.all(
      tokens.map(async (token) => ({ token, amount: await this.gateway.floatPrice(token.address) })),
    );
    return { available, collector, maxAdvance, prices: prices.filter(({ amount }) => amount > 0n) };
  }

  async fund(value: bigint): Promise<string> {
    return (await this.hub.send(this.gateway.fundFloat.populateTransaction({ value }))).hash;
  }

  async withdraw(recipient: string, value: bigint): Promise<string> {
    const { available } = await this.gateway.floatStatus();
    if (value > available) await this.hub.refuse("FloatTooLow", { available, needed: value });
    await this.hub.requireRecipient(recipient);
    return (await this.hub.send(this.gateway.withdrawFloat.populateTransaction(recipient, value))).hash;
  }

  /** What is left out stays as it is. The first collector is by default the sender. */
  async setTerms(terms: Partial<FloatTerms>): Promise<Change> {
    const now = await this.gateway.floatStatus();
    const usual = now.collector === ZeroAddress ? await this.hub.signer.getAddress() : now.collector;
    const { collector = usual, maxAdvance = now.maxAdvance } = terms;
    await this.hub.requireRecipient(collector);
    if (maxAdvance > MAX_FLOAT)
      await this.hub.refuse("SafeCastOverflowedUintDowncast", { bits: 96n, value: maxAdvance });
    if (collector.toLowerCase() === now.collector.toLowerCase() && maxAdvance === now.maxAdvance) return undefined;
    return (await this.hub.send(this.gateway.setFloatTerms.populateTransaction(collector, maxAdvance))).hash;
  }

  /** Posts the price of 1 ETH in a token's base units. Zero withdraws it. */
  async setPrice(tokenAddress: string, price: bigint): Promise<Change> {
    if (tokenAddress === ETH) throw new UserError("ETH pays its own fees, and has no price.", "Name a token.");
    if ((await this.gateway.floatPrice(tokenAddress)) === price) return undefined;
    return (await this.hub.send(this.gateway.setFloatPrice.populateTransaction(tokenAddress, price))).hash;
  }
}

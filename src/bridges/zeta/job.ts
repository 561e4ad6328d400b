import { dataLength } from "ethers";
import { UserError } from "../../errors";
import { type Command, encodeCommand } from "../common/commands";
import type { RemoteUser } from "../common/gateway";
import { ETH } from "../../protocol/types";
import { coinOf } from "./assets";
import { BPS, type Cost, larger, raised } from "./costs";
import { envelopeSize } from "./envelope";
import { DUST, MAX_MESSAGE_SIZE, POSTAGE } from "./limits";
import { DEFAULT_SLIPPAGE_BPS, type ZetaPlan, type ZetaTerms } from "./plan";
import type { Pools } from "./pools";
import { chainKind, receiverFromBytes, receiverToBytes } from "./receivers";
import type { RegisteredZrc20 } from "./registry";
import type { ZetaRoute } from "./route";

/** The part of a plan that depends on the job. */
export type Draft = Omit<ZetaPlan, "message" | "receiver" | "abortAddress" | "account" | "asset">;

/** The gateways tell addresses of 20 bytes, of 32 bytes and of any other length apart. */
const sizeClass = (bytes: string): number => ([20, 32].includes(dataLength(bytes)) ? dataLength(bytes) : 0);

/** What every job has in common: who sends it, with which asset, and how that pays its fees. */
export class Job {
  readonly slippage: bigint;
  /** The least that can be brought. A call without an asset counts as the gas coin, and Bitcoin makes no such call. */
  readonly floor: bigint;

  private constructor(
    readonly route: ZetaRoute,
    readonly user: RemoteUser,
    readonly asset: RegisteredZrc20,
    private readonly terms: ZetaTerms,
    /** What the command may draw. */
    readonly drawable: bigint,
  ) {
    this.slippage = terms.slippageBps ?? DEFAULT_SLIPPAGE_BPS;
    this.floor = chainKind(user.origin) === "bitcoin" ? DUST.bitcoin : asset.token === ETH ? 0n : 1n;
  }

  static async open(route: ZetaRoute, user: RemoteUser, terms: ZetaTerms): Promise<Job> {
    const { slippageBps = DEFAULT_SLIPPAGE_BPS } = terms;
    if (slippageBps < 0n || slippageBps >= BPS) {
      throw new UserError("The slippage must be at least 0% and under 100%.", "The usual setting is 1%.");
    }
    receiverFromBytes(user.origin, user.sender);
    await route.requireOpen();
    const assets = await route.assets();
    const gasCoin = assets.gasCoin(user.origin);
    const asset = terms.asset === undefined ? gasCoin : assets.on(user.origin, terms.asset);
    return new Job(route, user, asset, terms, terms.draw ? await route.held(user, asset.address) : 0n);
  }

  /** The bytes of a beneficiary or a return address. */
  async addressBytes(text: string | undefined): Promise<string | undefined> {
    if (text === undefined) return undefined;
    const bytes = receiverToBytes(this.user.origin, text);
    if (BigInt(bytes) === 0n || sizeClass(bytes) !== sizeClass(this.user.sender)) {
      await this.route.refuse("InvalidRemoteAddress", { remoteAddress: text });
    }
    await this.route.requireRemoteRecipient({ ...this.user, sender: bytes });
    return bytes;
  }

  returnAddress(): Promise<string | undefined> {
    return this.addressBytes(this.terms.returnAddress);
  }

  /** Covers fees that come to `needed` of the asset. */
  async fund(command: Command, needed: bigint, costs: Cost[]): Promise<Draft> {
    const wanted = raised(needed, this.slippage);
    const draw = this.drawable < wanted ? this.drawable : wanted;
    const least = larger(needed - draw, this.floor);
    const { amount = larger(wanted - draw, this.floor) } = this.terms;
    await this.requireFunds(amount, least);
    return { command: { ...command, draw }, amount, least, costs, swapCostBps: 0n };
  }

  /** Funds a command other than a deposit, and does to the pools what the router does to forward it. */
  async forward(pools: Pools, command: Command, size: number): Promise<Draft> {
    const { asset } = this;
    const { coin, amount: gasFee } = await this.route.hubGasFee(size);
    const { value = 0n } = command;
    const bought = gasFee + larger(value, POSTAGE);
    const cost = pools.buy(asset, coin, bought);
    // One swap buys both, so they share its cost.
    const feeCost = (cost * value) / bought;
    const costs: Cost[] = [{ kind: "hubGas", token: coinOf(asset), amount: cost - feeCost }];
    if (value > 0n) costs.push({ kind: "requestFee", token: coinOf(asset), amount: feeCost });
    const stamped = value === 0n && (await this.route.needsValue());
    return this.fund(stamped ? { ...command, value: POSTAGE } : command, cost, costs);
  }

  async requireFunds(funds: bigint, needed: bigint, { address } = this.asset): Promise<void> {
    if (funds < needed) await this.route.refuse("FundsTooLow", { tokenAddress: address, funds, needed });
  }

  /** The gas bought for the hub grows with the command, whose numbers in turn depend on that gas. */
  async settle(shortest: Command, draftFor: (size: number) => Promise<Draft>): Promise<Draft> {
    for (let size = this.sizeOf(shortest, true); ;) {
      const draft = await draftFor(size);
      const actual = this.sizeOf(draft.command, true);
      if (actual === size) return draft;
      // A number has just lost a byte: the command stands, and costs a little less than was assumed.
      if (actual < size) return { ...(await draftFor(actual)), command: draft.command };
      size = actual;
    }
  }

  async finish(draft: Draft): Promise<ZetaPlan> {
    const { route, user, asset } = this;
    const { command } = draft;
    this.sizeOf(command, false);
    const [abortAddress, account] = await Promise.all([
      route.accountOf(user),
      route.gateway.accountOf({ ...user, sender: command.beneficiary ?? user.sender }),
    ]);
    const receiver = route.deployment.address;
    return { ...draft, message: encodeCommand(command), receiver, abortAddress, account, asset };
  }

  /** Refuses a command that ZetaChain would not carry. */
  private sizeOf(command: Command, forwarded: boolean): number {
    const size = dataLength(encodeCommand(command));
    const total = size + (forwarded ? envelopeSize(this.user) : 0);
    if (total <= MAX_MESSAGE_SIZE) return size;
    throw new UserError(
      `The message has ${total} bytes${forwarded ? " with its envelope" : ""}, and ZetaChain carries ${MAX_MESSAGE_SIZE}.`,
      `Shorten the payload by ${total - MAX_MESSAGE_SIZE} bytes.`,
    );
  }
}

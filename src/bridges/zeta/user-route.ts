import type { TokenAmount } from "../../client/claims";
import { ContractError } from "../../client/explain";
import {
  type ClaimChoice,
  type ClaimPlan,
  type Funding,
  type Plan,
  type RequestOrder,
  type Stage,
  wholeBalance,
} from "../../client/route";
import type { TokenInfo } from "../../client/tokens";
import { UserError, coded } from "../../errors";
import { formatAmount, show, wholeTokens } from "../../input/amounts";
import { ETH } from "../../protocol/types";
import type { Delivery } from "../common/delivery";
import type { RemoteUser } from "../common/gateway";
import { type Step, commandOf } from "../common/transfer";
import { type RemoteRoute, deliveredStage, owedNothing, sortClaims } from "../common/user-route";
import { type ZetaAccount, accountViaZeta } from "./account";
import { coinOf, isSameCoin } from "./assets";
import type { ZetaClient, ZetaWaitOptions } from "./client";
import { hubTokenOf, zrc20Among } from "./names";
import { MAX_MESSAGE_SIZE } from "./limits";
import type { ZetaPlan, ZetaSendHome } from "./plan";
import type { RegisteredZrc20 } from "./registry";
import type { ZetaTransfer } from "./tracking/follower";

export interface ZetaRouteTerms
  extends Omit<ZetaSendHome, "tokenAddress" | "amount">, Pick<ZetaWaitOptions, "names" | "onStep"> {
  /** The most that a swap may cost, in hundredths of a percent. By default there is no limit. */
  maxSwapCostBps?: bigint;
  /** How advice writes a task that the same user should run. */
  commandLine?: (taskAndFlags: string) => string;
}

/** Percents, whose base units are hundredths of one. */
export const PERCENT = { symbol: "a percentage", decimals: 2 };
/** A dearer swap is more likely a thin pool than what the user meant. */
export const USUAL_MAX_SWAP_COST_BPS = 500n;
/** When all is claimed, an asset that fails with one of these stays where it is, and does not stop the rest. */
const LEFT_FOR = ["FundsTooLow", "NotWhitelistedInCustody", "ZETANotSupported", "AssetDepositNotAllowed"];

/** The route of a user on an EVM chain that is connected to ZetaChain, in either layout. */
export async function routeViaZeta(client: ZetaClient, terms: ZetaRouteTerms = {}): Promise<RemoteRoute> {
  const [sender, user] = await Promise.all([client.signer.getAddress(), client.user()]);
  return new ViaZeta(client, terms, user, sender, await accountViaZeta(client.route, user, client.tokens));
}

class ViaZeta implements RemoteRoute {
  readonly hub: RemoteRoute["hub"];
  /** The rest is for the command's other fields, and the envelope. */
  readonly maxPayloadBytes = MAX_MESSAGE_SIZE - 256;

  constructor(
    private readonly client: ZetaClient,
    private readonly terms: ZetaRouteTerms,
    private readonly user: RemoteUser,
    readonly sender: string,
    readonly account: ZetaAccount,
  ) {
    this.hub = client.route.gateway.hub;
  }

  async token(name: string): Promise<TokenInfo> {
    const { route } = this.client;
    if (!this.terms.inTransit) return hubTokenOf(route, this.user, name);
    // A coin can be in transit in the forms of two chains, so a short name counts only those that are held.
    const held: RegisteredZrc20[] = [];
    for (const asset of (await route.assets()).all) if (await route.held(this.user, asset.address)) held.push(asset);
    return zrc20Among(held, name);
  }

  async funding(token: TokenInfo): Promise<Funding> {
    const { sender, client } = this;
    const asset = await this.assetFor(token);
    const coin = coinOf(asset);
    const all = async (): Promise<bigint> =>
      wholeBalance(sender, coin, asset.token === ETH, await client.tokens.balanceOf(asset.token, sender));
    return { coin, allowZero: this.terms.draw, all };
  }

  async planRequest(order: RequestOrder): Promise<Plan> {
    const { user, terms } = this;
    const { planner } = this.client;
    const { amount, payload = "0x" } = order;
    if (amount === undefined) {
      if (order.beneficiary !== undefined) await this.hub.refuse("OnlyPlainDeposit");
      if (order.feeLimit === undefined) return this.toHub(await planner.request(user, { ...terms, ...order, payload }));
      throw new UserError(
        "A fee limit pays the fee out of a deposit.",
        coded("feeLimitNoAmount", "Give an amount, or leave the limit out."),
      );
    }
    if (order.maxFeeValue !== undefined) {
      throw new UserError(
        "A maximum fee does not go with a deposit over ZetaChain, which pays the minimum fee.",
        coded("maxFeeOverZeta", "Leave it out. A fee limit bounds what the fee may cost."),
      );
    }
    const token = order.token ?? (await this.token(ETH));
    const brought = { tokenAddress: token.address, asset: (await this.assetFor(token)).address, amount };
    return this.toHub(await planner.deposit(user, { ...terms, ...order, ...brought }));
  }

  async planCancel(requestId: string): Promise<Plan> {
    return this.toHub(await this.client.planner.cancel(this.user, requestId, this.terms));
  }

  async planRecovery(recoveryAddress: string): Promise<Plan> {
    return this.toHub(await this.client.planner.nameRecovery(this.user, recoveryAddress, this.terms));
  }

  async chooseClaims({ token, recipient }: { token?: TokenInfo; recipient?: string } = {}): Promise<ClaimChoice> {
    if (token !== undefined) return { chosen: [token], left: [] };
    const { route } = this.client;
    const { inTransit } = this.terms;
    const canGo = async ({ token }: TokenAmount): Promise<boolean> => {
      if (!inTransit && recipient === undefined && (await route.findZrc20(token.address)) === undefined) return false;
      const exit = await this.exit(token, recipient).catch(unlessLeft);
      // Every asset is checked before the first is sent.
      if (exit !== undefined) await this.check(exit);
      return exit !== undefined;
    };
    const all = await (inTransit ? route.inTransit(this.user) : route.gateway.collectables(this.user));
    const why =
      "cannot go home over ZetaChain, or would not cover the gas. It can be paid out to a recipient that you name.";
    const choice = await sortClaims(all, canGo, why);
    if (all.length === 0) choice.notes.push(inTransit ? "Nothing is in transit." : owedNothing(this.account.address));
    if (choice.chosen.length === 0 && !inTransit && (await route.inTransit(this.user)).length > 0) {
      choice.notes.push(`There are funds in transit: ${this.commandLine(commandOf("claim", { "in-transit": true }))}`);
    }
    return choice;
  }

  async planClaim(token: TokenInfo, to?: string): Promise<ClaimPlan> {
    const { inTransit } = this.terms;
    const exit = await this.exit(token, to);
    const { moved, recipient } = exit as Required<ZetaPlan>;
    const destination = `${recipient} on ${to === undefined ? "this chain" : inTransit ? "ZetaChain" : "the hub"}`;
    const plan = await this.planOf(exit, ({ delivery, paid }) => {
      const { transactionHash, ...received } = paid as NonNullable<typeof paid>;
      const returnTransactionHash = to === undefined ? transactionHash : undefined;
      const details = { received, hubTransactionHash: delivery?.transactionHash, returnTransactionHash };
      return { state: "paid", notes: [`Paid ${show(received)} to ${destination}.`], details };
    });
    const claimed = inTransit ? undefined : await this.hub.endpoint.pendingClaims(token.address, this.account.address);
    return { ...plan, moved, claimed, recipient, destination };
  }

  private exit({ address: tokenAddress }: TokenInfo, recipient?: string): Promise<ZetaPlan> {
    const { planner } = this.client;
    const exit = { ...this.terms, tokenAddress };
    return recipient === undefined
      ? planner.sendHome(this.user, exit)
      : planner.payOut(this.user, { ...exit, recipient });
  }

  /** What the user brings for a deposit. Unless they have named it, it is the same coin, in which they count. */
  private async assetFor(token: TokenInfo): Promise<RegisteredZrc20> {
    const { route, planner } = this.client;
    if (this.terms.asset !== undefined) return (await route.assets()).on(this.user.origin, this.terms.asset);
    const asset = await planner.assetFor(this.user, token.address);
    if (isSameCoin(asset, await route.zrc20Of(token.address))) return asset;
    const { symbol } = coinOf(asset);
    throw new UserError(
      `This chain has no ${token.symbol} that crosses ZetaChain.`,
      coded("swapUnnamed", `Name what to swap for it, such as ${symbol}.`, { symbol }),
    );
  }

  /** Refuses a plan that cannot be sent, or whose swap is too dear. */
  private async check(plan: ZetaPlan): Promise<void> {
    await this.client.check(plan);
    requireSwapWithin(plan, this.terms.maxSwapCostBps);
  }

  private async toHub(job: ZetaPlan): Promise<Plan> {
    const plan = await this.planOf(job, ({ delivery }) => deliveredStage(this.hub, delivery as Delivery));
    const keyless = await this.client.route.gateway.keylessWarning(job.command);
    const warning = [plan.warning, keyless].filter(Boolean).join(" ") || undefined;
    return { ...plan, warning, details: { ...plan.details, account: job.account } };
  }

  /** @param ended The stage after ZetaChain has done all its part. */
  private async planOf(job: ZetaPlan, ended: (transfer: ZetaTransfer) => Stage | Promise<Stage>): Promise<Plan> {
    await this.check(job);
    const { client, terms } = this;
    return {
      ...describe(job),
      send: async () => {
        const message = await client.submit(job);
        const { transactionHash } = message;
        return {
          ...{ state: "sent", transactionHash, awaits: "ZetaChain to deliver it" },
          notes: [`Transaction ${transactionHash}.`],
          follow: async (options) => ended(this.requireDone(await client.wait(message, { ...terms, ...options }))),
        };
      },
    };
  }

  /** If a leg has failed it throws, and says where the funds are. */
  private requireDone(transfer: ZetaTransfer): ZetaTransfer {
    const { state, network, detail, next } = transfer.steps.at(-1) as Step;
    if (state === "done") return transfer;
    const command =
      next?.command && `Run ${this.commandLine(next.command.replace(commandOf("", { via: "zeta" }), ""))}`;
    const remedy = [next?.advice, command].filter(Boolean).join(" ");
    const error = new UserError(`The transfer stopped on ${network}. ${detail}`, remedy);
    throw Object.assign(error, { errorName: transfer.failure?.errorName });
  }

  private commandLine(taskAndFlags: string): string {
    return this.terms.commandLine?.(taskAndFlags) ?? taskAndFlags;
  }
}

const percent = (bps: bigint): string => `${wholeTokens(bps, PERCENT)}%`;

export function requireSwapWithin({ swapCostBps }: ZetaPlan, maxSwapCostBps = swapCostBps): void {
  if (swapCostBps <= maxSwapCostBps) return;
  throw new UserError(
    `The swap on ZetaChain would cost ${percent(swapCostBps)} of the amount, and the limit is ${percent(maxSwapCostBps)}.`,
    coded("swapTooDear", "Use a smaller amount, or allow a higher cost."),
  );
}

/** What a user may not expect of a plan's swap: that a claim arrives as another coin, or that it is dear. */
export function swapWarning({ moved, homeAsset, swapCostBps }: ZetaPlan): string | undefined {
  const warnings: string[] = [];
  if (moved && homeAsset && !isSameCoin(moved.token, homeAsset)) {
    warnings.push(`The ${coinOf(moved.token).symbol} is swapped, and arrives as ${coinOf(homeAsset).symbol}.`);
  }
  if (swapCostBps > USUAL_MAX_SWAP_COST_BPS) warnings.push(`The swap costs ${percent(swapCostBps)} of the amount.`);
  return warnings.join(" ") || undefined;
}

function unlessLeft(error: unknown): undefined {
  if (error instanceof ContractError && LEFT_FOR.includes(error.errorName ?? "")) return undefined;
  throw error;
}

function describe(job: ZetaPlan): Omit<Plan, "send"> {
  const { command, costs, output: expected, amount, least, abortAddress } = job;
  const brought = { token: coinOf(job.asset), amount };
  const minimum = expected && { token: expected.token, amount: job.minOutput ?? expected.amount };
  const isForFees = command.operation !== "deposit";
  const notes: string[] = [];
  if (isForFees && amount > 0n) notes.push(`It brings ${show(brought)} for its fees.`);
  if (command.draw) notes.push(`It draws ${formatAmount(command.draw, brought.token)} from your account on ZetaChain.`);
  if (isForFees && amount > least) notes.push("What the fees leave over stays in your account on ZetaChain.");
  return {
    ...{ costs, expected, minimum: minimum?.amount, notes },
    warning: swapWarning(job),
    details: { brought, costs, expected, minimum, abortAddress },
  };
}

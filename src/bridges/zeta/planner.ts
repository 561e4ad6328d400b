import { ZeroAddress, getAddress } from "ethers";
import { NodeError } from "../../chain/failures";
import type { TokenAmount } from "../../client/claims";
import { requireRecipient } from "../../client/recipients";
import { UserError, coded } from "../../errors";
import type { Command } from "../common/commands";
import { recoveryCommand } from "../common/control";
import type { RemoteUser } from "../common/gateway";
import { ETH } from "../../protocol/types";
import { coinOf } from "./assets";
import { type Cost, convert, fundsFor, larger, lowered, raised } from "./costs";
import { type Draft, Job } from "./job";
import type { ZetaDeposit, ZetaExit, ZetaPayOut, ZetaPlan, ZetaRequest, ZetaSendHome, ZetaTerms } from "./plan";
import type { Pools } from "./pools";
import { dustLimit, receiverFromBytes, receiverToBytes, requireAboveDust } from "./receivers";
import type { RegisteredZrc20 } from "./registry";
import type { ZetaRoute } from "./route";

/** A user of any chain that is connected to ZetaChain, from their address as that chain writes it. */
export const zetaUser = (chainId: number | bigint, address: string): RemoteUser => ({
  origin: BigInt(chainId),
  sender: receiverToBytes(chainId, address),
});

/** Turns a job into a command and its price, in either layout, and refuses what would fail later. It only reads. */
export class ZetaPlanner {
  constructor(readonly route: ZetaRoute) {}

  /** What a user brings for a token of the hub, and gets back for it: the same coin if they have it, or else gas coin. */
  async assetFor({ origin }: RemoteUser, tokenAddress: string): Promise<RegisteredZrc20> {
    const assets = await this.route.assets();
    return assets.counterpart(await this.route.zrc20Of(tokenAddress), origin) ?? assets.gasCoin(origin);
  }

  /** The request's fee comes out of the deposit. */
  async deposit(user: RemoteUser, deposit: ZetaDeposit): Promise<ZetaPlan> {
    const { route } = this;
    const { gateway } = route;
    const { applicationId, tokenAddress, amount, payload, unsealed } = deposit;
    await route.requireWayToHub(tokenAddress);
    const zrc20 = await route.zrc20Of(tokenAddress);
    const usual = route.routed ? await this.assetFor(user, tokenAddress) : zrc20;
    const job = await Job.open(route, user, { ...deposit, asset: deposit.asset ?? usual.address });
    await job.requireFunds(amount, job.floor);

    const token = await gateway.hub.tokens.info(tokenAddress);
    const fee = await gateway.feeCost(applicationId, tokenAddress);
    const feeLimit = deposit.feeLimit ?? raised(fee, job.slippage);
    const [beneficiary, returnAddress] = [await job.addressBytes(deposit.beneficiary), await job.returnAddress()];
    const draw = job.drawable;
    if (beneficiary !== undefined && draw > 0n) await route.refuse("OnlyPlainDeposit");
    const request = { applicationId, tokenAddress, payload, unsealed, feeLimit, beneficiary, returnAddress };
    const command = { ...(await gateway.requestCommand({ ...request, assetAmount: fee + 1n }, user)), draw };

    const arrival = route.routed
      ? await this.routedArrival(job, command, zrc20, amount, fee)
      : await this.directArrival(job, command, zrc20, amount, fee);
    const { amount: assetAmount } = arrival.output as TokenAmount;
    await gateway.requestCommand({ ...request, payload: command.data, assetAmount });
    await this.requireWayBack(user, tokenAddress).catch((cause: unknown) => {
      if (!(cause instanceof UserError) || cause instanceof NodeError) throw cause;
      throw new UserError("This deposit would have no way back.", cause.message, { cause });
    });
    const costs: Cost[] =
      fee === 0n ? [] : [{ kind: "requestFee", token: route.routed ? token : coinOf(token), amount: fee }];
    return job.finish({
      ...arrival,
      costs: [...arrival.costs, ...costs],
      output: { token, amount: assetAmount - fee },
      minOutput: larger((arrival.command.minAmountOut ?? assetAmount) - feeLimit, 1n),
    });
  }

  /** A request with no deposit. */
  async request(user: RemoteUser, request: ZetaRequest): Promise<ZetaPlan> {
    const { route } = this;
    const { applicationId, payload, unsealed, maxFeeValue } = request;
    const job = await Job.open(route, user, request);
    const returnAddress = await job.returnAddress();
    const asked = { applicationId, payload, unsealed, maxFeeValue, returnAddress };
    const command = await route.gateway.requestCommand(asked, user);
    if (route.routed) return this.toHub(job, command);

    if (maxFeeValue !== undefined) {
      throw new UserError(
        "ZETA cannot cross, so the float pays the application's minimum fee.",
        coded("noMaxFee", "Give no maximum fee."),
      );
    }
    const fee = await route.gateway.feeCost(applicationId, job.asset.address);
    const costs: Cost[] = fee === 0n ? [] : [{ kind: "requestFee", token: coinOf(job.asset), amount: fee }];
    return job.finish(await job.fund({ ...command, value: 0n, feeLimit: raised(fee, job.slippage) }, fee, costs));
  }

  async cancel(user: RemoteUser, requestId: string, terms: ZetaTerms = {}): Promise<ZetaPlan> {
    const job = await Job.open(this.route, user, terms);
    const command = await this.route.gateway.cancelCommand(user, requestId);
    return this.toHub(job, { ...command, returnAddress: await job.returnAddress() });
  }

  /** Names an address on the hub that can command the user's account there. */
  async nameRecovery(user: RemoteUser, recoveryAddress: string, terms: ZetaTerms = {}): Promise<ZetaPlan> {
    const job = await Job.open(this.route, user, terms);
    const command = await recoveryCommand(this.route.gateway, user, recoveryAddress);
    return this.toHub(job, { ...command, returnAddress: await job.returnAddress() });
  }

  /** Takes all that the user has of a token to their return address. */
  async sendHome(user: RemoteUser, exit: ZetaSendHome): Promise<ZetaPlan> {
    const { route } = this;
    const fromHub = route.routed && !exit.inTransit;
    const job = await Job.open(route, user, exit);
    if (fromHub) await route.requireWayFromHub(exit.tokenAddress);
    const assets = await route.assets();
    const from = await this.sourceOf(exit);
    const usual = from.chainId === user.origin ? from : assets.gasCoin(user.origin);
    const to =
      exit.homeAsset === undefined
        ? (assets.counterpart(from, user.origin) ?? usual)
        : assets.on(user.origin, exit.homeAsset);

    const returnAddress = await job.returnAddress();
    // The router withdraws, so it is the router's record of the return address that counts.
    const recipient = receiverFromBytes(user.origin, returnAddress ?? (await route.app.returnAddressOf(user)));
    const moved = await this.toMove(job, exit);
    const data = to.address === usual.address ? undefined : to.address;
    const command: Command = { operation: "sendHome", ...(await this.naming(job, exit)), returnAddress, data };
    const conversion = { from, to, fee: await route.homeGasFee(to) };
    const swaps = from.address !== to.address || to.address !== conversion.fee.coin.address;
    const before = await route.pools([
      job.asset,
      from,
      to,
      conversion.fee.coin,
      ...(fromHub ? [await route.hubCoin()] : []),
    ]);

    const goHome = async (pools: Pools, funded: Draft): Promise<Draft> => {
      const amount = moved.amount + this.joining(job, exit, funded);
      await job.requireFunds(amount, fundsFor(pools, conversion, 1n), from);
      const { amountOut, costs, swapCostBps } = convert(pools, conversion, amount, "homeGas");
      if (to.token === ETH) requireAboveDust(user.origin, amountOut);
      // Below the dust limit ZetaChain would undo the whole call. A failed minimum only leaves the funds in the account.
      const minAmountOut = larger(
        lowered(amountOut, job.slippage),
        to.token === ETH ? larger(dustLimit(user.origin), 1n) : 1n,
      );
      const outcome = {
        moved: { ...moved, amount },
        output: { token: coinOf(to), amount: amountOut },
        minOutput: minAmountOut,
      };
      // What is brought of the token itself counts towards the minimum.
      const least =
        amount === moved.amount
          ? funded.least
          : larger(funded.least, fundsFor(before, conversion, minAmountOut) - moved.amount);
      return {
        ...funded,
        ...outcome,
        command: { ...funded.command, minAmountOut, maxAmountIn: swaps ? amount : undefined },
        costs: [...funded.costs, ...costs],
        swapCostBps,
        least,
        homeAsset: to,
        recipient,
      };
    };
    if (!fromHub) return job.finish(await goHome(before.copy(), await job.fund(command, 0n, [])));
    const draft = await job.settle(command, async (size) => {
      const pools = before.copy();
      return goHome(pools, await job.forward(pools, command, size));
    });
    return job.finish(draft);
  }

  /** Pays all that the user has of a token to an address on the chain where it is. */
  async payOut(user: RemoteUser, exit: ZetaPayOut): Promise<ZetaPlan> {
    const { route } = this;
    const { tokenAddress } = exit;
    const recipient = getAddress(exit.recipient);
    const job = await Job.open(route, user, exit);
    const atRouter = route.routed && exit.inTransit === true;
    if (!atRouter) await route.gateway.payOutCommand(user, tokenAddress, recipient);
    else if ([ZeroAddress, getAddress(route.deployment.address)].includes(recipient)) {
      await route.refuse("InvalidPayOutRecipient", { recipient });
    } else await requireRecipient(route, recipient);
    const owed = await this.toMove(job, exit);
    const naming = await this.naming(job, exit);
    const command: Command = {
      operation: "payOut",
      ...naming,
      returnAddress: await job.returnAddress(),
      data: recipient,
    };
    const plan = atRouter ? await job.finish(await job.fund(command, 0n, [])) : await this.toHub(job, command);
    const moved = { ...owed, amount: owed.amount + this.joining(job, exit, plan) };
    return { ...plan, moved, output: moved, recipient };
  }

  /** Refuses a token of the hub that a plain claim could not bring home now, however much of it there were. */
  private async requireWayBack(user: RemoteUser, tokenAddress: string): Promise<void> {
    const { route } = this;
    await route.requireWayFromHub(tokenAddress);
    const [from, to] = [await route.zrc20Of(tokenAddress), await this.assetFor(user, tokenAddress)];
    const fee = await route.homeGasFee(to);
    const hubFee = route.routed ? await route.hubGasFee(0) : { coin: fee.coin, amount: 0n };
    const pools = await route.pools([from, to, fee.coin, hubFee.coin]);
    pools.buy(fee.coin, hubFee.coin, hubFee.amount);
    fundsFor(pools, { from, to, fee }, 1n);
  }

  /** For a command that needs nothing but to reach the hub, with its `value`. */
  private async toHub(job: Job, command: Command): Promise<ZetaPlan> {
    const { route } = this;
    if (!route.routed) return job.finish(await job.fund(command, 0n, []));
    await route.requireWayToHub();
    const pools = await route.pools([job.asset, await route.hubCoin()]);
    return job.finish(await job.settle(command, (size) => job.forward(pools.copy(), command, size)));
  }

  /** A deposit as far as the hub. Its `output` must still pay `fee`. */
  private async routedArrival(
    job: Job,
    command: Command,
    to: RegisteredZrc20,
    amount: bigint,
    fee: bigint,
  ): Promise<Draft> {
    const { route } = this;
    if (await route.app.depositsPaused()) await route.refuse("DepositsPaused");
    const token = await route.routedIdOf(to);
    if (token === undefined) {
      throw new UserError(`The router on ZetaChain does not list ${to.symbol}.`, "The operator must run wire.");
    }
    const pools = await route.pools([job.asset, to, await route.hubCoin()]);
    const funds = amount + job.drawable;
    const smallest = { ...command, token, minAmountOut: fee + 1n };
    const draftFor = async (size: number): Promise<Draft> => {
      const conversion = { from: job.asset, to, fee: await route.hubGasFee(size, to) };
      await job.requireFunds(funds, fundsFor(pools, conversion, smallest.minAmountOut));
      const { amountOut, ...costs } = convert(pools.copy(), conversion, funds, "hubGas");
      const minAmountOut = larger(lowered(amountOut, job.slippage), smallest.minAmountOut);
      const least = larger(fundsFor(pools, conversion, minAmountOut) - job.drawable, job.floor);
      return {
        command: { ...smallest, minAmountOut },
        amount,
        least,
        ...costs,
        output: { token: to, amount: amountOut },
      };
    };
    return job.settle(smallest, draftFor);
  }

  private async directArrival(
    job: Job,
    command: Command,
    token: RegisteredZrc20,
    amount: bigint,
    fee: bigint,
  ): Promise<Draft> {
    if (job.asset.address !== token.address) {
      throw new UserError(
        `Where ZetaChain is the hub, a deposit is not swapped: ${job.asset.symbol} cannot become ${token.symbol}.`,
        `Deposit it as ${job.asset.symbol}.`,
      );
    }
    const least = larger(fee + 1n - job.drawable, job.floor);
    await job.requireFunds(amount, least);
    return { command, amount, least, costs: [], swapCostBps: 0n, output: { token, amount: amount + job.drawable } };
  }

  private async sourceOf({ tokenAddress, inTransit }: ZetaExit): Promise<RegisteredZrc20> {
    if (!inTransit) return this.route.zrc20Of(tokenAddress);
    const asset = (await this.route.assets()).find(tokenAddress);
    if (asset !== undefined) return asset;
    throw new UserError(`${tokenAddress} is not a ZRC-20.`, "The balances task shows what is in transit.");
  }

  /** What there is to send home or pay out. */
  private async toMove({ user }: Job, exit: ZetaExit & { recipient?: string }): Promise<TokenAmount> {
    const { route } = this;
    if (!route.routed || !exit.inTransit)
      return route.gateway.requireCollectable(user, exit.tokenAddress, exit.recipient);
    const token = await this.sourceOf(exit);
    const amount = await route.held(user, token.address);
    if (amount > 0n) return { token, amount };
    throw new UserError(`The account on ZetaChain holds no ${token.symbol}.`, "The balances task shows what there is.");
  }

  /** What is brought goes along with the rest, if it lands in the same account as the same token. */
  private joining({ asset }: Job, exit: ZetaExit, { amount }: Pick<Draft, "amount">): bigint {
    const sameAccount = exit.inTransit === true || !this.route.routed;
    return sameAccount && getAddress(exit.tokenAddress) === asset.address ? amount : 0n;
  }

  /** The shortest way to name the token: not at all if it is what arrives, or by its short id, or by its address. */
  private async naming(job: Job, exit: ZetaExit): Promise<Pick<Command, "token" | "inTransit">> {
    const { route } = this;
    const address = getAddress(exit.tokenAddress);
    const inTransit = route.routed && exit.inTransit === true;
    const arriving = route.routed && !inTransit ? ETH : job.asset.address;
    if (address === arriving) return { inTransit };
    const shortId = await (inTransit ? route.routedIdOf(await this.sourceOf(exit)) : route.shortIdOf(address));
    return { inTransit, token: shortId ?? address };
  }
}

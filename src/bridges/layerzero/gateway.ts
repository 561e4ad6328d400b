import { ZeroAddress, dataLength, zeroPadValue } from "ethers";
import { requireRecentHead } from "../../chain/head";
import type { TokenAmount } from "../../client/claims";
import type { EndpointClient } from "../../client/client";
import { ContractError } from "../../client/explain";
import { isSealedRequest } from "../../client/sealed/secrecy";
import { UserError, coded, remedyIn } from "../../errors";
import { type Command, encodeCommand } from "../common/commands";
import { GatewayClient, type RemoteUser, isPlainDeposit } from "../common/gateway";
import { formatAmount } from "../../input/amounts";
import { type LayerZeroGateway, LayerZeroGateway__factory } from "../../typechain";
import { type FeeCap, requireFeeWithin } from "./fee-cap";
import { type SentPacket, sentPacket } from "./follow";
import { ENFORCED_GAS, POOL_GAS_PER_BYTE } from "./gas";
import { Oft, unlessBroken } from "./oft";
import type { ExecutorOptions } from "./options";
import "./reverts";

export interface TripOptions {
  /** 32 bytes. By default the user's return address. */
  returnAddress?: string;
  /** The destination's coin for this send's `lzReceive`: on Solana, the rent of a new token account. */
  receiveValue?: bigint;
  /** The most that a Stargate pool may take, in hundredths of a percent. By default 25. */
  maxPoolFeeBps?: bigint;
}

/** A send home, as it would be now. `amount` leaves out the dust, which stays in the account. */
export interface Trip extends TokenAmount {
  returnAddress: string;
  /** Less than `amount` if the OFT takes a cut. */
  received: bigint;
  /** Through a Stargate pool: the least that may arrive, and what its credit leaves in the account for a later trip. */
  pool?: { minimum: bigint; left: bigint };
  /** The hub's ETH to provide: LayerZero's price and a margin. */
  value: bigint;
  options: string;
}

/** What any wallet passes to an OFT's `send` so that a command reaches the gateway. */
export interface ComposeCall {
  /** The gateway, in 32 bytes. */
  to: string;
  composeMsg: string;
  options: ExecutorOptions;
}

/** The price of a trip home can rise while the command that pays for it is on its way. */
const TRIP_MARGIN_PERCENT = 20n;

/** The gas that a command's delivery needs. */
export const gasFor = ({ operation }: Command): bigint =>
  operation === "sendHome" ? ENFORCED_GAS.sendHome : ENFORCED_GAS.command;

/** The hub's side of LayerZero. A user's origin is an endpoint id, and every remote address has 32 bytes. */
export class LayerZeroGatewayClient extends GatewayClient {
  readonly oApp: LayerZeroGateway;

  constructor(hub: EndpointClient, address: string) {
    super(hub, address);
    this.oApp = LayerZeroGateway__factory.connect(address, hub.provider);
  }

  /** The hub's OFT for a token, if the gateway lists one. */
  async findOft(tokenAddress: string): Promise<Oft | undefined> {
    const address = await this.oApp.oftOf(tokenAddress);
    return address === ZeroAddress ? undefined : Oft.at(this.hub, address);
  }

  /** The hub's OFT by which a token comes in. It refuses an amount with dust, which the OFT would leave behind. */
  async inboundOft(tokenAddress: string, amount = 0n): Promise<Oft> {
    const oft = await this.findOft(tokenAddress);
    if (oft === undefined) {
      const { symbol } = await this.hub.tokens.info(tokenAddress);
      throw new UserError(
        `The gateway lists no OFT for ${symbol}.`,
        coded("noOft", "Name a token that crosses LayerZero."),
      );
    }
    if (amount % oft.unit === 0n) return oft;
    throw new UserError(
      `LayerZero carries ${oft.token.symbol} in steps of ${formatAmount(oft.unit, oft.token)}.`,
      `Leave out the last ${formatAmount(amount % oft.unit, oft.token)}.`,
    );
  }

  /** Checks that an OFT may bring a command, with `amount` to deposit, and says what to send. */
  async composeCall(oft: Oft, command: Command, amount = 0n): Promise<ComposeCall> {
    await requireRecentHead(this.hub.provider, "The hub");
    const { trusted, available } = await this.oApp.oftTerms(oft.address);
    if (!trusted && amount > 0n && isSealedRequest(command.data ?? "0x")) {
      throw new UserError(
        `The OFT of ${oft.token.symbol} may bring only plain deposits, and one in a confidential application is sealed.`,
        coded("sealedOverOft", "Join the application first. Then deposit with your own address as the beneficiary."),
      );
    }
    if (!trusted && !isPlainDeposit(command)) await this.hub.refuse("OnlyPlainDeposit");
    if (oft.pool && amount === 0n) {
      throw new UserError(
        "A Stargate pool sends no command without tokens.",
        coded("poolNeedsTokens", "Name another token as the carrier, or send it through a spoke."),
      );
    }
    if (amount > available) await this.hub.refuse("RateLimitExceeded", { amount, available }, oft.token.address);
    const composeMsg = encodeCommand(command);
    const gas = ENFORCED_GAS.oftReceive + (oft.pool ? POOL_GAS_PER_BYTE * BigInt(dataLength(composeMsg)) : 0n);
    return {
      to: zeroPadValue(this.address, 32),
      composeMsg,
      options: { receive: { gas }, compose: { gas: gasFor(command), value: command.value } },
    };
  }

  /** Whether `quoteTrip` would find a way home for this much, or a part of it, and more than dust to send. */
  async canGoHome(user: RemoteUser, { token, amount }: TokenAmount): Promise<boolean> {
    const quote = async (): Promise<Trip | undefined> => {
      const oft = await this.findOft(token.address);
      return oft && this.tripOf(user, oft, amount, {});
    };
    return (await unlessBroken(quote())) !== undefined;
  }

  /**
   * Refuses a deposit through a pool that could bring none of it back now.
   * @returns How much of `amount` one trip home could take.
   */
  async requireWayHome({ origin }: RemoteUser, oft: Oft, amount: bigint): Promise<bigint> {
    if (oft.pool === undefined) return amount;
    try {
      await oft.peer(origin);
      await oft.requireOpen(Number(origin), oft.unit);
      return await oft.mostOf(Number(origin), amount);
    } catch (error) {
      if (!(error instanceof ContractError)) throw error;
      throw new UserError(`This deposit would have no way home from the hub. ${error.message}`, remedyIn(error));
    }
  }

  async quoteTrip(user: RemoteUser, tokenAddress: string, terms: TripOptions = {}): Promise<Trip> {
    await this.requireRemoteAddress(terms.returnAddress);
    const oft = (await this.findOft(tokenAddress)) ?? (await this.hub.refuse("NoWayHome", { tokenAddress }));
    return this.tripOf(user, oft, (await this.requireCollectable(user, tokenAddress)).amount, terms);
  }

  /** The user's own send home. What LayerZero does not need of its `value` stays in their account. */
  async sendHomeCommand(
    user: RemoteUser,
    tokenAddress: string,
    terms: TripOptions = {},
  ): Promise<{ command: Command; trip: Trip }> {
    const trip = await this.quoteTrip(user, tokenAddress, terms);
    const minAmountOut = trip.pool?.minimum ?? (trip.received < trip.amount ? trip.received : undefined);
    // A minimum protects only the amount that it was worked out for. And anyone can deliver this long after, when the
    // bridge may have stopped.
    const limits = { minAmountOut, maxAmountIn: trip.amount };
    const { value, options: data } = trip;
    const { returnAddress } = terms;
    return { command: { operation: "sendHome", token: tokenAddress, value, ...limits, returnAddress, data }, trip };
  }

  /** Pays for anybody's trip home from the hub client's account, which gets the change. */
  async sendHome(
    user: RemoteUser,
    tokenAddress: string,
    { receiveValue, maxBridgeFee }: Pick<TripOptions, "receiveValue"> & FeeCap = {},
  ): Promise<{ trip: Trip; packet: SentPacket; transactionHash: string }> {
    const trip = await this.quoteTrip(user, tokenAddress, { receiveValue });
    requireFeeWithin(trip.value, { maxBridgeFee }, this.hub.tokens.coin);
    const call = this.oApp.sendHome.populateTransaction(user, tokenAddress, trip.options, { value: trip.value });
    const { hash, logs } = await this.hub.send(call, tokenAddress);
    return { trip, packet: sentPacket(await this.oApp.endpoint(), logs), transactionHash: hash };
  }

  private async tripOf(user: RemoteUser, oft: Oft, owed: bigint, terms: TripOptions): Promise<Trip> {
    const { token, unit } = oft;
    if (owed < unit) await this.hub.refuse("NothingToSend", { tokenAddress: token.address });
    const dstEid = Number(user.origin);
    const amount = await oft.mostOf(dstEid, owed);
    const to = terms.returnAddress ?? (await this.contract.returnAddressOf(user));
    const options = { receive: { gas: ENFORCED_GAS.oftReceive, value: terms.receiveValue } };
    const { maxPoolFeeBps } = terms;
    const { param, fee, received, minimum } = await oft.quote({ dstEid, to, amount, options, maxPoolFeeBps });
    const value = fee + (fee * TRIP_MARGIN_PERCENT) / 100n;
    const pool = oft.pool && { pool: { minimum, left: owed - (owed % unit) - amount } };
    return { token, amount, returnAddress: to, received, value, options: param.extraOptions, ...pool };
  }
}

import { ZeroAddress, zeroPadValue } from "ethers";
import type { TokenAmount } from "../../client/claims";
import type { EndpointClient } from "../../client/client";
import { UserError } from "../../errors";
import { type Command, encodeCommand } from "../common/commands";
import { GatewayClient, type RemoteUser, isPlainDeposit } from "../common/gateway";
import { formatAmount } from "../../input/amounts";
import { type LayerZeroGateway, LayerZeroGateway__factory } from "../../typechain";
import { type FeeCap, requireFeeWithin } from "./fee-cap";
import { type SentPacket, sentPacket } from "./follow";
import { ENFORCED_GAS } from "./gas";
import { Oft } from "./oft";
import type { ExecutorOptions } from "./options";
import "./reverts";

export interface TripOptions {
  /** 32 bytes. By default the user's return address. */
  returnAddress?: string;
  /** The destination's coin for this send's `lzReceive`: on Solana, the rent of a new token account. */
  receiveValue?: bigint;
}

/** A send home, as it would be now. `amount` leaves out the dust, which stays in the account. */
export interface Trip extends TokenAmount {
  returnAddress: string;
  /** Less than `amount` if the OFT takes a cut. */
  received: bigint;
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
const MAX_SHARED_UNITS = 2n ** 64n - 1n;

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
        "Name a token that crosses LayerZero, with --token.",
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
    const { trusted, available } = await this.oApp.oftTerms(oft.address);
    if (!trusted && !isPlainDeposit(command)) await this.hub.refuse("OnlyPlainDeposit");
    if (amount > available) await this.hub.refuse("RateLimitExceeded", { amount, available }, oft.token.address);
    return {
      to: zeroPadValue(this.address, 32),
      composeMsg: encodeCommand(command),
      options: { receive: { gas: ENFORCED_GAS.oftReceive }, compose: { gas: gasFor(command), value: command.value } },
    };
  }

  /** Whether `quoteTrip` would find a way home for this much, and more than dust to send. */
  async canGoHome({ origin }: RemoteUser, { token, amount }: TokenAmount): Promise<boolean> {
    const oft = await this.findOft(token.address);
    return oft !== undefined && amount >= oft.unit && (await oft.findPeer(origin)) !== undefined;
  }

  async quoteTrip(user: RemoteUser, tokenAddress: string, terms: TripOptions = {}): Promise<Trip> {
    await this.requireRemoteAddress(terms.returnAddress);
    const oft = (await this.findOft(tokenAddress)) ?? (await this.hub.refuse("NoWayHome", { tokenAddress }));
    const { token, amount: owed } = await this.requireCollectable(user, tokenAddress);
    const units = owed / oft.unit;
    if (units === 0n) await this.hub.refuse("NothingToSend", { tokenAddress });

    const amount = (units < MAX_SHARED_UNITS ? units : MAX_SHARED_UNITS) * oft.unit;
    const returnAddress = terms.returnAddress ?? (await this.contract.returnAddressOf(user));
    const options = { receive: { gas: ENFORCED_GAS.oftReceive, value: terms.receiveValue } };
    const { param, fee, received } = await oft.quote({
      dstEid: Number(user.origin),
      to: returnAddress,
      amount,
      options,
    });
    const value = fee + (fee * TRIP_MARGIN_PERCENT) / 100n;
    return { token, amount, returnAddress, received, value, options: param.extraOptions };
  }

  /** The user's own send home. What LayerZero does not need of its `value` stays in their account. */
  async sendHomeCommand(
    user: RemoteUser,
    tokenAddress: string,
    terms: TripOptions = {},
  ): Promise<{ command: Command; trip: Trip }> {
    const trip = await this.quoteTrip(user, tokenAddress, terms);
    const minAmountOut = trip.received < trip.amount ? trip.received : undefined;
    const { value, options: data } = trip;
    const { returnAddress } = terms;
    return { command: { operation: "sendHome", token: tokenAddress, value, minAmountOut, returnAddress, data }, trip };
  }

  /** Pays for anybody's trip home from the hub client's account, which gets the change. */
  async sendHome(
    user: RemoteUser,
    tokenAddress: string,
    { receiveValue, maxBridgeFee }: Pick<TripOptions, "receiveValue"> & FeeCap = {},
  ): Promise<{ trip: Trip; packet: SentPacket; transactionHash: string }> {
    const trip = await this.quoteTrip(user, tokenAddress, { receiveValue });
    requireFeeWithin(trip.value, { maxBridgeFee });
    const call = this.oApp.sendHome.populateTransaction(user, tokenAddress, trip.options, { value: trip.value });
    const { hash, logs } = await this.hub.send(call, tokenAddress);
    return { trip, packet: sentPacket(await this.oApp.endpoint(), logs), transactionHash: hash };
  }
}

import { type TransactionRequest, getAddress, zeroPadValue } from "ethers";
import { requireRecentHead } from "../../chain/head";
import type { Runner } from "../../chain/wallet";
import { type Spending, approve } from "../../client/allowance";
import type { TokenAmount } from "../../client/claims";
import { Connection } from "../../client/connection";
import { requireRecipient } from "../../client/recipients";
import type { WaitOptions } from "../../client/requests";
import { UserError, coded } from "../../errors";
import { parseAddressOn } from "../common/addresses";
import { type Command, encodeCommand } from "../common/commands";
import { recoveryCommand } from "../common/control";
import { type Delivery, readDelivery } from "../common/delivery";
import type { RemoteRequest, RemoteUser } from "../common/gateway";
import { ETH } from "../../protocol/types";
import { type LayerZeroSpoke, LayerZeroSpoke__factory } from "../../typechain";
import { type FeeCap, requireFeeWithin } from "./fee-cap";
import { type SentPacket, type Watch, sentPacket, waitForPacket } from "./follow";
import { type LayerZeroGatewayClient, type Trip, type TripOptions, gasFor } from "./gateway";
import { type Oft, unlessBroken } from "./oft";
import { topUpOptions } from "./options";
import { requireCreditable, requireRemoteRecipient } from "./recipients";
import { requirePayable, requireWayOut } from "./way-out";

/** An EVM chain with a spoke. */
export interface SpokeDeployment {
  chainId: bigint;
  eid: number;
  address: string;
  hubEid: number;
}

/** A checked command with its price, ready for `submit`. */
export interface LayerZeroQuote {
  command: Command;
  /** LayerZero's price in this chain's coin. It includes the command's `value`. */
  fee: bigint;
  /** What reaches the hub with it, in the hub's base units, after any cut of the OFT's. */
  arriving?: TokenAmount;
  /** Through a Stargate pool: how much of that one trip home could take now. */
  pool?: { wayHome: bigint };
  approval?: Spending;
  transaction: TransactionRequest & { value: bigint };
}

export type PoolTerms = Pick<TripOptions, "maxPoolFeeBps">;

export interface LayerZeroMessage extends Pick<LayerZeroQuote, "command" | "fee" | "arriving"> {
  packet: SentPacket;
  transactionHash: string;
  /** Each chain's block at the time of sending. */
  blocks: { hub: number; remote: number };
}

/**
 * All that a user does from an EVM chain over LayerZero: quote, `submit`, and wait.
 * Tokens and amounts are the hub's. A beneficiary or a return address is an address on this chain.
 */
export class LayerZeroClient extends Connection {
  readonly spoke: LayerZeroSpoke;
  private isLent = false;

  constructor(
    readonly gateway: LayerZeroGatewayClient,
    readonly deployment: SpokeDeployment,
    runner: Runner,
    private readonly cap: FeeCap = {},
  ) {
    super(runner, deployment.chainId);
    this.spoke = LayerZeroSpoke__factory.connect(deployment.address, this.provider);
  }

  /** From the first call on, this wallet gives the viewing keys of the user's remote account. */
  async user(): Promise<RemoteUser> {
    const user = { origin: BigInt(this.deployment.eid), sender: zeroPadValue(await this.signer.getAddress(), 32) };
    if (!this.isLent) await this.gateway.lend(user, this.signer);
    this.isLent = true;
    return user;
  }

  /** What a wallet here holds of a hub token, without dust, or `undefined` if the token does not cross to here. */
  async walletBalance(tokenAddress: string, wallet: string): Promise<bigint | undefined> {
    const read = async (): Promise<bigint | undefined> => {
      const hubOft = await this.gateway.findOft(tokenAddress);
      if (hubOft === undefined) return undefined;
      const oft = await this.counterpart(hubOft);
      const balance = await this.tokens.balanceOf(oft.token.address, wallet);
      return balance === undefined ? undefined : (balance / oft.unit) * hubOft.unit;
    };
    return unlessBroken(read());
  }

  /**
   * The remote account for a ledger's transfer or withdrawal to a user of any chain, unless they would lose the funds.
   * @param claimed A withdrawal's token.
   */
  async accountToCredit(user: RemoteUser, claimed?: string): Promise<string> {
    await requireCreditable(
      this.gateway,
      user,
      claimed,
      user.origin === BigInt(this.deployment.eid) ? this : undefined,
    );
    return this.gateway.accountOf(user);
  }

  /** With an amount it is a deposit, which goes by the token's OFT. With none it goes by the spoke. */
  async quoteRequest(input: RemoteRequest & PoolTerms): Promise<LayerZeroQuote> {
    const request = { ...input, beneficiary: word(input.beneficiary), returnAddress: word(input.returnAddress) };
    const quote = await this.priceRequest(request);
    await this.requireAtHome(request.beneficiary ?? request.returnAddress);
    const pool = quote.arriving && (await this.checkWayOut(request, quote.arriving));
    // The request's own fee does not count, and nor does LayerZero's mark-up on one that the user chose.
    const isRaised = request.maxFeeValue !== undefined && quote.fee > (this.cap.maxBridgeFee ?? quote.fee);
    const usual = { ...request, payload: quote.command.data, maxFeeValue: undefined };
    const { fee, command } = isRaised ? await this.priceRequest(usual) : quote;
    requireFeeWithin(fee - (command.value ?? 0n), this.cap, this.tokens.coin);
    return { ...quote, ...(pool && { pool }) };
  }

  async quoteCancel(requestId: string): Promise<LayerZeroQuote> {
    return this.quoteCapped(await this.gateway.cancelCommand(await this.user(), requestId));
  }

  /** Names an address on the hub that can command the user's account. */
  async quoteRecovery(recoveryAddress: string): Promise<LayerZeroQuote> {
    return this.quoteCapped(await recoveryCommand(this.gateway, await this.user(), recoveryAddress));
  }

  /** The hub's half of `quoteSendHome`: all that depends on the token. */
  async quoteTrip(tokenAddress: string, returnAddress?: string, terms?: PoolTerms): Promise<Trip> {
    return (await this.tripCommand(tokenAddress, returnAddress, terms)).trip;
  }

  /** Claims a token and brings all of it home, or what a pool has credit for. A return address stands from then on. */
  async quoteSendHome(
    tokenAddress: string,
    returnAddress?: string,
    terms?: PoolTerms,
  ): Promise<LayerZeroQuote & { trip: Trip }> {
    const { command, trip } = await this.tripCommand(tokenAddress, returnAddress, terms);
    return { ...(await this.quoteCapped(command)), trip };
  }

  /** Claims a token and pays all of it to an address on the hub. */
  async quotePayOut(tokenAddress: string, recipient: string): Promise<LayerZeroQuote> {
    const command = await this.gateway.payOutCommand(await this.user(), tokenAddress, recipient);
    await requireRecipient(this.gateway.hub, recipient, { tokens: [], elsewhere: this });
    return this.quoteCapped(command);
  }

  async submit({ command, fee, arriving, approval, transaction }: LayerZeroQuote): Promise<LayerZeroMessage> {
    await this.requireCoin(transaction.value);
    const [endpoint, hub] = await Promise.all([this.spoke.endpoint(), this.gateway.hub.provider.getBlockNumber()]);
    if (approval !== undefined) await approve(this, approval);
    const { hash, logs, blockNumber } = await this.send(Promise.resolve(transaction));
    const packet = sentPacket(endpoint, logs);
    return { command, fee, arriving, packet, transactionHash: hash, blocks: { hub, remote: blockNumber } };
  }

  /**
   * Waits until the hub has run the command, which may have failed: see `failure`.
   * @param hubPayer An account on the hub, to free a deposit that a pool holds. Without one, it waits for someone else.
   */
  async waitForDelivery(
    { packet, arriving, blocks }: LayerZeroMessage,
    options?: WaitOptions,
    hubPayer?: Watch["payer"],
  ): Promise<Delivery> {
    const { hub, address, oApp } = this.gateway;
    const place = { packet, provider: hub.provider, fromBlock: blocks.hub, payer: hubPayer };
    const watch = Promise.all([oApp.endpoint(), arriving && oApp.oftOf(arriving.token.address)]).then(
      ([endpoint, from]) => ({ ...place, endpoint, compose: from ? { from, to: getAddress(address) } : undefined }),
    );
    const { receipt, log } = await waitForPacket(watch, { pollMs: hub.provider.pollMs, ...options });
    const delivery = await readDelivery(hub, address, receipt, log.index);
    if (delivery !== undefined) return delivery;
    throw new UserError(
      `Message ${packet.guid} reached the hub, and ran no command.`,
      coded("noCommand", "Look at its transfer."),
    );
  }

  /** Waits until what a delivery sent home is in the wallet, and returns that transaction's hash. */
  async waitForReturn({ blocks }: LayerZeroMessage, delivery: Delivery, options?: WaitOptions): Promise<string> {
    const watch = Promise.all([this.gateway.oApp.endpoint(), this.spoke.endpoint()]).then(([source, endpoint]) => ({
      packet: sentPacket(source, delivery.logs),
      ...{ provider: this.provider, endpoint, fromBlock: blocks.remote, payer: () => Promise.resolve(this) },
    }));
    return (await waitForPacket(watch, { pollMs: this.provider.pollMs, ...options })).receipt.hash;
  }

  private async quoteDeposit(request: RemoteRequest & PoolTerms, assetAmount: bigint): Promise<LayerZeroQuote> {
    const { gateway, deployment } = this;
    const sender = await this.signer.getAddress();
    const hubOft = await gateway.inboundOft(request.tokenAddress ?? ETH, assetAmount);
    const oft = await this.counterpart(hubOft);
    await this.requirePeer(await oft.peer(deployment.hubEid), hubOft.oApp, deployment.hubEid);
    const amount = (assetAmount / hubOft.unit) * oft.unit;
    const tokenAddress = oft.token.address;
    await this.requireTokens(tokenAddress, sender, amount);

    const command = await gateway.requestCommand(request, await this.user());
    const call = await gateway.composeCall(hubOft, command, assetAmount);
    const { maxPoolFeeBps } = request;
    const { param, fee, received } = await oft.quote({ ...call, dstEid: deployment.hubEid, amount, maxPoolFeeBps });
    const arriving = { token: hubOft.token, amount: (received / oft.unit) * hubOft.unit };
    if (arriving.amount === 0n) await this.refuse("NothingToDeposit");
    // What is left after the OFT's cut must still cover the float's price.
    if (received < amount)
      await gateway.requestCommand({ ...request, payload: command.data, assetAmount: arriving.amount });
    // A pool's reward counts against the rate limit.
    if (received > amount) await gateway.composeCall(hubOft, command, arriving.amount);

    const value = tokenAddress === ETH ? fee + amount : fee;
    const transaction = await oft.contract.send.populateTransaction(param, { nativeFee: fee, lzTokenFee: 0n }, sender);
    const needsApproval = tokenAddress !== ETH && (await oft.contract.approvalRequired());
    const approval = needsApproval ? { tokenAddress, spender: oft.address, amount } : undefined;
    return { command, fee, arriving, approval, transaction: { ...transaction, value } };
  }

  private async tripCommand(
    tokenAddress: string,
    returnAddress?: string,
    { maxPoolFeeBps }: PoolTerms = {},
  ): Promise<{ command: Command; trip: Trip }> {
    const terms = { returnAddress: word(returnAddress), maxPoolFeeBps };
    const { command, trip } = await this.gateway.sendHomeCommand(await this.user(), tokenAddress, terms);
    await this.requireAtHome(trip.returnAddress);
    if (trip.pool) {
      const oft = await this.counterpart(await this.gateway.inboundOft(tokenAddress));
      await requirePayable(this, oft, trip.returnAddress);
    }
    return { command, trip };
  }

  private async quoteCommand(command: Command): Promise<LayerZeroQuote> {
    const { spoke } = this;
    const { hubEid } = this.deployment;
    await requireRecentHead(this.gateway.hub.provider, "The hub");
    await this.requireSpoke();

    const type = await (command.operation === "sendHome" ? spoke.SEND_HOME() : spoke.COMMAND());
    const needed = { receive: { gas: gasFor(command), value: command.value } };
    const args = [
      hubEid,
      encodeCommand(command),
      topUpOptions(await spoke.enforcedOptions(hubEid, type), needed),
    ] as const;
    const fee = await this.read(spoke.quote(...args));
    return { command, fee, transaction: { ...(await spoke.send.populateTransaction(...args)), value: fee } };
  }

  private async priceRequest(request: RemoteRequest & PoolTerms): Promise<LayerZeroQuote> {
    if (request.assetAmount) return this.quoteDeposit(request, request.assetAmount);
    return this.quoteCommand(await this.gateway.requestCommand(request, await this.user()));
  }

  private async quoteCapped(command: Command): Promise<LayerZeroQuote> {
    const quote = await this.quoteCommand(command);
    requireFeeWithin(quote.fee, this.cap, this.tokens.coin);
    return quote;
  }

  private async checkWayOut(deposit: RemoteRequest, { token, amount }: TokenAmount): Promise<LayerZeroQuote["pool"]> {
    const { applicationId, beneficiary, returnAddress } = deposit;
    const self = await this.user();
    const home = {
      ...{ chain: this, amount, returnAddress },
      requireSpoke: () => this.requireSpoke(),
      quoteCommand: () => this.quoteCommand({ operation: "request", applicationId }),
    };
    const owner = { ...self, sender: beneficiary ?? self.sender };
    return requireWayOut(this.gateway, owner, await this.gateway.inboundOft(token.address), home);
  }

  /** For a beneficiary or a return address, in 32 bytes. */
  private async requireAtHome(sender: string | undefined): Promise<void> {
    const self = await this.user();
    if (sender === undefined || sender === self.sender) return;
    await requireRemoteRecipient(this.gateway, { ...self, sender }, this);
  }

  private counterpart(hubOft: Oft): Promise<Oft> {
    return hubOft.counterpart(this, this.deployment.eid);
  }

  private async requireSpoke(): Promise<void> {
    const { hubEid, eid, address } = this.deployment;
    await this.requirePeer(await this.spoke.peers(hubEid), this.gateway.address, hubEid);
    await this.requirePeer(await this.gateway.oApp.peers(eid), address, eid);
  }

  /** A message that its receiver does not expect would leave, and never be delivered. */
  private async requirePeer(peer: string, expected: string, eid: number): Promise<void> {
    const sender = zeroPadValue(expected, 32);
    if (peer !== sender) await this.refuse(BigInt(peer) === 0n ? "NoPeer" : "OnlyPeer", { eid: BigInt(eid), sender });
  }
}

const word = (address: string | undefined): string | undefined =>
  address === undefined ? undefined : parseAddressOn("evm", address);

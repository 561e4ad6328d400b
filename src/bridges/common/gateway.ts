import { type BytesLike, ZeroAddress, dataLength, dataSlice, getAddress, hexlify } from "ethers";
import type { Change } from "../../client/admin";
import type { TokenAmount } from "../../client/claims";
import { ContractError } from "../../client/explain";
import { answerOf } from "../../chain/failures";
import type { EndpointClient } from "../../client/client";
import { type Holdings, type Position, type Reading, positionOf, unlessSealed } from "../../client/holdings";
import { requireOpen } from "../../client/leave";
import { requirePayloadRecipient } from "../../client/ledger-payload";
import { requireOwned } from "../../client/recipients";
import { publicStatus } from "../../client/requests";
import type { Progress } from "../../client/history/reader";
import { refuseOldKey } from "../../client/sealed/own-key";
import { type Wallet, isHostPayload } from "../../client/sealed/secrecy";
import { checkDeposit, requireWithin } from "../../client/submit";
import { UserError, coded } from "../../errors";
import { ETH } from "../../protocol/types";
import { type IGateway, IGateway__factory } from "../../typechain";
import { formatRemoteAddress } from "./addresses";
import { type Command, MAX_COMMAND_PAYLOAD_SIZE } from "./commands";
import { type Control, controlOf, needsUpgrade } from "./control";
import { FloatClient } from "./float";
import "./reverts";

/** A user on another chain: that chain as the bridge names it, and their address as the bridge reports it, in hex. */
export interface RemoteUser {
  origin: bigint;
  sender: string;
}

/** Here `wallet` is what sits in the remote account itself. */
export interface RemoteAccountView extends Holdings {
  account: string;
  returnAddress: string;
  /** Absent if the gateway has older code, which only its bridge can command. */
  control?: Control;
}

/** A request from another chain. Amounts are in the hub's base units, and remote addresses are the bridge's bytes. */
export interface RemoteRequest {
  applicationId: bigint;
  payload?: BytesLike;
  /** Leaves the payload public in a confidential application. */
  unsealed?: boolean;
  /** What reaches the hub with it, to be deposited. By default nothing does. */
  tokenAddress?: string;
  assetAmount?: bigint;
  /** The fee, which the message brings in the hub's ETH. By default the application's minimum. */
  maxFeeValue?: bigint;
  /** Pays the fee out of the deposit instead, through the float, if that costs no more than this. */
  feeLimit?: bigint;
  beneficiary?: string;
  returnAddress?: string;
}

/** A gateway on the hub, of any bridge. It builds commands, and refuses those that would fail there. */
export class GatewayClient {
  readonly contract: IGateway;
  readonly float: FloatClient;

  constructor(
    readonly hub: EndpointClient,
    readonly address: string,
  ) {
    this.contract = IGateway__factory.connect(address, hub.provider);
    this.float = new FloatClient(hub, this.contract);
  }

  accountOf(user: RemoteUser): Promise<string> {
    return this.contract.accountOf(user);
  }

  /** `undefined` if the gateway has older code, which only its bridge can command. */
  control(user: RemoteUser): Promise<Control | undefined> {
    return controlOf(this, user);
  }

  /** Lets a user's own wallet give the viewing keys of their remote account. */
  async lend(user: RemoteUser, wallet: Wallet): Promise<void> {
    this.hub.secrecy.lend(await this.accountOf(user), wallet);
  }

  async position(user: RemoteUser, applicationId: bigint, reading?: Reading): Promise<Position<RemoteAccountView>> {
    const [account, returnAddress, control] = await Promise.all([
      this.accountOf(user),
      this.contract.returnAddressOf(user),
      this.control(user),
    ]);
    const position = await positionOf(this.hub, applicationId, account, reading);
    if (position.missing?.mayHideFunds) throw position.missing;
    return { account, returnAddress, control, ...position };
  }

  /** @deprecated Use `position`. This throws a `SealedHoldingsError` where that sets `sealed`. */
  async view(user: RemoteUser, applicationId: bigint, onProgress?: Progress): Promise<RemoteAccountView> {
    return unlessSealed(await this.position(user, applicationId, { onProgress, isWhole: true }));
  }

  /** What a send home or a pay-out would move: the user's claim, and what sits in their account. */
  async collectable(user: RemoteUser, tokenAddress: string): Promise<TokenAmount> {
    const { endpoint, tokens } = this.hub;
    const account = await this.accountOf(user);
    const amount =
      (await endpoint.pendingClaims(tokenAddress, account)) + ((await tokens.balanceOf(tokenAddress, account)) ?? 0n);
    return { token: await tokens.info(tokenAddress), amount };
  }

  /** The same for every listed asset of which there is any. */
  async collectables(user: RemoteUser): Promise<TokenAmount[]> {
    const tokens = await this.hub.listedTokens();
    const all = await Promise.all(tokens.map(({ address }) => this.collectable(user, address)));
    return all.filter(({ amount }) => amount > 0n);
  }

  /**
   * What a send home, or a pay-out to `recipient`, would move right now. It refuses if that is nothing.
   * A claim that the token will not pay to the account is left out, unless a pay-out can redirect it.
   */
  async requireCollectable(user: RemoteUser, tokenAddress: string, recipient?: string): Promise<TokenAmount> {
    const { hub } = this;
    const { token, amount } = await this.collectable(user, tokenAddress);
    if (amount === 0n) await hub.refuse("NothingToSend", { tokenAddress });
    const account = await this.accountOf(user);
    try {
      await hub.read(hub.endpoint.claim.staticCall(tokenAddress, account), tokenAddress);
      return { token, amount };
    } catch (error) {
      if (!(error instanceof ContractError)) throw error;
      const owed = await hub.endpoint.pendingClaims(tokenAddress, account);
      const redirected = recipient && hub.endpoint.claimTo.staticCall(tokenAddress, recipient, { from: account });
      if (redirected && (await answerOf(redirected.then(() => true)))) return { token, amount: owed };
      if (amount === owed) throw error;
      return { token, amount: amount - owed };
    }
  }

  async setDepositsPaused(paused: boolean): Promise<Change> {
    if ((await this.contract.depositsPaused()) === paused) return undefined;
    return (await this.hub.send(this.contract.setDepositsPaused.populateTransaction(paused))).hash;
  }

  /** Stops or allows strangers' trips home, for every account. */
  async setTripsPaused(paused: boolean): Promise<Change> {
    const now = await answerOf(this.contract.tripsPaused());
    if (now === undefined) throw needsUpgrade(this.address);
    return now === paused
      ? undefined
      : (await this.hub.send(this.contract.setTripsPaused.populateTransaction(paused))).hash;
  }

  /**
   * A deposit, or with no amount a request. To build one again without sealing it again, give its `data` as the payload.
   * @param user Who sends it, which a confidential application must know.
   * @param isBridged Whether a bridge will carry it, so that the gateway's own pause holds.
   */
  async requestCommand(request: RemoteRequest, user?: RemoteUser, isBridged = true): Promise<Command> {
    const { hub } = this;
    const { applicationId, tokenAddress = ETH, assetAmount = 0n, beneficiary, returnAddress } = request;
    const { minFee } = await hub.activeApplication(applicationId);
    const data = hexlify(request.payload ?? "0x");
    await requireWithin(hub, dataLength(data), MAX_COMMAND_PAYLOAD_SIZE);

    const operation = assetAmount > 0n ? "deposit" : "request";
    const command: Command = { operation, applicationId, beneficiary, returnAddress, data };
    if (beneficiary !== undefined && !isPlainDeposit(command)) await hub.refuse("OnlyPlainDeposit");
    await this.requireRemoteAddress(beneficiary ?? returnAddress);
    await requirePayloadRecipient(hub, applicationId, data);
    if (operation === "deposit") {
      if (isBridged && (await this.contract.depositsPaused())) await hub.refuse("DepositsPaused");
      await checkDeposit(hub, tokenAddress, assetAmount);
    } else if (tokenAddress !== ETH) await hub.refuse("ZeroAmountWithToken", { tokenAddress });
    const fees = await this.feeTerms(request, minFee);
    // A key comes only from its account, so a deposit for another brings none.
    if (beneficiary !== undefined || request.unsealed) return { ...command, ...fees };
    return { ...command, ...fees, data: await this.sealed(applicationId, data, user) };
  }

  /** What the sender of a command must be told if it is a deposit for a beneficiary in a confidential application. */
  async keylessWarning({ applicationId = 0n, beneficiary }: Command): Promise<string | undefined> {
    if (beneficiary === undefined || (await this.hub.secrecy.termsOf(applicationId)) === undefined) return undefined;
    return (
      `Application ${applicationId} is confidential, and a deposit for a beneficiary cannot be sealed. ` +
      "Unless their remote account has a viewing key there, it fails and becomes a claim of that account."
    );
  }

  async cancelCommand(user: RemoteUser, requestId: string): Promise<Command> {
    const { hub } = this;
    const status = await publicStatus(hub, requestId);
    requireOpen(status);
    if (status.state === "parked" || (await hub.application(status.request.applicationId)).frozen) {
      throw new UserError(`Request ${requestId} needs no message to end.`, "Anyone can run refund for it on the hub.");
    }
    const call = await hub.endpoint.cancel.populateTransaction(status.request);
    // An estimate runs at the next block's time, which on an idle chain is far from the last one's.
    await hub.read(hub.provider.estimateGas({ ...call, from: await this.accountOf(user) }));
    return { operation: "cancel", data: dataSlice(call.data, 4) };
  }

  /** Pays all that the user has of a token to an address on the hub. */
  async payOutCommand(user: RemoteUser, tokenAddress: string, recipient: string): Promise<Command> {
    const ours = [ZeroAddress, this.address, this.hub.deployment.address].map(getAddress);
    if (ours.includes(getAddress(recipient))) await this.hub.refuse("InvalidPayOutRecipient", { recipient });
    await this.hub.requireRecipient(recipient);
    await this.requireCollectable(user, tokenAddress, recipient);
    return { operation: "payOut", token: tokenAddress, data: recipient };
  }

  /** Refuses a beneficiary or a return address that nobody owns. What it is on its chain cannot be seen from here. */
  async requireRemoteAddress(remoteAddress: string | undefined): Promise<void> {
    if (remoteAddress === undefined) return;
    if (BigInt(remoteAddress) === 0n) await this.hub.refuse("InvalidRemoteAddress", { remoteAddress });
    for (const kind of ["evm", "solana"] as const) requireOwned(formatRemoteAddress({ kind, bytes: remoteAddress }));
  }

  /** What an application's minimum fee costs when it is paid out of a token. */
  async feeCost(applicationId: bigint, tokenAddress: string): Promise<bigint> {
    return this.costOf((await this.hub.activeApplication(applicationId)).minFee, tokenAddress);
  }

  private async sealed(applicationId: bigint, data: string, user?: RemoteUser): Promise<string> {
    const { hub } = this;
    if (isHostPayload(data)) return data;
    if (user === undefined) {
      if ((await hub.secrecy.termsOf(applicationId)) === undefined) return data;
      const cause = `Application ${applicationId} is confidential, and a request is sealed for its sender.`;
      throw new UserError(cause, "Give requestCommand the user, or set unsealed.");
    }
    const account = await this.accountOf(user);
    const sealed = await hub.secrecy.seal(applicationId, account, data);
    if (sealed !== data) await refuseOldKey(hub, applicationId, account);
    await requireWithin(hub, dataLength(sealed), MAX_COMMAND_PAYLOAD_SIZE);
    return sealed;
  }

  private async costOf(fee: bigint, tokenAddress: string): Promise<bigint> {
    if (tokenAddress === ETH || fee === 0n) return fee;
    return this.hub.read(this.contract.floatCost(tokenAddress, fee), tokenAddress);
  }

  private async feeTerms(request: RemoteRequest, minFee: bigint): Promise<Pick<Command, "value" | "feeLimit">> {
    const { hub } = this;
    const { tokenAddress = ETH, assetAmount = 0n, maxFeeValue = minFee, feeLimit } = request;
    if (feeLimit === undefined) {
      if (maxFeeValue < minFee) await hub.refuse("FeeTooLow", { maxFeeValue, minFee });
      return { value: maxFeeValue };
    }
    if (request.maxFeeValue !== undefined || assetAmount === 0n) {
      throw new UserError(
        "A fee limit pays the application's minimum fee out of a deposit.",
        coded("feeLimitAlone", "Give the limit with an amount, and with no maximum fee."),
      );
    }
    const cost = await this.costOf(minFee, tokenAddress);
    const limit = feeLimit < assetAmount ? feeLimit : assetAmount;
    if (cost > limit) await hub.refuse("FeeAboveLimit", { tokenAddress, cost, limit });
    if (cost === assetAmount) await hub.refuse("NothingToDeposit");
    return { feeLimit };
  }
}

/** Whether a command can only add to a user's funds, so that anyone may give it in their name. */
export function isPlainDeposit({ operation, data = "0x", draw = 0n, returnAddress }: Command): boolean {
  return operation === "deposit" && data === "0x" && draw === 0n && returnAddress === undefined;
}

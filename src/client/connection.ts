import type { Provider, Signer, TransactionReceipt, TransactionRequest } from "ethers";
import { withLogs } from "../chain/operation";
import type { SendOptions } from "../chain/send";
import { Transport } from "../chain/transport";
import { type Runner, runnerOf } from "../chain/wallet";
import { type Remedy, UserError } from "../errors";
import { formatAmount } from "../input/amounts";
import { ContractError, type ErrorContext, type RevertValues, explainError, foreseenRevert } from "./explain";
import { StandIn, dispatch } from "./stand-in";
import { Tokens } from "./tokens";

/** A transaction succeeded, and the call in it left no event. */
export class NoEffectError extends ContractError {
  override readonly fate = "reverted";

  constructor(readonly transactionHash: string) {
    const remedy =
      "Look at the wallet's own list for the cause. Nothing of the call has happened, so it can be sent again.";
    super(
      `Transaction ${transactionHash} was mined, but the endpoint logged nothing for this call.`,
      remedy,
      undefined,
      {},
    );
  }
}

/** Reads one chain, sends to it from one account, and explains what goes wrong. */
export class Connection {
  readonly provider: Transport;
  readonly tokens: Tokens;
  protected readonly runner: Signer | Provider;

  constructor(
    runner: Runner,
    chainId: bigint,
    /** One that is in use for the runner's provider already, and knows which blocks have been seen. */
    transport?: Transport,
  ) {
    this.runner = runnerOf(runner, chainId);
    const { provider } = this.runner;
    if (provider === null) throw new UserError("The signer has no provider.", "Connect it to one.");
    this.provider = transport ?? Transport.over(provider, chainId);
    this.tokens = new Tokens(this.provider);
  }

  get signer(): Signer {
    if ("signTypedData" in this.runner) return this.runner;
    throw new UserError("This client can only read.", "Create it with a signer in place of a provider.");
  }

  /** `undefined` if it can only read. */
  async ownAccount(): Promise<string | undefined> {
    return "signTypedData" in this.runner ? this.runner.getAddress() : undefined;
  }

  /**
   * Sends a transaction unless it would revert, and waits until it is mined. If a wallet has wrapped the call, the
   * receipt has only the logs that are known to be its own.
   * @param tokenAddress The token that it moves, so that an error can speak in whole tokens.
   */
  async send(transaction: Promise<TransactionRequest>, tokenAddress?: string): Promise<TransactionReceipt> {
    try {
      const request = await transaction;
      const isProof = this.proofOf?.(request, await this.signer.getAddress());
      const receipt = await dispatch(this.provider, this.signer, request, { isProof });
      if (isProof === undefined) return receipt;
      const proofs = receipt.logs.filter(isProof);
      if (proofs.length === 0) throw new NoEffectError(receipt.hash);
      return receipt.to === request.to ? receipt : withLogs(receipt, proofs);
    } catch (error) {
      throw await explainError(error, this.errorContext(tokenAddress));
    }
  }

  /** The answer of a call that may revert, such as a quote. */
  async read<T>(call: Promise<T>, tokenAddress?: string): Promise<T> {
    try {
      return await call;
    } catch (error) {
      throw await explainError(error, this.errorContext(tokenAddress));
    }
  }

  /** Refuses if the account lacks `value` of the chain's own coin, and something for gas. */
  async requireCoin(
    value: bigint,
    remedy: string | Remedy = "Fund that account on this chain.",
    coin = this.tokens.coin,
  ): Promise<void> {
    if (this.signer instanceof StandIn && this.signer.isPaidFor) return;
    const payer = await this.signer.getAddress();
    const balance = await this.provider.getBalance(payer);
    if (balance > value) return;
    const [held, needed] = [balance, value].map((amount) => formatAmount(amount, coin));
    throw new UserError(`${payer} holds ${held}, and this needs ${needed} plus gas.`, remedy);
  }

  async requireTokens(tokenAddress: string, sender: string, needed: bigint): Promise<void> {
    const balance = (await this.tokens.balanceOf(tokenAddress, sender)) ?? 0n;
    if (balance < needed) await this.refuse("ERC20InsufficientBalance", { sender, balance, needed }, tokenAddress);
  }

  /** Throws what the contract would revert with. */
  async refuse(errorName: string, values: RevertValues = {}, tokenAddress?: string): Promise<never> {
    throw await foreseenRevert(errorName, values, this.errorContext(tokenAddress));
  }

  /** What knows the event that shows a call to have worked, where that is known. */
  protected proofOf?(request: TransactionRequest, from: string): SendOptions["isProof"];

  private errorContext(tokenAddress: string | undefined): ErrorContext {
    return { tokens: this.tokens, tokenAddress };
  }
}

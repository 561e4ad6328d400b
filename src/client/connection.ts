import type { Provider, Signer, TransactionReceipt, TransactionRequest } from "ethers";
import { Transport } from "../chain/transport";
import { UserError } from "../errors";
import { formatAmount } from "../input/amounts";
import { type ErrorContext, type RevertValues, explainError, foreseenRevert } from "./explain";
import { dispatch } from "./stand-in";
import { ETHER, Tokens } from "./tokens";

/** Reads one chain, sends to it from one account, and explains what goes wrong. */
export class Connection {
  readonly provider: Transport;
  readonly tokens: Tokens;

  constructor(
    protected readonly runner: Signer | Provider,
    chainId: bigint,
    /** One that is in use for the runner's provider already, and knows which blocks have been seen. */
    transport?: Transport,
  ) {
    const { provider } = runner;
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
   * Sends a transaction unless it would revert, and waits until it is mined.
   * @param tokenAddress The token that it moves, so that an error can speak in whole tokens.
   */
  async send(transaction: Promise<TransactionRequest>, tokenAddress?: string): Promise<TransactionReceipt> {
    try {
      return await dispatch(this.provider, this.signer, await transaction);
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
  async requireCoin(value: bigint, remedy = "Fund that account on this chain.", coin = ETHER): Promise<void> {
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

  private errorContext(tokenAddress: string | undefined): ErrorContext {
    return { tokens: this.tokens, tokenAddress };
  }
}

import {
  AbstractProvider,
  BaseWallet,
  Network,
  type PerformActionRequest,
  type Provider,
  type Signer,
  type TransactionReceipt,
  type TransactionRequest,
} from "ethers";
import { UserError } from "../errors";
import { type ErrorContext, type RevertValues, explainError, foreseenRevert } from "./explain";
import { Tokens } from "./tokens";

/** Gas beyond the estimate: a slot that was warm or in use then may be a fresh one when the transaction lands. */
const GAS_MARGIN = 60_000n;

/** Ethers repeats an answer for 250 ms, which hides a transaction that was mined within that time. */
class UncachedProvider extends AbstractProvider {
  constructor(
    private readonly inner: AbstractProvider,
    private readonly chainId: bigint,
  ) {
    super(chainId, { cacheTimeout: -1 });
  }

  override _detectNetwork(): Promise<Network> {
    return Promise.resolve(Network.from(this.chainId));
  }

  override _perform<T>(request: PerformActionRequest): Promise<T> {
    return this.inner._perform<T>(request);
  }
}

/** Reads one chain, sends to it from one account, and explains what goes wrong. */
export class Connection {
  readonly provider: Provider;
  readonly tokens: Tokens;

  constructor(
    private readonly runner: Signer | Provider,
    chainId: bigint,
  ) {
    const { provider } = runner;
    if (provider === null) throw new UserError("The signer has no provider.", "Connect it to one.");
    this.provider = provider instanceof AbstractProvider ? new UncachedProvider(provider, chainId) : provider;
    this.tokens = new Tokens(this.provider);
  }

  get signer(): Signer {
    if ("signTypedData" in this.runner) return this.runner;
    throw new UserError("This client can only read.", "Create it with a signer in place of a provider.");
  }

  /**
   * Sends a transaction unless it would revert, and waits until it is mined.
   * @param tokenAddress The token that it moves, so that an error can speak in whole tokens.
   */
  async send(transaction: Promise<TransactionRequest>, tokenAddress?: string): Promise<TransactionReceipt> {
    try {
      const request = { ...(await transaction), from: await this.signer.getAddress() };
      request.gasLimit = (await this.provider.estimateGas(request)) + GAS_MARGIN;
      // A wallet would ask its own provider, whose answer may be from before the last transaction.
      if (this.signer instanceof BaseWallet) {
        request.nonce = await this.provider.getTransactionCount(request.from, "pending");
      }
      const sent = await this.signer.sendTransaction(request);
      // Null only when no confirmation is asked for.
      return (await sent.wait()) as TransactionReceipt;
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

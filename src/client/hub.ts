import { type BlockTag, type Log, type TopicFilter, type TransactionRequest, VoidSigner } from "ethers";
import { allLogs } from "../chain/logs";
import type { Transport } from "../chain/transport";
import type { Runner } from "../chain/wallet";
import { UserError } from "../errors";
import { parseToken } from "../input/addresses";
import { ETH, type EndpointDeployment } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import { type ApplicationRecord, readApplication } from "./application";
import { Connection } from "./connection";
import { proofOf } from "./proofs";
import { requireRecipient } from "./recipients";
import { Registrations } from "./registration";
import { Secrecy, type SecrecyOptions } from "./sealed/secrecy";
import { History, type Progress } from "./history/reader";
import { StateReader } from "./state/reader";
import type { StateOptions } from "./state/sources";
import type { TokenInfo } from "./tokens";

export interface ClientOptions extends StateOptions, SecrecyOptions {
  /** Told of every scan of the logs, unless a call has a listener of its own. */
  onProgress?: Progress;
}

export interface AssetSolvency {
  token: TokenInfo;
  allowed: boolean;
  /** If the token does not report it, the balance counts as zero. */
  readable: boolean;
  balance: bigint;
  custody: bigint;
  claims: bigint;
  reservedFees: bigint;
  liabilities: bigint;
  solvent: boolean;
}

/** A connection to the endpoint's chain, with the views that the rest of the client shares. */
export class HubConnection extends Connection {
  /** For reading, and for building transactions to `send`. */
  readonly endpoint: ProcessorEndpoint;

  readonly history: History;
  readonly states: StateReader;
  readonly registrations: Registrations;
  readonly secrecy: Secrecy;

  /** @param transport One that is in use for the runner's provider already. */
  constructor(
    readonly deployment: EndpointDeployment,
    runner: Runner,
    options?: ClientOptions,
    transport?: Transport,
  ) {
    super(runner, deployment.chainId, transport);
    this.endpoint = ProcessorEndpoint__factory.connect(deployment.address, this.provider);
    this.history = new History(this, options?.onProgress);
    this.states = new StateReader(this, options, (id) => this.secrecy.isKnownSealed(id));
    this.registrations = new Registrations(this, options?.cache);
    const canSign = "signTypedData" in this.runner && !(this.runner instanceof VoidSigner);
    this.secrecy = new Secrecy(this, options ?? {}, canSign ? this.signer : undefined);
  }

  protected override proofOf(request: TransactionRequest, from: string): ((log: Log) => boolean) | undefined {
    return proofOf(this.deployment.address, request, from);
  }

  async application(id: bigint, blockTag?: BlockTag): Promise<ApplicationRecord> {
    return (await readApplication(this.endpoint, id, blockTag)).app;
  }

  /** An application that still takes requests. */
  async activeApplication(id: bigint): Promise<ApplicationRecord> {
    const app = await this.application(id);
    if (app.frozen) await this.refuse("ApplicationFrozen", { applicationId: id });
    return app;
  }

  /** For a request that the contract takes from anyone, and the application only from its owner. */
  async requireOwner(id: bigint): Promise<void> {
    const [{ owner }, caller] = [await this.application(id), await this.signer.getAddress()];
    if (caller !== owner) await this.refuse("WrongCaller", { expected: owner, caller });
  }

  /** Every asset that was ever allowed, in the order of their short ids. */
  async listedTokens(blockTag?: BlockTag): Promise<TokenInfo[]> {
    return Promise.all((await this.endpoint.listedTokens({ blockTag })).map((address) => this.tokens.info(address)));
  }

  /** What is held and owed of every listed asset, all read at one block. */
  async solvency(): Promise<AssetSolvency[]> {
    const at = { blockTag: await this.provider.getBlockNumber() };
    const read = async (token: TokenInfo): Promise<AssetSolvency> => {
      const [[balance, liabilities], custody, claims, reservedFees, allowed, reported] = await Promise.all([
        this.endpoint.solvency(token.address, at),
        this.endpoint.totalAppCustody(token.address, at),
        this.endpoint.totalPendingClaims(token.address, at),
        token.address === ETH ? this.endpoint.reservedFees(at) : 0n,
        this.endpoint.isTokenAllowed(token.address, at),
        this.tokens.balanceOf(token.address, this.deployment.address, at.blockTag),
      ]);
      const books = { balance, custody, claims, reservedFees, liabilities };
      return { token, allowed, readable: reported !== undefined, ...books, solvent: balance >= liabilities };
    };
    return Promise.all((await this.listedTokens(at.blockTag)).map(read));
  }

  /** Refuses an asset that is unreadable or short: it can be neither deposited nor withdrawn. */
  async requireSound(tokenAddress: string): Promise<void> {
    if ((await this.tokens.balanceOf(tokenAddress, this.deployment.address)) === undefined) {
      await this.refuse("BalanceUnreadable", { tokenAddress });
    }
    const [balance, liabilities] = await this.endpoint.solvency(tokenAddress);
    if (balance < liabilities) await this.refuse("Insolvent", { tokenAddress, balance, liabilities });
  }

  /**
   * Refuses an address on the hub at which funds are known to be lost.
   * @param unlisted A token that is paid, if it may never have been listed.
   */
  async requireRecipient(recipient: string, ...unlisted: string[]): Promise<void> {
    await requireRecipient(this, recipient, { tokens: [...(await this.endpoint.listedTokens()), ...unlisted] });
  }

  /** The endpoint's matching logs, from its deployment until now. */
  async logs(topics: TopicFilter): Promise<Log[]> {
    const { address, startBlock: fromBlock } = this.deployment;
    return allLogs(this.provider, { address, topics, fromBlock, toBlock: await this.provider.getBlockNumber() });
  }
}

/** The token that a user means by the coin's symbol, a listed token's symbol, or an address. */
export async function tokenOf(hub: HubConnection, name: string): Promise<TokenInfo> {
  const address = parseToken(name, await hub.listedTokens(), hub.provider.coin);
  if (address === ETH || (await hub.provider.getCode(address)) !== "0x") return hub.tokens.info(address);
  throw new UserError(`There is no contract at ${address}.`, "Check the token's address and the network.");
}

import { type Log, type Provider, type Signer, type TopicFilter, getAddress } from "ethers";
import { allLogs } from "../chain/logs";
import { ETH, type EndpointDeployment } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import { Connection } from "./connection";
import type { TokenInfo } from "./tokens";

/** An application's record. contracts/interfaces/Types.sol documents the fields. */
export interface ApplicationRecord {
  id: bigint;
  owner: string;
  pendingOwner: string;
  signer: string;
  feeRecipient: string;
  minFee: bigint;
  cancelAfter: bigint;
  freezeAfter: bigint;
  frozen: boolean;
  head: bigint;
  tail: bigint;
  updatedAt: bigint;
  stateRoot: string;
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

  constructor(
    readonly deployment: EndpointDeployment,
    runner: Signer | Provider,
  ) {
    super(runner, deployment.chainId);
    this.endpoint = ProcessorEndpoint__factory.connect(deployment.address, this.provider);
  }

  async application(id: bigint): Promise<ApplicationRecord> {
    const app = await this.endpoint.getApplication(id);
    if (app.updatedAt === 0n) await this.refuse("UnknownApplication", { applicationId: id });
    const { owner, pendingOwner, signer, feeRecipient, minFee, cancelAfter, freezeAfter } = app;
    const { frozen, head, tail, updatedAt, stateRoot } = app;
    const terms = { owner, pendingOwner, signer, feeRecipient, minFee, cancelAfter, freezeAfter };
    return { id, ...terms, frozen, head, tail, updatedAt, stateRoot };
  }

  /** An application that still takes requests. */
  async activeApplication(id: bigint): Promise<ApplicationRecord> {
    const app = await this.application(id);
    if (app.frozen) await this.refuse("ApplicationFrozen", { applicationId: id });
    return app;
  }

  /** Every asset that was ever allowed, in the order of their short ids. */
  async listedTokens(): Promise<TokenInfo[]> {
    return Promise.all((await this.endpoint.listedTokens()).map((address) => this.tokens.info(address)));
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
        this.tokens.balanceOf(token.address, this.deployment.address),
      ]);
      const books = { balance, custody, claims, reservedFees, liabilities };
      return { token, allowed, readable: reported !== undefined, ...books, solvent: balance >= liabilities };
    };
    return Promise.all((await this.listedTokens()).map(read));
  }

  /** Refuses an asset that is unreadable or short: it can be neither deposited nor withdrawn. */
  async requireSound(tokenAddress: string): Promise<void> {
    if ((await this.tokens.balanceOf(tokenAddress, this.deployment.address)) === undefined) {
      await this.refuse("BalanceUnreadable", { tokenAddress });
    }
    const [balance, liabilities] = await this.endpoint.solvency(tokenAddress);
    if (balance < liabilities) await this.refuse("Insolvent", { tokenAddress, balance, liabilities });
  }

  /** Refuses an address at which funds would be lost. */
  async requireRecipient(recipient: string): Promise<void> {
    if ([ETH, getAddress(this.deployment.address)].includes(getAddress(recipient))) {
      await this.refuse("InvalidRecipient", { recipient });
    }
  }

  /** The endpoint's matching logs, from its deployment until now. */
  async logs(topics: TopicFilter): Promise<Log[]> {
    const { address, startBlock: fromBlock } = this.deployment;
    return allLogs(this.provider, { address, topics, fromBlock, toBlock: await this.provider.getBlockNumber() });
  }
}

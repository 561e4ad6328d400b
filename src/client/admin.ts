import { type BytesLike, type Log, type TransactionReceipt, ZeroAddress } from "ethers";
import { UserError, coded } from "../errors";
import { formatDuration } from "../input/values";
import { ETH } from "../protocol/types";
import { ContractError } from "./explain";
import type { HubConnection } from "./hub";
import { requireSoundConfig } from "./registration";
import { screenToken } from "./screen-token";

export interface ApplicationTerms {
  owner: string;
  signer: string;
  feeRecipient: string;
  minFee: bigint;
  /** In seconds. Left out, they are one day and seven days. */
  cancelAfter?: number;
  freezeAfter?: number;
  config: BytesLike;
}

/** A transaction's hash, or `undefined` if things were as asked already and nothing was sent. */
export type Change = string | undefined;

/** What the holders of roles, and the owners of applications, do. */
export class AdminClient {
  constructor(private readonly hub: HubConnection) {}

  async register(terms: ApplicationTerms): Promise<{ applicationId: bigint; transactionHash: string }> {
    const { config, cancelAfter = 0, freezeAfter = 0, ...people } = terms;
    requireLongDelay((await requireSoundConfig(config))?.upgradeDelay, freezeAfter || DEFAULT_FREEZE_AFTER);
    await this.hub.requireRecipient(terms.feeRecipient);
    const registration = { ...people, cancelAfter, freezeAfter };
    const receipt = await this.hub
      .send(this.hub.endpoint.registerApplication.populateTransaction(registration, config))
      .catch(nameRegistrar);
    const log = this.logOf(receipt, "ApplicationRegistered");
    const applicationId = BigInt(log.topics[1]);
    await this.hub.registrations.keep(applicationId, log);
    return { applicationId, transactionHash: receipt.hash };
  }

  async setSigner(applicationId: bigint, signer: string): Promise<Change> {
    if (same((await this.hub.application(applicationId)).signer, signer)) return undefined;
    return (await this.hub.send(this.hub.endpoint.setSigner.populateTransaction(applicationId, signer))).hash;
  }

  /** What is left out stays as it is. */
  async setFees(applicationId: bigint, fees: { feeRecipient?: string; minFee?: bigint }): Promise<Change> {
    const app = await this.hub.application(applicationId);
    const { feeRecipient = app.feeRecipient, minFee = app.minFee } = fees;
    if (same(feeRecipient, app.feeRecipient) && minFee === app.minFee) return undefined;
    if (!same(feeRecipient, app.feeRecipient)) await this.hub.requireRecipient(feeRecipient);
    return (await this.hub.send(this.hub.endpoint.setFees.populateTransaction(applicationId, feeRecipient, minFee)))
      .hash;
  }

  /** Address zero withdraws the offer. */
  async proposeOwner(applicationId: bigint, pendingOwner: string): Promise<Change> {
    if (same((await this.hub.application(applicationId)).pendingOwner, pendingOwner)) return undefined;
    return (await this.hub.send(this.hub.endpoint.proposeOwner.populateTransaction(applicationId, pendingOwner))).hash;
  }

  async acceptOwner(applicationId: bigint): Promise<Change> {
    const { owner, pendingOwner } = await this.hub.application(applicationId);
    if (pendingOwner === ZeroAddress) {
      if (owner === (await this.hub.signer.getAddress())) return undefined;
      throw new UserError(
        `Application ${applicationId} is not on offer.`,
        coded("notOnOffer", `Its owner, ${owner}, must first offer it.`, { owner }),
      );
    }
    return (await this.hub.send(this.hub.endpoint.acceptOwner.populateTransaction(applicationId))).hash;
  }

  /** Allowing refuses a token that is seen to rebase or to be ERC-777. */
  async setTokenAllowed(tokenAddress: string, allowed: boolean): Promise<Change> {
    if ((await this.hub.endpoint.isTokenAllowed(tokenAddress)) === allowed) return undefined;
    if (tokenAddress === ETH) throw new UserError("ETH is always allowed.", "To stop all deposits, run pause.");
    if (allowed) await screenToken(this.hub, tokenAddress);
    return (await this.hub.send(this.hub.endpoint.setTokenAllowed.populateTransaction(tokenAddress, allowed))).hash;
  }

  async setDepositsPaused(paused: boolean): Promise<Change> {
    if ((await this.hub.endpoint.depositsPaused()) === paused) return undefined;
    return (await this.hub.send(this.hub.endpoint.setDepositsPaused.populateTransaction(paused))).hash;
  }

  async recoverSurplus(tokenAddress: string, recipient: string): Promise<{ amount: bigint; transactionHash: string }> {
    await this.hub.requireRecipient(recipient, tokenAddress);
    const receipt = await this.hub.send(
      this.hub.endpoint.recoverSurplus.populateTransaction(tokenAddress, recipient),
      tokenAddress,
    );
    const amount = this.hub.endpoint.interface.parseLog(this.logOf(receipt, "SurplusRecovered"))?.args.amount as bigint;
    return { amount, transactionHash: receipt.hash };
  }

  private logOf({ logs }: TransactionReceipt, eventName: string): Log {
    const own = logs.filter(({ address }) => same(address, this.hub.deployment.address));
    return own.find((log) => this.hub.endpoint.interface.parseLog(log)?.name === eventName) as Log;
  }
}

/** The contract does not say which role it wants. */
function nameRegistrar(error: unknown): never {
  if (!(error instanceof ContractError) || error.code !== "AccessManagedUnauthorized") throw error;
  const cause = `${String(error.values.caller)} does not hold the registrar role.`;
  throw Object.assign(error, { message: cause });
}

/** The contract's, in seconds. */
const DEFAULT_FREEZE_AFTER = 7 * 86_400;

/** Otherwise a processor could stall through all of the delay, and nobody could leave meanwhile. */
function requireLongDelay(upgradeDelay: number | undefined, freezeAfter: number): void {
  if (upgradeDelay === undefined || upgradeDelay > freezeAfter) return;
  const [delay, freeze] = [upgradeDelay, freezeAfter].map((seconds) => formatDuration(BigInt(seconds)));
  throw new UserError(
    `The upgrade delay of ${delay} does not exceed the ${freeze} that a freeze waits.`,
    coded("shortUpgradeDelay", "Give a longer delay, so that users can always leave before new code runs."),
  );
}

const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

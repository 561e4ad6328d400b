import { AbiCoder, MaxUint256, getBytes, keccak256 } from "ethers";
import type { Transport } from "../../chain/transport";
import type { SubmittedRequest } from "../../protocol/types";
import { type ProcessorEndpoint, RequestLens__factory } from "../../typechain";
import type { ApplicationRecord } from "../application";
import type { Mirror } from "./mirror";

export interface OpenRequest {
  request: SubmittedRequest;
  state: "queued" | "parked";
}

/** What the contract says of an application at one block. */
export interface Facts {
  blockNumber: number;
  blockHash: string;
  app: ApplicationRecord;
  base: bigint;
}

export interface QueueVerdict {
  /** The requests that the chain has confirmed, oldest first. */
  open: OpenRequest[];
  /** Places in the queue whose request is not known. */
  missing: number[];
  /** Whether the open requests are all that there are. */
  isComplete: boolean;
  /** Whether one of the mirror's requests is not on this chain. */
  hadFalse: boolean;
}

/** What `RequestLens` answers. */
const STATES = [undefined, "queued", "parked"] as const;
/** Their arguments must fit in the 49,152 bytes that a creation may have. */
const REQUESTS_PER_CALL = 128;
/** `EndpointStorage.queues` in ProcessorEndpoint.sol. No view tells a cancelled request from a made-up one. */
const QUEUES_SLOT = 0xd3eeeda30429e248a46d526dca1030fa2e830297d36cb7999ae1618b06db1e00n + 2n;

const entrySlot = (mapping: bigint, key: bigint): bigint =>
  BigInt(keccak256(AbiCoder.defaultAbiCoder().encode(["uint256", "uint256"], [key, mapping])));

/**
 * Holds a mirror's requests against the contract at one block. The contract confirms each one, `head` and `tail` show
 * that no queued one is left out, and `queuedDeposits` that no parked one is.
 */
export class QueueCheck {
  private readonly states = new Map<string, OpenRequest["state"] | undefined>();
  private deposits?: Promise<[tokenAddress: string, queued: bigint][]>;

  constructor(
    private readonly provider: Transport,
    private readonly endpoint: ProcessorEndpoint,
    private readonly facts: Facts,
  ) {}

  /** Also drops the mirror's requests that have ended, or that never were. */
  async judge(mirror: Mirror): Promise<QueueVerdict> {
    const { head, tail } = this.facts.app;
    const candidates = [...mirror.requests.values()].sort((a, b) => Number(a.index - b.index));
    await this.ask(candidates.filter(({ id }) => !this.states.has(id)));

    const open: OpenRequest[] = [];
    const placed = new Set<number>();
    let hadFalse = false;
    for (const request of candidates) {
      const state = this.states.get(request.id);
      const isInQueue = request.index >= head && request.index < tail;
      if (state !== undefined) open.push({ request, state });
      else if (
        isInQueue &&
        (mirror.refunded.has(request.id) || (await isCancelled(this.provider, this.endpoint, request, this.facts)))
      ) {
        mirror.refunded.add(request.id);
      } else {
        hadFalse ||= isInQueue;
        mirror.requests.delete(request.id);
        continue;
      }
      placed.add(Number(request.index));
    }

    const places = Array.from({ length: Number(tail - head) }, (_, i) => Number(head) + i);
    const missing = places.filter((index) => !placed.has(index));
    return { open, missing, hadFalse, isComplete: missing.length === 0 && (await this.coversDeposits(open)) };
  }

  private async ask(requests: SubmittedRequest[]): Promise<void> {
    for (let start = 0; start < requests.length; start += REQUESTS_PER_CALL) {
      const some = requests.slice(start, start + REQUESTS_PER_CALL);
      const ids = some.map(({ id }) => id);
      const { data } = await new RequestLens__factory().getDeployTransaction(this.endpoint.target, some, ids);
      const answer = getBytes(await this.provider.call({ data, blockTag: this.facts.blockNumber }));
      if (answer.length !== some.length) throw new Error("the node does not simulate the creation of a contract");
      ids.forEach((id, i) => this.states.set(id, STATES[answer[i]]));
    }
  }

  /** Whether these requests hold all the deposits that the contract counts as queued or parked. */
  async coversDeposits(open: OpenRequest[]): Promise<boolean> {
    const { endpoint, facts } = this;
    const at = { blockTag: facts.blockNumber };
    const queuedOf = async (token: string): Promise<[string, bigint]> => [
      token,
      await endpoint.queuedDeposits(facts.app.id, token, at),
    ];
    this.deposits ??= endpoint.listedTokens(at).then((tokens) => Promise.all(tokens.map(queuedOf)));
    return (await this.deposits).every(([token, queued]) => depositsOf(open, token) === queued);
  }
}

/** Whether a request at or past the queue's head was cancelled, as against never having been on this chain. */
export async function isCancelled(
  provider: Transport,
  endpoint: ProcessorEndpoint,
  { applicationId, index, id }: SubmittedRequest,
  { base, blockNumber }: Pick<Facts, "base" | "blockNumber">,
): Promise<boolean> {
  const slot = entrySlot(entrySlot(QUEUES_SLOT, applicationId), index - base);
  return BigInt(await provider.getStorage(endpoint.target, slot, blockNumber)) === (BigInt(id) ^ MaxUint256);
}

export const depositsOf = (open: readonly OpenRequest[], tokenAddress: string): bigint =>
  open.reduce((sum, { request }) => sum + (request.tokenAddress === tokenAddress ? request.assetAmount : 0n), 0n);

// One account's balances from the application's service, which is believed only as far as the chain agrees.
import { getAddress } from "ethers";
import { blockHashOf } from "../../chain/blocks";
import { MAX_LAG } from "../../chain/horizon";
import { answerOf } from "../../chain/failures";
import { sleep } from "../../chain/waiting";
import { UserError } from "../../errors";
import { decodeText } from "../../input/text";
import { type BalanceProofs, areProven, balanceProofs } from "../../protocol/balance-proofs";
import { decodeDiff } from "../../protocol/diff";
import { applicationTopics, decodeApplicationEvent } from "../../protocol/events";
import { createStateHasher } from "../../protocol/hashing";
import type { ProvenBalance, PublicState } from "../../protocol/public-leaves";
import { isTooDense } from "../../protocol/snapshot";
import { presentOf, readApplication } from "../application";
import type { Hub } from "../history/reader";
import { download, serviceUrl } from "./download";
import type { Facts } from "./queue-check";

export interface Served {
  /** At a block no older than the call. */
  facts: Facts;
  /** It knows of the one account. */
  state: PublicState;
  /** The block at which the proofs hold. */
  servedAt: number;
  /** Whether the whole state is quick to read, if the service is right. */
  isSmall: boolean;
}

const ANSWER = { limit: 2 ** 20, totalMs: 5_000 };
/** How long to wait for the service to confirm a change to the account. */
const WAIT = { totalMs: 20_000, stepMs: 1_000 };
/** So few leaves are quicker to download than that is to wait for. */
const FEW_LEAVES = 50_000;
/** A service that is further behind than this has stopped. */
const MAX_BEHIND = 4 * MAX_LAG;

class Unfit extends UserError {}

/**
 * The service is some updates behind the chain, so its proofs are held against the root of its own block. The diffs since
 * then only tell whether to wait for newer proofs. No amount is taken from them, because no proof covers a position.
 * @param passOver Told of a service that answers, but falsely or too late.
 */
export async function servedBalances(
  hub: Hub,
  service: string,
  applicationId: bigint,
  account: string,
  passOver: (error: UserError) => void,
): Promise<Served | undefined> {
  const owner = getAddress(account).toLowerCase();
  const giveUpAt = Date.now() + WAIT.totalMs;
  let firstBlock: number | undefined;
  try {
    for (; ; await sleep(WAIT.stepMs)) {
      const proofs = await ask(service, owner);
      if (proofs === undefined) return undefined;
      const present = await presentOf(hub, applicationId);
      firstBlock ??= present.blockNumber;
      // What a frozen application shows decides whether its user exits, so it takes the whole state.
      if (present.app.frozen || proofs.applicationId !== applicationId) return undefined;
      if (!areProven(await createStateHasher(), owner, proofs)) throw new Unfit("Its proofs are false.");
      const proven = { state: stateOf(owner, proofs), isSmall: proofs.leaves <= FEW_LEAVES };
      if (proofs.stateRoot === present.app.stateRoot)
        return { ...proven, facts: present, servedAt: present.blockNumber };

      const servedAt = proofs.blockNumber;
      if (Math.abs(present.blockNumber - servedAt) > MAX_BEHIND) {
        throw new Unfit(`Its proofs are of block ${servedAt}, and the chain is at block ${present.blockNumber}.`);
      }
      if (servedAt <= present.blockNumber) {
        const facts = await factsAt(hub, applicationId, proofs);
        if (await isUntouched(hub, owner, proofs, present)) return { ...proven, facts: present, servedAt };
        // An account that changes in every update is shown as it was at some time during the call.
        if (servedAt >= firstBlock) return { ...proven, facts, servedAt };
      }
      if (proven.isSmall) return undefined;
      if (Date.now() > giveUpAt) throw new Unfit(`Its proofs are of block ${servedAt}, and have fallen behind.`);
    }
  } catch (error) {
    if (!(error instanceof Unfit)) throw error;
    return void passOver(error);
  }
}

/** A service that is down, is release 2's or has a confidential application gives none, and that needs no notice. */
async function ask(service: string, account: string): Promise<BalanceProofs | undefined> {
  const failed = (): UserError => new UserError("The service gave no proofs.");
  const body = await download(serviceUrl(service, `proofs/${account}`), failed, failed, ANSWER).catch(() => undefined);
  if (body === undefined) return undefined;
  try {
    const text = decodeText(body);
    return balanceProofs.parse(isTooDense(text) ? undefined : JSON.parse(text));
  } catch {
    throw new Unfit("Its proofs are malformed.");
  }
}

async function factsAt(hub: Hub, id: bigint, { blockNumber, stateRoot }: BalanceProofs): Promise<Facts> {
  const stored = await answerOf(hub.endpoint.getApplication(id, { blockTag: blockNumber }));
  const blockHash = await blockHashOf(hub.provider, blockNumber);
  if (stored?.stateRoot !== stateRoot || stored.updatedAt === 0n || blockHash === undefined) {
    throw new Unfit(`Its proofs lead to a root that the chain did not have at block ${blockNumber}.`);
  }
  return { ...(await readApplication(hub.endpoint, id, blockNumber)), blockNumber, blockHash };
}

/** Whether the node has the diffs from the proofs' block to the present, and none of them is about the account. */
async function isUntouched({ history }: Hub, account: string, proofs: BalanceProofs, present: Facts): Promise<boolean> {
  const range = { fromBlock: proofs.blockNumber + 1, toBlock: present.blockNumber };
  const positions = new Set(proofs.balances.map(({ position }) => position));
  let root = proofs.stateRoot;
  for (const log of await history.all(applicationTopics(["StateUpdated"], present.app.id), range)) {
    const event = decodeApplicationEvent(log);
    if (event?.name !== "StateUpdated") continue;
    for (const change of decodeDiff(event.diff)) {
      if ("position" in change ? positions.has(change.position) : "account" in change && change.account === account)
        return false;
    }
    root = event.stateRoot;
  }
  return root === present.app.stateRoot;
}

function stateOf(owner: string, { stateRoot, balances }: BalanceProofs): PublicState {
  const account = getAddress(owner);
  const proven = balances.flatMap(({ tokenAddress, amount, proof }): ProvenBalance[] =>
    amount === 0n ? [] : [{ account, tokenAddress: getAddress(tokenAddress), amount, proof }],
  );
  return { root: stateRoot, balancesOf: () => proven };
}

import { firstBlockAt } from "../../chain/blocks";
import { NodeError } from "../../chain/failures";
import { UserError } from "../../errors";
import { decodeDiff } from "../../protocol/diff";
import { applicationTopics, decodeApplicationEvent } from "../../protocol/events";
import type { Confidential } from "../../protocol/manifest";
import type { PublicState } from "../../protocol/public-leaves";
import { decodeHeader } from "../../protocol/sealed/crowds";
import { readApplication } from "../application";
import { type Description, UnreadableManifestError, describeConfig } from "../description";
import type { Registrations } from "../registration";
import type { Hub } from "../history/reader";
import type { StateReader } from "../state/reader";

export interface Reader extends Hub {
  registrations: Registrations;
  states: StateReader;
}

/** `unknown`: the node has lost all that would tell. */
export type Terms = Confidential | "public" | "unknown";

/** Whether an application is confidential. Where its manifest is out of reach, each update and each snapshot says so. */
export async function findTerms(hub: Reader, applicationId: bigint): Promise<Terms> {
  // Where the registration is pruned, looking for it takes dozens of calls. A state that is at hand takes few or none.
  const proven = hub.states.lastProven(applicationId);
  if (proven !== undefined && BigInt(proven.root) !== 0n) return inLeaves(proven);
  const given = hub.states.options.snapshot === undefined ? undefined : await inState(hub, applicationId);
  if (given !== undefined && given !== "unknown") return given;

  const registered = termsIn(await hub.registrations.describe(applicationId));
  return registered ?? (await inLastUpdate(hub, applicationId)) ?? given ?? inState(hub, applicationId);
}

function termsIn({ confidential, unknown }: Description): Terms | undefined {
  if (unknown instanceof UnreadableManifestError) throw unknown;
  return confidential === false ? "public" : confidential;
}

const inLeaves = ({ sealed }: PublicState): Terms =>
  sealed ? { publicKey: sealed.publicKey, crowdSize: sealed.crowdSize } : "public";

/** Before the first update, `updatedAt` is the time of the registration. */
async function inLastUpdate({ provider, endpoint, history }: Hub, id: bigint): Promise<Terms | undefined> {
  const updatedAt = Number((await readApplication(endpoint, id)).app.updatedAt);
  const [fromBlock, toBlock] = [await firstBlockAt(provider, updatedAt), await firstBlockAt(provider, updatedAt + 1)];
  const topics = applicationTopics(["ApplicationRegistered", "StateUpdated"], id);
  const event = (await history.find(topics, { fromBlock, toBlock }))?.map(decodeApplicationEvent)[0];
  if (event?.name === "ApplicationRegistered") return termsIn(describeConfig(event.config));
  if (event?.name !== "StateUpdated") return undefined;
  const first = decodeDiff(event.diff).at(0);
  if (first?.kind !== "sealed") return "public";
  const { publicKey, crowdSize } = decodeHeader(first.data);
  return { publicKey, crowdSize };
}

async function inState({ states }: Reader, applicationId: bigint): Promise<Terms> {
  try {
    const { app, state } = await states.read(applicationId, ["state"]);
    // A public root stays empty while every request fails. A confidential one has its header from the first update on.
    return app.head === 0n ? "unknown" : inLeaves(state);
  } catch (error) {
    if (error instanceof UserError && !(error instanceof NodeError)) return "unknown";
    throw error;
  }
}

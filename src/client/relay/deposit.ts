import { poll } from "../../chain/waiting";
import { formatTime } from "../../input/values";
import { submittedRequests } from "../../protocol/events";
import { sentBy } from "../history/reader";
import type { HubConnection } from "../hub";
import { type RequestInput, type Submission, signRequest } from "../submit";
import { type RelayApi, RelayError } from "./api";

/** How long our node may take to show what the relay's has mined. */
const LAG_MS = 30_000;

/** Has a relay sponsor a deposit. Only the endpoint's log counts as proof that it did. */
export async function depositThrough(relay: RelayApi, hub: HubConnection, input: RequestInput): Promise<Submission> {
  const { provider, deployment } = hub;
  const { authorization, ...signed } = await signRequest(hub, input);
  const fromBlock = (await provider.getBlockNumber()) + 1;
  const asked = signed.request;
  const look = async (): Promise<Submission | undefined> => {
    for (const log of await hub.history.all(sentBy(asked.applicationId, asked.sender), { fromBlock })) {
      const [request] = submittedRequests(deployment.address, [log]);
      const fields = ["tokenAddress", "assetAmount", "payload"] as const;
      if (fields.some((field) => request[field] !== asked[field])) continue;
      hub.states.met.set(request.id, { request, blockNumber: log.blockNumber });
      return { request, transactionHash: log.transactionHash, authorization };
    }
    return undefined;
  };

  const failure = await relay.deposit(signed).catch((error: RelayError) => error);
  let unseen = "the chain does not show it.";
  const found = await poll(look, { timeoutMs: failure === undefined ? LAG_MS : 0, pollMs: hub.provider.pollMs }).catch(
    (error: unknown) => void (unseen = `that could not be checked: ${provider.reasonOf(error)}`),
  );
  if (found !== undefined) return found;
  throw new RelayError(
    failure?.message ?? `The relay says that it queued the deposit, but ${unseen}`,
    `It holds the signed deposit, and can queue it until ${formatTime(asked.deadline)}. ` +
      "Until then, check the balances before you deposit again, and do not deposit by another way.",
    failure?.code ?? "noAnswer",
    undefined,
    undefined,
    { holdsDeposit: true },
  );
}

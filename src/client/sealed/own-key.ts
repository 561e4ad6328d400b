// The state does not tell a newcomer from an account with another key. The account's own requests do.
import { coded } from "../../errors";
import { submittedRequests } from "../../protocol/events";
import { ViewingKeyError } from "../../protocol/public-leaves";
import { HEADERS, startsWith } from "../../protocol/sealed/payload";
import type { SubmittedRequest } from "../../protocol/types";
import type { HubConnection } from "../hub";
import { publicStatus } from "../requests";
import { HistoryError, sentBy } from "../history/reader";
import { openBalances } from "./balances";
import { OpensNothingError } from "./secrecy";

/** A newcomer pays for the whole search, and to miss a change of key costs only a request's fee. */
const MAX_PAGES = 8;

/** Refuses a viewing key that the account is known not to have, since a request that is sealed with it would fail. */
export async function refuseOldKey(hub: HubConnection, applicationId: bigint, account: string): Promise<void> {
  try {
    for await (const request of sealedRequests(hub, applicationId, account)) {
      const envelope = await hub.secrecy.reopen(request);
      if (envelope?.order === "replace") return;
      if (envelope !== undefined || (await publicStatus(hub, request.id)).state !== "completed") continue;
      return void (await openBalances(hub, await hub.states.read(applicationId, ["state"]), account));
    }
  } catch (error) {
    if (error instanceof HistoryError) return;
    if (!(error instanceof OpensNothingError)) throw error;
    const cause = `${account} has another viewing key in application ${applicationId}, so the request would fail.`;
    throw new ViewingKeyError(cause, coded("otherViewingKey", "Use that key. If it is lost, replace it."));
  }
}

/** Newest first. */
async function* sealedRequests(hub: HubConnection, id: bigint, account: string): AsyncGenerator<SubmittedRequest> {
  for await (const { logs } of hub.history.pages(sentBy(id, account), { newestFirst: true, maxPages: MAX_PAGES })) {
    const requests = submittedRequests(hub.deployment.address, logs.reverse());
    yield* requests.filter(({ payload }) => startsWith(payload, HEADERS.request));
  }
}

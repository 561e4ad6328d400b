import type { HubConnection } from "../../client/hub";
import { requestStatus } from "../../client/requests";
import { settingInWords } from "./control";
import type { Delivery } from "./delivery";
import { show } from "../../input/amounts";
import { type NextStep, type Step, commandOf } from "./transfer";

/** Where a delivery came from, and where it arrived. */
export interface Route {
  hub: HubConnection;
  hubNetwork: string;
  /** The user's network, if the config has it. */
  homeNetwork: string | undefined;
  /** The user's address there, if it is known. */
  user: string | undefined;
  /** The bridge's name. */
  via: string;
}

/** What a delivery's command did, and what became of its request. It is the same for every bridge. */
export async function hubSteps(route: Route, delivery: Delivery): Promise<Step[]> {
  const { account, arrived, failure, request, transactionHash } = delivery;
  const command = { stage: "command", network: route.hubNetwork, transactionHash };
  if (failure !== undefined) {
    const kept = `${show(arrived)} is in the remote account ${account}. Its user can bring it home.`;
    const next = arrived.amount > 0n ? fromHome(route, kept, "claim") : { advice: failure.remedy ?? "Send it again." };
    return [{ ...command, state: "failed", detail: failure.message, next }];
  }
  const next = delivery.cancelledRequestId
    ? fromHome(route, "Its user can bring the refund home.", "claim")
    : undefined;
  const done: Step = { ...command, state: "done", detail: await effectOf(route.hub, delivery), next };
  return request === undefined ? [done] : [done, await requestStep(route, request.id)];
}

async function effectOf(hub: HubConnection, delivery: Delivery): Promise<string> {
  const { account, request, sentHome, paidOut, cancelledRequestId } = delivery;
  if (sentHome) return `${account} sent ${show(sentHome)} home.`;
  if (paidOut) return `${account} paid ${show(paidOut)} to ${paidOut.recipient}.`;
  if (request === undefined) return settingInWords(delivery) ?? `${account} cancelled request ${cancelledRequestId}.`;
  const deposit = { token: await hub.tokens.info(request.tokenAddress), amount: request.assetAmount };
  return `${account} queued a request${deposit.amount > 0n ? ` with ${show(deposit)}` : ""}.`;
}

async function requestStep(route: Route, requestId: string): Promise<Step> {
  const { hub, hubNetwork: network } = route;
  const { request, state, withdrawals, ...status } = await requestStatus(hub, requestId);
  const reason = status.reason ?? (status.sealed && state === "failed" ? "Its reason is sealed." : undefined);
  const step = { stage: "request", network, requestId, detail: `${requestId}: ${state}.${reason ? ` ${reason}` : ""}` };

  if (state === "parked" || (state === "queued" && (await hub.application(request.applicationId)).frozen)) {
    const advice = "It can no longer be completed. Anyone can refund it.";
    return { ...step, state: "stuck", next: { advice, command: commandOf("refund", { request: requestId }), network } };
  }
  if (state === "queued") {
    const command = commandOf("process", { app: request.applicationId });
    return {
      ...step,
      state: "waiting",
      next: { advice: "It waits for the application's processor.", command, network },
    };
  }
  const completed = state === "completed";
  const owed = completed ? withdrawals.some(({ receiver }) => receiver === request.sender) : request.assetAmount > 0n;
  const advice = `The ${completed ? "withdrawal" : "deposit"} became a claim. Its user can bring it home.`;
  return { ...step, state: completed ? "done" : "failed", next: owed ? fromHome(route, advice, "claim") : undefined };
}

function fromHome({ homeNetwork: network, user, via }: Route, advice: string, task: string): NextStep {
  return network === undefined ? { advice } : { advice, command: commandOf(task, { via }), network, user };
}

import { EndpointClient, type TokenAmount } from "../../src/client";
import { FEW_PAGES } from "../../src/client/history/reader";
import { queuedRequests } from "../../src/client/holdings";
import { ledgerActionOf, recipientIn } from "../../src/client/ledger-payload";
import { unbundled } from "../../src/client/relay/bundles";
import type { SubmittedRequest } from "../../src/protocol/types";
import type { TaskContext } from "../runtime/context";
import { type CodeReport, codeOf, operatorFlags } from "./code";
import { accountFlag, appFlag } from "./shared";

// What to tell a user whose request is queued. A hint is worth few calls, and a failure to find one fails no task.

const HINT_APPLICATIONS = 10n;

/** Their application is most likely a ledger, so its registration is worth no search. */
const LEDGER_TASKS = ["deposit", "transfer", "pay", "withdraw"];

/** `command` is the task that settles the queue as it stands. Without one, `advice` says what does. */
type Settling = { command?: string; advice?: string };

export async function howToSettle(context: TaskContext, applicationId: bigint, code?: CodeReport): Promise<Settling> {
  const hub = context.hub();
  const waits = { advice: `It waits for the processor of application ${applicationId}.` };
  return orElse<Settling>(waits, async () => {
    const chain = await hub.chain();
    const client = new EndpointClient(await context.deployment(hub), chain.provider, context.clientOptions());
    const { signer } = await client.application(applicationId);
    if (!chain.accounts.includes(signer)) return waits;
    const from = accountFlag("from", signer, chain);
    const bounds = { maxPages: LEDGER_TASKS.includes(context.task) ? 0 : FEW_PAGES, bisect: false };
    code ??= codeOf(await client.registrations.describe(applicationId, bounds));
    if (code.kind === "unknown" && code.hasManifest) return waits;
    if (code.kind === "unknown") code = { ...code, confidential: await client.secrecy.termsOf(applicationId) };
    const flags = operatorFlags(code);
    if (flags.length === 0) return { command: `process${appFlag(applicationId)}${from}` };
    const command = context.command(`process --app ${applicationId}${from}`, hub);
    if (code.confidential) {
      return {
        advice: `Application ${applicationId} is confidential. To settle it, add its ${flags.join(" and ")} to ${command}`,
      };
    }
    const why = code.kind === "wasm" ? "'s module is not on chain" : " is not a ledger";
    return { advice: `Application ${applicationId}${why}. To settle it, add --module and its file to ${command}` };
  });
}

/** Suggests the processor where the user can run it, and otherwise a later look at the request. */
export async function suggestSettling(
  context: TaskContext,
  applicationId: bigint,
  requestId?: string,
  code?: CodeReport,
): Promise<void> {
  const { command, advice } = await howToSettle(context, applicationId, code);
  if (advice !== undefined) context.out.line(advice);
  const next = command ?? (requestId && `status --request ${requestId}`);
  if (next !== undefined) context.next(next, context.hub());
}

/** The oldest queued withdrawal that will become a claim of `payee`, in the first applications. */
export function queuedWithdrawal(
  hub: EndpointClient,
  payee: string,
  tokenAddress?: string,
): Promise<(TokenAmount & { request: SubmittedRequest }) | undefined> {
  return orElse(undefined, async () => {
    const [count, tokens] = await Promise.all([hub.endpoint.applicationCount(), hub.listedTokens()]);
    for (let id = 1n; id <= count && id <= HINT_APPLICATIONS; id++) {
      const { head, tail, frozen } = await hub.application(id);
      if (head === tail || frozen) continue;
      const queued = queuedRequests(await hub.states.readAvailable(id, ["open"]));
      for (const request of unbundled(hub.deployment, queued, payee)) {
        const action = ledgerActionOf(request.payload);
        if (action?.type !== "withdraw" || (recipientIn(request.payload) ?? request.sender) !== payee) continue;
        const token = tokens.at(action.tokenId);
        if (token && token.address === (tokenAddress ?? token.address))
          return { request, token, amount: action.amount };
      }
    }
    return undefined;
  });
}

async function orElse<T>(fallback: T, find: () => Promise<T>): Promise<T> {
  try {
    return await find();
  } catch {
    return fallback;
  }
}

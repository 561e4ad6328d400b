import { sha256 } from "ethers";
import type { EndpointClient } from "../../src/client";
import { publicStatus } from "../../src/client/requests";
import { NodeError } from "../../src/chain/failures";
import { mapFileOf, placesIn, readMap } from "../../src/compiler/source-map";
import { UserError } from "../../src/errors";
import type { Trace } from "../../src/host/trace";
import { textIn } from "../../src/input/text";
import { parseCount, parseRequestId } from "../../src/input/values";
import { traceRequest } from "../../src/processor/tracer";
import type * as defined from "../definitions/trace";
import type { ActionOf } from "../runtime/define-task";
import { followOptions, noticeLogger } from "./following";
import { type Shown, linesOf } from "./trace-words";

const MAX_CALLS = 100_000;

export const trace: ActionOf<typeof defined.trace> = async (args, context) => {
  const { out } = context;
  const id = parseRequestId(args.request);
  const limit = parseCount(args.limit, "number of calls", { most: MAX_CALLS });
  const client = await context.client();
  const app = args.app ?? (await applicationOf(client, id));
  const options = followOptions({ ...args, app }, context, false);
  const { applicationId, module } = options;
  const { frozen } = await client.application(applicationId);
  const { update, queuedBehind, bundleId, submittedAt, ...found } = await traceRequest({
    ...{ ...options, id, limit, deployment: client.deployment, provider: client.provider },
    logger: noticeLogger(context),
    onProgress: (done, total) => out.scanning(done, total),
  });

  const given = module && sha256(module);
  const map = given && readMap(args.module as string, given);
  const placesOf = map ? placesIn(map) : undefined;
  const notes = new Set<string>();
  const shown = ({ offsets, messages, ...each }: Trace): Shown => {
    const isGiven = each.moduleHash === given;
    if (given && each.moduleHash && !isGiven) {
      notes.add(`${args.module} is not the module that ran, which has the hash ${each.moduleHash}.`);
    } else if (given && offsets && !placesOf) {
      notes.add(`To see where it failed, build it with app:build, which writes ${mapFileOf(args.module as string)}.`);
    }
    return {
      ...each,
      text: each.result && textIn(each.result),
      notices: each.notices.map((notice) => ({ ...notice, text: textIn(notice.data) })),
      trace: offsets && isGiven ? placesOf?.(offsets) : undefined,
      messages: messages?.map(shown),
    };
  };
  const result = { applicationId, bundleId, submittedAt, update, queuedBehind, ...shown(found) };
  const differs = [found, ...(found.messages ?? [])].some(({ difference }) => difference !== undefined);
  for (const line of linesOf({ ...result, differs })) out.line(line);
  if (frozen && !update) notes.add(`Application ${applicationId} is frozen, so no processor will run it.`);
  for (const note of notes) out.notice(note);
  return { ...result, differs };
};

/** Only a request has logs under its id. */
async function applicationOf(client: EndpointClient, id: string): Promise<string | undefined> {
  try {
    return String((await publicStatus(client, id)).request.applicationId);
  } catch (error) {
    if (error instanceof UserError && !(error instanceof NodeError)) return undefined;
    throw error;
  }
}

// Where `history`, `query` and `session:list` get their answers: from the application's service, or from a replay of the chain.
import { join } from "node:path";
import type { EndpointClient } from "../../src/client";
import { serviceOf } from "../../src/client/service";
import { UserError } from "../../src/errors";
import { parseApplicationId } from "../../src/input/values";
import type { Verifier } from "../../src/processor/verifier";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import { cacheDirOf } from "../runtime/state";
import { appFlag } from "./shared";

interface SourceArgs {
  app: string;
  replay: boolean;
  module?: string;
  secretFile?: string;
  pending?: boolean;
}

export interface Source extends Pick<Verifier, "events" | "query" | "sessions"> {
  kind: "service" | "replay";
}

const REPLAY_FLAGS = ["replay", "module", "secretFile"];

export async function fromSource<T>(
  args: SourceArgs,
  context: TaskContext,
  client: EndpointClient,
  read: (source: Source) => Promise<T>,
): Promise<T> {
  const applicationId = parseApplicationId(args.app);
  const isNamed = context.givenState.service !== undefined;
  if (isNamed) refuseFlags(args, REPLAY_FLAGS, "does not go with --service", "Leave one of them out.");
  await client.application(applicationId);
  const isSealed = args.secretFile === undefined && (await client.secrecy.termsOf(applicationId)) !== undefined;

  const wantsReplay = args.replay || args.module !== undefined || args.secretFile !== undefined;
  if (!wantsReplay && serviceOf(client, applicationId) !== undefined) {
    try {
      return await read({
        kind: "service",
        events: (query) => client.eventPage(applicationId, query),
        query: ({ payload, ...options }) => client.query(applicationId, payload, options),
        sessions: (account) => client.sessions(applicationId, { account }),
      });
    } catch (error) {
      const isAbsent = error instanceof UserError && ["serviceSilent", "serviceRefuses"].includes(error.code ?? "");
      if (!isAbsent || isNamed || isSealed || args.pending) throw error;
      context.out.notice(`${error.message} Replaying the application from the chain.`);
    }
  }
  refuseFlags(
    args,
    ["pending"],
    "needs the processor's service",
    "Give its address with --service, or leave --pending out.",
  );
  if (isSealed) {
    throw new UserError(
      `Application ${applicationId} is confidential, so only its service or its operator can read it.`,
      "Give --service, and --viewing-key unless the account's wallet is here. Its operator can give --secret-file.",
    );
  }
  return fromReplay(args, context, client, read);
}

async function fromReplay<T>(
  args: SourceArgs,
  context: TaskContext,
  { deployment, provider }: EndpointClient,
  read: (source: Source) => Promise<T>,
): Promise<T> {
  const [{ Verifier }, { followOptions, noticeLogger }] = [
    await import("../../src/processor/verifier"),
    await import("./following"),
  ];
  const { hre, out, givenState } = context;
  const options = followOptions(args, context, false);
  const { applicationId } = options;
  const cacheDir = cacheDirOf(hre.config, context.hub().name, givenState);
  const dataDir =
    cacheDir && join(cacheDir, "replays", [deployment.chainId, deployment.address, applicationId].join("-"));
  const usualAdvice = out.meter.advice;
  out.meter.advice = "The next run goes on from this one, and --service <URL> spares it.";
  const verifier = await Verifier.open({
    ...{ ...options, deployment, provider, dataDir, feed: true },
    logger: noticeLogger(context),
    onProgress: (done, total) => out.scanning(done, total),
  });
  try {
    const { lie, unconfirmed } = await verifier.verify();
    out.meter.advice = usualAdvice;
    if (lie) {
      throw new UserError(
        `Update ${lie.update} of application ${applicationId} is not what a replay gives.`,
        `If its code is not on chain, give the right file with --module. For the details, run app:verify${appFlag(applicationId)}.`,
      );
    }
    if (unconfirmed > 0) out.notice("The newest updates are left out, since they are not confirmed yet.");
    return await read({
      kind: "replay",
      events: (query) => verifier.events(query),
      query: (query) => verifier.query(query),
      sessions: (account) => verifier.sessions(account),
    });
  } finally {
    await verifier.close();
  }
}

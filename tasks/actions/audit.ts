import { counted } from "../../src/input/text";
import { ifGiven, parseListenAddress, parsePort } from "../../src/input/values";
import type { Lie, Unjudged } from "../../src/processor/auditor";
import { Cosigner } from "../../src/processor/cosign/cosigner";
import type { Logger } from "../../src/processor/logger";
import { wordsOf } from "../../src/processor/summary";
import { type Verdict, Verifier } from "../../src/processor/verifier";
import type * as defined from "../definitions/audit";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { asDaemon, followOptions, jsonLogger, noticeLogger, serviceAt, verdictLogger } from "./following";

type Args = ArgsOf<typeof defined.verifyApplication.params>;

/** So that 1 always means a lie. */
const NO_VERDICT = 2;

const HANGS_ON: Record<Unjudged["cause"], string> = {
  room: "the room and the time that the update had",
  release: "whether the processor of that time knew this operation, such as a bundle or a session key's grant",
  token: "how a token stood at the time",
  listing: "when a token was listed",
  time: "the processor's clock",
  engine: "a JavaScript engine's wording",
};

export const verifyApplication: ActionOf<typeof defined.verifyApplication> = async (args, context) => {
  const { applicationId, verdict } = await reachVerdict(args, context).catch(async (thrown: unknown) => {
    throw TaskFailure.of(await context.explain(thrown), { verdict: "none" }, NO_VERDICT);
  });
  if (verdict === undefined) return { applicationId, verdict: "none" };
  if (!args.watch) report(verdict, applicationId, context);
  const result = { applicationId, verdict: verdict.lie ? "lie" : "passed", ...verdict };
  if (verdict.lie === undefined) return result;
  const remedy =
    "Its signer posted what the code does not give. Deposit nothing more, and tell the owner, who can freeze it.";
  throw new TaskFailure(accusation(verdict.lie), [caveatOf(verdict), remedy].filter(Boolean).join(" "), result);
};

export const cosign: ActionOf<typeof defined.cosign> = async (args, context) => {
  const options = followOptions(args, context);
  const { applicationId, confirmations } = options;
  const [port, place] = [ifGiven(args.port, parsePort), parseListenAddress(args.serve)];
  const logger = await jsonLogger(applicationId, context);
  const stateRoot = await asDaemon({
    port,
    logger,
    confirmations,
    serve: async () => (await import("../../src/processor/cosign/service")).CosignerService.start(place),
    open: async () => {
      const [deployment, chain] = [await context.deployment(), await context.chain()];
      const signer = await chain.readySigner(args.from);
      return Cosigner.open({ ...options, deployment, provider: chain.provider, signer, logger });
    },
    watch: async (cosigner, signal) => void (await cosigner.watch({ signal, onVerdict: verdictLogger(logger) })),
  });
  return { applicationId, stateRoot };
};

async function reachVerdict(args: Args, context: TaskContext): Promise<{ applicationId: bigint; verdict?: Verdict }> {
  if (!args.watch) refuseFlags(args, ["port", "serve"], "needs --watch", "Add --watch.");
  const options = followOptions(args, context, args.watch);
  const { applicationId, confirmations } = options;
  const open = async (logger: Logger): Promise<Verifier> => {
    const [deployment, { provider }] = [await context.deployment(), await context.chain()];
    return Verifier.open({
      ...options,
      deployment,
      provider,
      logger,
      feed: args.serve !== undefined,
    });
  };
  if (!args.watch) {
    const verifier = await open(noticeLogger(context));
    return { applicationId, verdict: await verifier.verify().finally(() => verifier.close()) };
  }

  const [port, place] = [ifGiven(args.port, parsePort), ifGiven(args.serve, parseListenAddress)];
  const logger = await jsonLogger(applicationId, context);
  const onVerdict = verdictLogger(logger);
  let verdict: Verdict | undefined;
  const watch = async (verifier: Verifier, signal: AbortSignal): Promise<void> => {
    verdict = await verifier.watch({ signal, onVerdict });
  };
  await asDaemon({ port, serve: serviceAt(place), logger, confirmations, open: () => open(logger), watch });
  return { applicationId, verdict };
}

function report(verdict: Verdict, applicationId: bigint, { out }: TaskContext): void {
  const { lie, updates, requests, blockNumber, unjudged, unjudgedCount, unconfirmed } = verdict;
  const passed = `${counted(updates, "update")} with ${counted(requests, "request")}`;
  if (lie) out.line(`Application ${applicationId}: ${passed} passed before the first that is wrong.`);
  else out.line(`Application ${applicationId}: no lie in ${passed}, up to block ${blockNumber}.`);

  const earlier = unjudgedCount - unjudged.length;
  if (unjudgedCount > 0) {
    out.line(
      `${counted(unjudgedCount, "failure")} cannot be judged${earlier > 0 ? `, ${earlier} from earlier runs` : ""}.`,
    );
  }
  for (const { update, requestId, said, cause } of unjudged) {
    out.line(`  Update ${update}, request ${requestId}: ${said}. It hangs on ${HANGS_ON[cause]}.`);
  }
  if (lie) return;
  if (unconfirmed > 0)
    out.line(`Not checked: ${counted(unconfirmed, "request")} in updates that are not confirmed yet.`);
  const caveat = caveatOf(verdict);
  if (caveat !== undefined) out.line(caveat);
}

const accusation = (lie: Lie): string =>
  `Update ${lie.update} is wrong, in transaction ${lie.transactionHash} of block ${lie.blockNumber}. ${wordsOf(lie)}`;

function caveatOf({ code }: Verdict): string | undefined {
  if (code === undefined || code.namedOnChain) return undefined;
  return code.kind === "javascript"
    ? "The chain does not name this application's code, so this verdict holds for the module that you gave."
    : "The chain does not name this application's code, so this verdict holds if it is a ledger. If not, give --module.";
}

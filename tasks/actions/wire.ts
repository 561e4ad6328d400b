import { resolve } from "node:path";
import { shellWord } from "../runtime/common-flags";
import { confirmAtTerminal, isAtTerminal } from "../runtime/confirm";
import type { ActionOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import {
  type RoutedCall,
  describeCall,
  isPermanent,
  rehearseCalls,
  routeCalls,
  sendCalls,
} from "../../src/operations/wiring/calls";
import { callJson } from "../../src/operations/admin/calls";
import type { Finding } from "../../src/operations/wiring/types";
import type * as defined from "../definitions/wire";
import { deliver } from "./delivery";
import { open } from "./sites";
import { remedyOf } from "../runtime/remedies";

const STATUS_WORDS = { pass: "pass", fail: "FAIL", unchecked: "not checked" } as const;

export const wire: ActionOf<typeof defined.wire> = async (args, context) => {
  const { out } = context;
  const { sites, wiring } = await open(args.layerzeroConfig, context, false);
  const { calls: planned, warnings } = await wiring.plan();
  const calls = routeCalls(planned);
  const result = (): object => ({
    dryRun: args.dryRun,
    sent: calls.filter(({ transactionHash }) => transactionHash !== undefined).length,
    calls: calls.map(callJson),
    warnings,
    files: [],
  });

  for (const { site, action } of calls) {
    if (action !== "send" && site.live) (await context.network(site.name).chain()).requireReadableKeys();
  }
  await rehearseCalls(calls);
  for (const call of calls) {
    out.line(describeCall(call));
    out.line(`  - ${call.current}`);
    out.line(`  + ${call.wanted}`);
  }
  for (const warning of warnings) out.notice(`Warning: ${warning}`);
  if (!args.dryRun) {
    const strands = warnings.length > 0 && !args.force;
    const risk = "This change can strand messages in flight.";
    if (strands && (args.yes || !isAtTerminal())) {
      throw new TaskFailure(risk, "Wait until they are delivered, or add --force. Nothing was sent.", result());
    }
    const permanent = calls.filter((call) => call.action === "send" && isPermanent(call)).map(describeCall);
    const doubts = [...(strands ? [risk] : []), ...permanent.map((setting) => `${setting} cannot be undone.`)];
    if (doubts.length > 0) await confirmAtTerminal(doubts.join("\n"), args);
    for (const { site, from, action } of calls) {
      if (action === "send" && site.live) await (await context.network(site.name).chain()).readySigner(from);
    }
    await sendCalls(calls, (call) => out.line(`Sent: ${describeCall(call)}`)).catch(async (error: unknown) => {
      const failure = await context.explain(error);
      throw new TaskFailure(
        failure.message,
        `${remedyOf(failure)} A rerun of wire sends only what is left.`.trim(),
        result(),
      );
    });
  }

  const directory = resolve(context.hre.config.paths.root, args.outDir);
  if (calls.length === 0) out.line("Nothing to send: the chains match the config.");
  else
    out.line(
      `Transactions ${args.dryRun ? "that a run without --dry-run would send" : "sent"}: ${count(calls, "send")}.`,
    );
  const delivered = await deliver(context, calls, { directory, sites, topic: [], title: "Wiring", warnings });
  if (count(calls, "wait") > 0)
    out.line(`Calls that wait for those: ${count(calls, "wait")}. Run wire again once they are executed.`);
  else if (count(calls, "propose") > 0) out.line("Not done yet. Run wire again once they are executed.");
  else if (!args.dryRun)
    context.next(`wire:check${args.layerzeroConfig ? ` --layerzero-config ${shellWord(args.layerzeroConfig)}` : ""}`);
  return { ...result(), ...delivered };
};

const count = (calls: RoutedCall[], action: RoutedCall["action"]): number =>
  calls.filter((call) => call.action === action).length;

export const check: ActionOf<typeof defined.check> = async (args, context) => {
  const { out } = context;
  const { wiring } = await open(args.layerzeroConfig, context, true);
  const findings = await wiring.check();
  for (const subject of new Set(findings.map((finding) => finding.subject))) {
    const rows = findings
      .filter((finding) => finding.subject === subject)
      .map(({ check, status, detail }) => [check, STATUS_WORDS[status], detail]);
    out.line(subject);
    await out.table(["Check", "Result", "Detail"], rows.flatMap(wrap), "left");
  }

  const having = (status: Finding["status"]): Finding[] => findings.filter((finding) => finding.status === status);
  const failures = having("fail");
  const result = { passed: having("pass").length, failed: failures.length, unchecked: having("unchecked").length };
  out.line(`${result.passed} passed, ${result.failed} failed, ${result.unchecked} not checked.`);
  if (failures.length === 0) return { ...result, findings };
  const [first] = failures;
  throw new TaskFailure(
    `${first.subject}, ${first.check}: ${first.detail}${failures.length > 1 ? ` (and ${failures.length - 1} more)` : ""}.`,
    `Mend the config if the fault is there, then run ${context.command("wire")}`,
    { ...result, findings },
  );
};

/** Continues a long detail on further rows, so that the table fits a terminal. */
function wrap([check, result, detail]: string[]): string[][] {
  const lines = detail.match(/\S.{0,65}(?=\s|$)|\S+/g) ?? [""];
  return lines.map((line, i) => (i === 0 ? [check, result, line] : ["", "", line]));
}

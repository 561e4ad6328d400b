import { resolve } from "node:path";
import { type AccountHistory, type HistoryLine, historyCsv, historyOf } from "../../src/client/statement";
import { whyUnchecked } from "../../src/client/statement/check";
import { plainTime } from "../../src/client/statement/csv";
import { UserError, messageOf } from "../../src/errors";
import { formatAmount, wholeTokens } from "../../src/input/amounts";
import { parsePeriod } from "../../src/input/dates";
import { checkWritable, writeTextFile } from "../../src/input/files";
import { textIn } from "../../src/input/text";
import { ifGiven, parseApplicationId, parseHex } from "../../src/input/values";
import type * as defined from "../definitions/reading";
import type { ActionOf } from "../runtime/define-task";
import type { Output } from "../runtime/output";
import { fromSource } from "./read-source";
import { amountJson, showData, tokenJson } from "./shared";

export const history: ActionOf<typeof defined.history> = async (args, context) => {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const period = parsePeriod(args, { since: "--since", until: "--until" });
  const file = ifGiven(args.csv, resolve);
  if (file !== undefined) writing(file, checkWritable);
  const account = (await context.chain()).address(args.account ?? args.from);
  const client = await context.client();

  const [source, found] = await fromSource(args, context, client, async ({ kind, events }) => {
    return [kind, await historyOf(client, events, { account, ...period })] as const;
  });
  const doubt = source === "service" ? await whyUnchecked(client, applicationId, found) : undefined;
  if (file !== undefined) writing(file, () => writeTextFile(file, historyCsv(found)));

  const { since, until, blockNumber, knownFromBlock, assets, lines } = found;
  if (knownFromBlock !== undefined)
    out.notice(`Warning: the ${source} lacks the events before block ${knownFromBlock}, so the period starts later.`);
  const [start, end] = [since, until].map((time) => (time === undefined ? undefined : `${plainTime(time)} UTC`));
  out.line(`Account ${account} in application ${applicationId}`);
  out.line(`From ${start ?? "the beginning"} to ${end ?? "now"}, as far as block ${blockNumber}.`);
  if (file !== undefined) out.line(`Wrote ${lines.length} ${lines.length === 1 ? "line" : "lines"} to ${file}.`);
  else for (const line of lines) out.line(wordsOf(line));
  if (lines.length === 0) out.line("Nothing happened in this period.");
  await showBalances(out, found);

  if (source === "replay") out.line("All of this was replayed from the chain, and agrees with its state roots.");
  else if (doubt) out.line(`All of this is only the service's word. ${doubt}`);
  else out.line("The present balances were checked against the chain's proof. The rest is the service's word.");
  if ((await client.application(applicationId)).frozen)
    out.line("The application is frozen. These balances include any that have exited since.");

  return {
    ...{ applicationId, source, checked: doubt === undefined, file, ...found },
    assets: assets.map(({ token, opening, closing, present }) => ({
      ...tokenJson(token),
      opening: amountJson(opening, token),
      closing: amountJson(closing, token),
      present: amountJson(present, token),
    })),
    lines: lines.map(({ token, amount = 0n, balance = 0n, ...line }) => ({
      ...line,
      ...(token && { ...tokenJson(token), ...amountJson(amount, token), balance: amountJson(balance, token) }),
    })),
  };
};

export const query: ActionOf<typeof defined.query> = async (args, context) => {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const payload = parseHex(args.payload, "payload");
  const chain = await context.chain();
  const client = await context.client();
  const isNobody = chain.accounts.length === 0 && !(await client.secrecy.termsOf(applicationId));
  const account = ifGiven(args.account ?? args.from ?? (isNobody ? undefined : "0"), (text) => chain.address(text));

  const [source, { result, provisional, blockNumber }] = await fromSource(args, context, client, async (from) => {
    return [from.kind, await from.query({ payload, account, pending: args.pending })] as const;
  });
  out.line(`Result: ${showData(result)}`);
  if (source === "replay") out.line(`It comes from a replay of the chain, as confirmed at block ${blockNumber}.`);
  else if (provisional) out.line("It is the service's word, and provisional: it counts what is not confirmed yet.");
  else out.line(`It is the service's word, on the state that was confirmed at block ${blockNumber}.`);
  return { applicationId, account, source, blockNumber, provisional, result, text: textIn(result) };
};

function writing(file: string, work: (file: string) => void): void {
  try {
    work(file);
  } catch (error) {
    throw new UserError(`${file} cannot be written: ${messageOf(error)}.`, "Give another --csv.");
  }
}

function wordsOf(line: HistoryLine): string {
  const { time, kind, counterparty, token, amount = 0n, balance = 0n, text } = line;
  const words = [
    token && `${amount > 0n ? "+" : ""}${formatAmount(amount, token)}`,
    counterparty && `${amount < 0n ? "to" : "from"} ${counterparty}`,
    token && `(balance ${wholeTokens(balance, token)})`,
    line.sessionKey && `by the session key ${line.sessionKey}`,
    text && JSON.stringify(text),
  ];
  return `${plainTime(time)}  ${kind.padEnd(12)}  ${words.filter(Boolean).join(" ")}`.trimEnd();
}

async function showBalances(out: Output, { assets }: AccountHistory): Promise<void> {
  if (assets.length === 0) return out.line("The opening and closing balances are zero.");
  await out.table(
    ["Asset", "Opening", "Closing"],
    assets.map(({ token, opening, closing }) => [
      token.symbol,
      wholeTokens(opening, token),
      wholeTokens(closing, token),
    ]),
  );
}

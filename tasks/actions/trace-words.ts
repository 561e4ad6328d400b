// A trace as `app:trace` prints it.
import type { TracedCall, Value } from "../../src/host/call-log";
import type { Trace } from "../../src/host/trace";
import { textIn } from "../../src/input/text";
import { formatTime } from "../../src/input/values";
import type { Found } from "../../src/processor/tracer";
import type { Notice } from "../../src/protocol/result";
import type { Withdrawal } from "../../src/protocol/types";

export interface Shown extends Omit<Trace, "offsets" | "messages"> {
  /** The result, if it is printable. */
  text?: string;
  notices: (Notice & { text?: string })[];
  /** Where a guest failed, as `file:line:column`, the innermost call first. */
  trace?: string[];
  messages?: Shown[];
}

type Whole = Shown & Omit<Found, keyof Trace> & { applicationId: bigint; differs: boolean };

/** Of longer bytes only the JSON has all. */
const SHOWN_BYTES = 96;

const PASSED_OVER: Partial<Record<Trace["state"], string>> = {
  cancelled: "it was cancelled",
  badSignature: "it is not validly signed, or does not open",
  expired: "its deadline had passed",
  outOfTurn: "its nonce was not its sender's next",
  noRoom: "the update had no room for it",
};

export function linesOf(whole: Whole): string[] {
  const { id, applicationId, bundleId, submittedAt, update, queuedBehind, messages, differs } = whole;
  const kind = bundleId ? "Message" : messages ? "Bundle" : "Request";
  const lines = [
    `${kind} ${id} of application ${applicationId}`,
    ...(bundleId ? [`In bundle ${bundleId}`] : []),
    `Queued at ${formatTime(submittedAt)}`,
    update
      ? `Settled in transaction ${update.transactionHash} of block ${update.blockNumber}`
      : `Still queued, behind ${count(queuedBehind ?? 0, "request")}. This is what it would do now.`,
    ...bodyOf(whole),
  ];
  for (const [index, message] of messages?.entries() ?? []) {
    lines.push("", `Message ${index}${message.id ? `, ${message.id}` : ""}`);
    for (const line of bodyOf(message)) lines.push(`  ${line}`);
  }
  return update && !differs ? [...lines, "The chain logged the same."] : lines;
}

function bodyOf(shown: Shown): string[] {
  const { sender, actsFor, operation, payload, deposit, moduleHash, fuel, difference } = shown;
  return [
    sender && `Sender: ${sender}${actsFor ? `, as a session key of ${actsFor}` : ""}`,
    payload && `Payload: ${hexAndText(payload)}${operation ? `, the host's own operation ${operation}` : ""}`,
    deposit && `Deposit: ${deposit.amount} of ${deposit.tokenAddress}, in base units`,
    moduleHash && `Module: ${moduleHash}`,
    ...(payload === undefined ? [] : callLines(shown)),
    fuel !== undefined && `Fuel: ${figure(fuel)}`,
    ...endingOf(shown),
    difference && `This differs from the chain. ${differenceInWords(difference)}`,
  ].filter((line) => typeof line === "string");
}

function callLines({ calls, callCount }: Shown): string[] {
  const lineOf = ({ number, name, args, answer, failed, fuel }: TracedCall): string =>
    `  ${String(number).padStart(String(callCount).length)}. ${name}(${args.map(valueInWords).join(", ")})` +
    (failed && name !== "fail" ? " failed" : answer === undefined ? "" : ` = ${valueInWords(answer)}`) +
    (fuel === undefined ? "" : `  [fuel ${figure(fuel)}]`);
  return [
    `${count(callCount, "host call")}${callCount > 0 ? ":" : "."}`,
    ...calls.flatMap((call, i) => {
      const skipped = call.number - 1 - (i === 0 ? 0 : calls[i - 1].number);
      const gap = skipped > 0 ? [`  ... ${count(skipped, "call")} left out. A higher --limit shows more.`] : [];
      return [...gap, lineOf(call)];
    }),
  ];
}

function endingOf({ state, result, reason, payload, notices, withdrawals, trace = [], messages }: Shown): string[] {
  if (state in PASSED_OVER) return [`Not run: ${PASSED_OVER[state]}.`];
  if (messages) return [`It holds ${count(messages.length, "message")}.`];
  if (state === "completed") {
    return [
      `Completed${result === undefined || result === "0x" ? "." : `, with the result ${hexAndText(result)}`}`,
      ...notices.map(({ account, data }) => `Notice to ${account}: ${hexAndText(data)}`),
      ...withdrawals.map((each) => `Withdrawal of ${withdrawalInWords(each)}`),
    ];
  }
  const how = payload === undefined ? "The whole bundle failed" : state === "parked" ? "Parked" : "Failed";
  return [`${how}: ${reason}`, ...trace.map((place) => `  at ${place}`)];
}

function differenceInWords(logged: NonNullable<Trace["difference"]>): string {
  const { subject, state = "nothing", result = "0x", reason, withdrawals = [] } = logged;
  if (subject === "root")
    return "Its update does not lead to the root that was posted. Check the code, and run app:verify.";
  const said = {
    result: `the result ${hexAndText(result)}`,
    withdrawals: `the withdrawals ${withdrawals.map(withdrawalInWords).join("; ") || "none"}`,
  }[subject as string];
  return (
    `It logged ${said ?? (reason === undefined ? state : `${state} (${reason})`)}. ` +
    "A rerun cannot see a short token or the processor's clock. app:verify tells those from a lie."
  );
}

const withdrawalInWords = ({ amount, tokenAddress, receiver }: Withdrawal): string =>
  `${amount} of ${tokenAddress} to ${receiver}`;

function valueInWords(value: Value): string {
  if (typeof value !== "object") return String(value);
  return textOf(value.data) ?? hexOf(value.data, value.size);
}

const hexAndText = (data: string): string => [hexOf(data), textOf(data) ?? []].flat().join(" ");

function hexOf(data: string, size = data.length / 2 - 1): string {
  return size > SHOWN_BYTES ? `${data.slice(0, 2 + 2 * SHOWN_BYTES)}... (${figure(size)} bytes)` : data;
}

/** In quotes that it cannot end. */
function textOf(data: string): string | undefined {
  const text = textIn(data);
  return text && JSON.stringify(text.slice(0, 2 * SHOWN_BYTES)) + (text.length > 2 * SHOWN_BYTES ? "..." : "");
}

const figure = (amount: number): string => amount.toLocaleString("en-US");
const count = (amount: number, noun: string): string => `${figure(amount)} ${noun}${amount === 1 ? "" : "s"}`;

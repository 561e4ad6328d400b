// Paying a file, by the same code as the task `pay`.
import { id } from "ethers";
import { type TokenInfo, planPayments } from "../../src/client";
import { progressOf } from "../../src/client/payroll/standing";
import { UserError, coded } from "../../src/errors";
import { referenceOf } from "../../src/host/payments-codec";
import { show } from "../../src/input/amounts";
import {
  type DecimalMark,
  MAX_PAYMENT_FILE_BYTES,
  type PaymentFile,
  readPaymentFile,
} from "../../src/input/payment-file";
import { counted, printable, quoted } from "../../src/input/text";
import { ETH } from "../../src/protocol/types";
import { totalOf } from "./format";
import type { Job, Listing, Row } from "./job";
import { type Move, ownCodeWarning } from "./moves";
import { ListError, SAME_FILE } from "./problems";
import { RELAY_PAYS, routeOf } from "./requests";
import type { Session } from "./session";
import { Steps } from "./steps";

export interface ChosenFile {
  name: string;
  bytes: Uint8Array;
  decimalMark?: DecimalMark;
}

/** The codes of a part that was not paid. Those that were sent after it are not paid either. */
const PART_FAILED = ["payeesNotJoined", "paymentsUnfinished"];

export async function loadFile(file: File): Promise<ChosenFile> {
  const name = printable(file.name);
  if (file.size <= MAX_PAYMENT_FILE_BYTES) return { name, bytes: new Uint8Array(await file.arrayBuffer()) };
  throw new UserError(
    `${name} is larger than ${MAX_PAYMENT_FILE_BYTES / 2 ** 20} MiB.`,
    "Save only the columns that are needed as CSV, or split the file.",
  );
}

export function readFile({ bytes, decimalMark }: ChosenFile, token: TokenInfo): PaymentFile {
  try {
    return readPaymentFile(bytes, token, { decimalMark });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const { message, code, values } = error;
    const remedy =
      code === "decimalMarkNeeded"
        ? coded(code, `${values?.others ?? ""}Pick the file's decimal mark in the form.`)
        : error.remedy;
    throw new ListError("The file cannot be paid as it is.", message.split("\n"), remedy);
  }
}

/** The client's errors, where a file needs other words than a transfer. */
function reworded(error: unknown): never {
  if (!(error instanceof UserError)) throw error;
  if (error.code === "overBalance") throw new UserError(error.message, "Deposit what is missing first.");
  const [cause, payees] = error.message.replace(/\.$/, "").split(": ");
  if (error.code !== "payeesNotJoined" || payees === undefined) throw error;
  throw new ListError(`${cause}:`, payees.split(", "), coded(error.code, error.remedy ?? ""));
}

/** What is paid, on its way and left, each with its rows and its sum. */
function wordsFor({ payments, token, paid, queued }: Listing): string {
  const sent = paid + queued;
  const shares = {
    Paid: payments.slice(0, paid),
    "On the way": payments.slice(paid, sent),
    Left: payments.slice(sent),
  };
  const sentences = Object.entries(shares).flatMap(([name, some]) => {
    if (some.length === 0) return name === "On the way" ? [] : `${name}: nothing.`;
    const rows = some.length === 1 ? `row ${some[0].row}` : `rows ${some[0].row} to ${some.at(-1)?.row}`;
    return `${name}: ${counted(some.length, "payment")}, ${show({ token, amount: totalOf(some) })} (${rows}).`;
  });
  return sentences.join(" ");
}

export async function planFile(session: Session, move: Move, chosen?: ChosenFile): Promise<Job> {
  if (chosen === undefined) throw new UserError("No file is chosen.", "Choose a CSV file with a payment in each row.");
  const { applicationId, confidential, viewingKeys } = session;
  const reference = move.reference.trim();
  const route = await routeOf(session, move.viaRelay);
  const { hub, sender: account } = route;
  // The key is stored, so in a confidential application it must not let anyone test a guess at the reference.
  const fileKey = id([viewingKeys.get(account)?.key, account, referenceOf(reference)].join());
  const steps = Steps.of(session);
  if (steps.list(account).some(({ key, phase }) => key === fileKey && phase === "sending")) {
    const remedy = `The top of the page shows how far it is. If it is stuck, reload the page. ${SAME_FILE}`;
    throw new UserError("This tab is still paying under that reference.", remedy);
  }

  const token = await route.token(move.token);
  const { payments, total, warnings } = readFile(chosen, token);
  const order = { applicationId, tokenAddress: token.address, reference, payments };
  const plan = await planPayments(route, order).catch(reworded);
  const { paid, queued, parts, source } = plan;
  if (plan.costs.length > 0) await hub.requireCoin(totalOf(plan.costs) * BigInt(parts));
  const listing: Listing = { payments, token, paid, queued };
  const whole = `${counted(payments.length, "payment")}, ${show({ token, amount: total })} in all`;

  const rows: Row[] = [
    ["File", chosen.name],
    ["Reference", printable(reference)],
    ["Total", whole],
  ];
  if (token.address !== ETH) rows.push(["Token", token.address]);
  if (paid + queued > 0) rows.push(["Before this", wordsFor(listing)]);
  if (parts > 0) {
    const prompts = counted(parts, move.viaRelay ? "signature" : "transaction");
    rows.push(["Prompts", `${prompts} in your wallet, for ${counted(parts, "request")}`]);
    if (move.viaRelay) rows.push(["Cost", RELAY_PAYS]);
    for (const cost of plan.costs)
      rows.push(["Fee", `up to ${show(cost)} for each request, and the gas that your wallet shows`]);
  }
  const job = { fileKey, what: `Payments under ${quoted(reference)}`, rows, listing };
  const done = `The whole file is paid: ${whole}. Nothing is left.`;
  if (paid === payments.length) {
    steps.forget(fileKey);
    const note = `By the ${source}'s word, all of this file is paid under this reference. To pay it again, give a new one.`;
    return { ...job, note, run: () => Promise.resolve(done) };
  }

  let [known, hasRun, isTaken] = [listing, false, false];
  return {
    ...job,
    verb: parts === 0 ? "Wait for it" : paid + queued > 0 ? "Pay the rest" : "Pay",
    note: `You can stop half way. ${SAME_FILE}`,
    warnings: [
      warnings.join(" "),
      plan.warning,
      ownCodeWarning(session),
      parts > 0 && "This cannot be undone. Check the addresses.",
      !confidential && payments.some(({ memo }) => memo) && "Everyone can read the memos, for ever.",
      confidential &&
        source === "chain" &&
        "With no service the page cannot tell whether each payee has joined. A request that pays one who has not will fail.",
    ],
    async run(say) {
      const tell = (now: Pick<Listing, "paid" | "queued">): void => {
        known = { ...listing, paid: now.paid, queued: now.queued };
        const isSent = now.paid + now.queued === payments.length;
        const next = isSent
          ? "All is sent, and goes on even if you close the page."
          : "Keep the page open: your wallet asks for each request.";
        say(`${wordsFor(known)} ${next}`);
      };
      try {
        // It runs again once the page has mended a problem, and the review's plan is then out of date.
        const current = hasRun ? await planPayments(route, order) : plan;
        hasRun = true;
        tell(current);
        await current.send({ wait: true, onProgress: tell });
        return done;
      } catch (error) {
        const code = error instanceof UserError ? error.code : undefined;
        if (PART_FAILED.includes(code ?? "")) known = { ...known, queued: 0 };
        // Another list has taken the reference meanwhile, so its count says nothing of this one.
        isTaken = code === "referenceUsed";
        return reworded(error);
      }
    },
    async remains(isOver) {
      if (isTaken) return undefined;
      // More may have been paid since the last word, and a service may not have seen the last request yet.
      const now = await progressOf({ hub, applicationId, account }, referenceOf(reference), payments.length).catch(
        () => undefined,
      );
      const paid = Math.max(known.paid, now?.settled.count ?? 0);
      const sent = Math.max(known.paid + known.queued, now?.expected.count ?? 0);
      const { frozen } = await hub.application(applicationId).catch(() => ({ frozen: false }));
      const doubt = isOver && now ? "" : " Some of what is left may be paid all the same.";
      return wordsFor({ ...listing, paid, queued: frozen ? 0 : sent - paid }) + doubt;
    },
  };
}

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { ZeroAddress } from "ethers";
import type { AssetSolvency, TokenInfo } from "../../src/client";
import { queuedRequests, servedCaveat } from "../../src/client/holdings";
import { freezableAt } from "../../src/client/leave";
import { trustOf } from "../../src/client/trust";
import { UserError, messageOf } from "../../src/errors";
import { formatAmount, show, wholeTokens } from "../../src/input/amounts";
import { replaceFile } from "../../src/input/file-cache";
import {
  formatDuration,
  formatTime,
  ifGiven,
  parseApplicationId,
  parseHash,
  parseRequestId,
} from "../../src/input/values";
import { quoted } from "../../src/input/text";
import { SnapshotTooLargeError, type SnapshotVersion, encodeText } from "../../src/protocol/snapshot";
import { encodeFrames } from "../../src/protocol/snapshot-frames";
import type * as defined from "../definitions/views";
import { openerOf } from "../routes";
import { refuseFlags, shellWord } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { withUpgrades } from "./announced-code";
import { codeOf, codeRows } from "./code";
import { showProposal } from "./proposing";
import { suggestSettling } from "./queue-hints";
import { reportInFull, requireOpened, suggestAfter, viewerOf } from "./receipts";
import {
  accountFlag,
  amountJson,
  appFlag,
  applicationJson,
  assetJson,
  depositOf,
  requestJson,
  toJson,
  tokenJson,
  unlessUnreadable,
} from "./shared";
import { told } from "../runtime/remedies";

/** How many of the oldest queued requests `status` lists. */
const QUEUE_SHOWN = 20;

export async function balances(
  args: ArgsOf<typeof defined.balances.params> & { via?: string },
  context: TaskContext,
): Promise<object> {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const view = await (
    await openerOf(args)
  ).view(applicationId, { ...args, account: args.account ?? args.from }, context);
  const { account, statement } = view;
  const { frozen, open, assets, missing, queuedMessages, sealed, servedAt, notes = [] } = statement;

  const isRemote = assets.some((asset) => "held" in asset);
  const cell = (amount: bigint | undefined, token: TokenInfo, unknown = isRemote ? "-" : "unreadable"): string =>
    amount === undefined ? unknown : wholeTokens(amount, token);
  for (const note of notes) out.line(note);
  await out.table(
    [
      "Asset",
      "Wallet",
      `In application ${applicationId}`,
      "Queued or parked",
      "Claimable",
      ...(isRemote ? ["In remote account"] : []),
    ],
    assets.map(({ token, wallet, settled, queued, claimable, held }) => [
      token.symbol,
      cell(wallet, token),
      cell(settled, token, "sealed"),
      ...[queued, claimable, ...(isRemote ? [held] : [])].map((amount) => cell(amount, token)),
    ]),
  );
  if (servedAt !== undefined) out.line(`${servedCaveat(servedAt)} --snapshot checks that too.`);
  for (const { request, state } of open) out.line(`Request ${request.id} is ${state}.`);
  if (queuedMessages) {
    const count = queuedMessages === 1 ? "1 message" : `${queuedMessages} messages`;
    out.line(`Queued bundles hold ${count} from or to this account, which the table does not count yet.`);
  }
  if (sealed?.mayBeNew) out.line(told(sealed));

  const [app, hub] = [appFlag(applicationId), context.hub()];
  const parked = open.find(({ state }) => state === "parked");
  const mustExit = frozen && (open.length > 0 || assets.some(({ settled = 0n }) => settled > 0n));
  if (mustExit && view.exit) context.next(view.exit);
  else if (mustExit) context.next(`exit${app}${accountFlag("account", account, await hub.chain())}`, hub);
  else if (parked) context.next(`refund --request ${parked.request.id}`, hub);
  else if (open.length > 0) await suggestSettling(context, applicationId, open[0].request.id);
  await view.suggest(mustExit || open.length > 0);

  const result = {
    ...toJson({ account, applicationId, ...statement.details }),
    assets: assets.map(({ token, wallet, settled, ...amounts }) => ({
      ...tokenJson(token),
      ...amountsJson({ wallet, settled, ...amounts }, token),
    })),
    openRequests: open.map(({ request, state }) => ({ requestId: request.id, state })),
    queuedMessages,
    sealed: sealed && true,
    servedAt,
  };
  if (sealed && !sealed.mayBeNew) throw TaskFailure.of(sealed, result);
  if (missing?.mayHideFunds) throw TaskFailure.of(missing, result);
  if (missing !== undefined) out.notice(told(missing));
  return result;
}

export const status: ActionOf<typeof defined.status> = async (args, context) => {
  if (args.message !== undefined)
    refuseFlags(args, ["request", "tx"], "does not go with --message", "Give one of them.");
  if (args.tx !== undefined) return (await import("./transfers")).transferStatus(args.tx, args, context);
  const applicationId = parseApplicationId(args.app);
  const id = ifGiven(args.message, parseHash, "message id") ?? ifGiven(args.request, parseRequestId);
  if (id === undefined) return applicationStatus(applicationId, context);

  const client = await context.client();
  const account = await viewerOf(args, context);
  const receipt = await client.receipt(id, {
    applicationId,
    account,
    kind: ifGiven(args.message, () => "message" as const),
  });
  const result = toJson(await reportInFull(context, client, receipt, account));
  if (context.givenKey !== undefined) requireOpened(receipt, result);
  await suggestAfter(context, client, receipt);
  return result;
};

export const snapshot: ActionOf<typeof defined.snapshot> = async (args, context) => {
  const applicationId = parseApplicationId(args.app);
  const file = resolve(args.out);
  if (args.format !== undefined && !["1", "2"].includes(args.format)) {
    throw new UserError(`${quoted(args.format)} is not a snapshot's format.`, "Give --format 1 or --format 2.");
  }
  const { snapshot, blockNumber, app, open } = await (await context.client()).states.snapshot(applicationId);
  const write = async (format: SnapshotVersion): Promise<SnapshotVersion> => {
    try {
      await replaceFile(file, format === 1 ? encodeText(snapshot) : encodeFrames(snapshot));
      return format;
    } catch (error) {
      if (error instanceof SnapshotTooLargeError && format === 1 && args.format === undefined) return write(2);
      if (error instanceof UserError) throw error;
      throw new UserError(`${file} cannot be written: ${messageOf(error)}`, "Give another --out.");
    }
  };
  const format = await write(args.format === "2" ? 2 : 1);
  context.out.line(`Wrote application ${applicationId}, as of block ${blockNumber}, to ${file}, in format ${format}.`);
  context.next(`balances${appFlag(applicationId)} --snapshot ${shellWord(args.out)}`);
  const written = { format, bytes: statSync(file).size };
  return { applicationId, file, blockNumber, stateRoot: app.stateRoot, openRequests: open.length, ...written };
};

export const solvency: ActionOf<typeof defined.solvency> = async (_, context) => {
  const assets = await unlessUnreadable(context, async () => (await context.client()).solvency());
  await context.out.table(
    ["Asset", "Held", "In custody", "Claims", "Reserved fees", "Verdict"],
    assets.map((asset) => [
      asset.token.symbol + (asset.allowed ? "" : " (removed)"),
      asset.readable ? wholeTokens(asset.balance, asset.token) : "unreadable",
      ...[asset.custody, asset.claims, asset.reservedFees].map((amount) => wholeTokens(amount, asset.token)),
      verdict(asset),
    ]),
  );

  const short = assets.filter(({ solvent }) => !solvent);
  const result = {
    solvent: short.length === 0,
    assets: assets.map(({ token, allowed, readable, solvent, ...books }) => ({
      ...tokenJson(token),
      allowed,
      readable,
      solvent,
      ...amountsJson(books, token),
    })),
  };
  if (result.solvent) return result;
  throw new TaskFailure(
    short.map((asset) => `${asset.token.symbol} is ${asset.readable ? verdict(asset) : "unreadable"}.`).join(" "),
    "Its deposits and withdrawals stop until the endpoint is seen to hold what it owes. Other assets are unaffected.",
    result,
  );
};

async function applicationStatus(applicationId: bigint, context: TaskContext): Promise<object> {
  const { out } = context;
  const client = await context.client();
  const view = await client.states.read(applicationId, ["open"]);
  const { app, blockNumber: blockTag } = view;
  const depositsPaused = await client.endpoint.depositsPaused({ blockTag });
  const queued = queuedRequests(view);
  const trust = await trustOf(client, app, blockTag);
  const freezable = app.frozen || queued.length === 0 ? undefined : freezableAt(app, queued[0], trust.freezesOverdue);
  const custody = await Promise.all(
    (await client.listedTokens(blockTag)).map(async (token) => ({
      token,
      amount: await client.endpoint.appCustody(applicationId, token.address, { blockTag }),
    })),
  );

  const description = await client.describe(applicationId);
  const confidential = description.confidential || undefined;
  const { code, terms, warnings } = await withUpgrades(context, client, applicationId, codeOf(description));

  const open = depositsPaused ? "active, but deposits are paused" : "active";
  const offer = app.pendingOwner === ZeroAddress ? "" : `, offered to ${app.pendingOwner}`;
  await out.table(
    [`Application ${applicationId}`, app.frozen ? "frozen" : open],
    [
      ["Endpoint", client.deployment.address],
      ...codeRows(code),
      ...(confidential
        ? [["Confidential", `in crowds of ${confidential.crowdSize}. Its operator sees everything`]]
        : []),
      ["Owner", app.owner + offer],
      ["Signer", app.signer],
      ...(trust.committee ? [["Committee's operator", trust.committee.operator]] : []),
      ["Minimum fee", `${formatAmount(app.minFee, client.tokens.coin)}, to ${app.feeRecipient}`],
      [
        "Waiting times",
        `cancel after ${formatDuration(app.cancelAfter)}, freeze after ${formatDuration(app.freezeAfter)}`,
      ],
      [
        "Custody",
        custody
          .filter(({ amount }) => amount > 0n)
          .map(show)
          .join(", ") || "nothing",
      ],
      ["Requests", `${app.head} settled, ${queued.length} queued`],
      ["Last update", app.head === 0n ? "none" : formatTime(app.updatedAt)],
    ],
    "left",
  );
  if (code.reason !== undefined) out.line(code.reason);
  out.line(trust.sentence);
  if (trust.delayNote !== undefined) out.line(trust.delayNote);
  if (trust.proposal !== undefined) showProposal(context, trust.proposal);
  if (terms !== undefined && !app.frozen) out.line(terms);
  for (const warning of warnings) out[out.json ? "notice" : "line"](`Warning: ${warning}`);
  const shown = queued.slice(0, QUEUE_SHOWN);
  for (const request of shown) {
    const deposit = request.assetAmount === 0n ? "" : ` with ${show(await depositOf(client, request))}`;
    out.line(`Queued: ${request.id} from ${request.sender}${deposit}`);
  }
  if (queued.length > shown.length) out.line(`${queued.length - shown.length} more are queued behind these.`);
  const condition = trust.freezesOverdue ? "If the oldest request stays queued" : "If no state update lands";
  if (freezable !== undefined) out.line(`${condition}, anyone can freeze it from ${formatTime(freezable)}.`);
  if (app.frozen) context.next(`exit${appFlag(applicationId)}`);
  else if (queued.length > 0) await suggestSettling(context, applicationId, undefined, code);

  return {
    endpoint: client.deployment.address,
    depositsPaused,
    ...applicationJson(app),
    code,
    confidential,
    custody: custody.map(assetJson),
    queueLength: queued.length,
    queue: await Promise.all(shown.map((request) => requestJson(client, request))),
    freezableAt: freezable,
    trust,
  };
}

function verdict({ token, balance, liabilities }: AssetSolvency): string {
  if (balance < liabilities) return `short by ${wholeTokens(liabilities - balance, token)}`;
  return balance > liabilities ? `surplus of ${wholeTokens(balance - liabilities, token)}` : "solvent";
}

/** An amount that is not known is null. */
function amountsJson(amounts: Record<string, bigint | undefined>, token: TokenInfo): object {
  return Object.fromEntries(
    Object.entries(amounts).map(([name, amount]) => [name, amount === undefined ? null : amountJson(amount, token)]),
  );
}

import { ZeroAddress } from "ethers";
import type { AssetSolvency, TokenInfo } from "../../src/client";
import { holdingsOf, queuedRequests } from "../../src/client/holdings";
import { freezableAt } from "../../src/client/leave";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { isForeignAddress } from "../../src/bridges/common/addresses";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount, wholeTokens } from "../../src/input/amounts";
import { formatDuration, formatTime, parseApplicationId, parseRequestId } from "../../src/input/values";
import type { balancesParams, statusParams } from "../funds";
import {
  accountFlag,
  amountJson,
  appFlag,
  applicationJson,
  assetJson,
  depositOf,
  reportStatus,
  requestJson,
  show,
  suggestClaim,
  tokenJson,
  unlessUnreadable,
} from "./shared";

/** How many of the oldest queued requests `status` lists. */
const QUEUE_SHOWN = 20;

export async function balances(args: ArgsOf<typeof balancesParams>, context: TaskContext): Promise<object> {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  if (args.account !== undefined && isForeignAddress(args.account)) {
    throw new UserError("An address of another chain has an account with each bridge.", "Name the bridge with --via.");
  }
  const chain = await context.chain();
  const account = chain.address(args.account ?? args.from);
  const client = await context.client();
  const { frozen, open, assets: rows, missing } = await holdingsOf(client, applicationId, account);

  out.line(`Account ${account}`);
  await out.table(
    ["Asset", "Wallet", `In application ${applicationId}`, "Queued or parked", "Claimable"],
    rows.map(({ token, wallet, settled, queued, claimable }) => [
      token.symbol,
      ...[wallet, settled, queued, claimable].map((amount) =>
        amount === undefined ? "unreadable" : wholeTokens(amount, token),
      ),
    ]),
  );
  for (const { request, state } of open) out.line(`Request ${request.id} is ${state}.`);

  const app = appFlag(applicationId);
  const parked = open.find(({ state }) => state === "parked");
  if (frozen && (open.length > 0 || rows.some(({ settled }) => settled > 0n)))
    context.next(`exit${app}${accountFlag("account", account, chain)}`);
  else if (parked !== undefined) context.next(`refund --request ${parked.request.id}`);
  else if (open.length > 0) context.next(`process${app}`);
  else if (rows.some(({ claimable }) => claimable > 0n)) await suggestClaim(context, account);

  const result = {
    account,
    applicationId,
    assets: rows.map(({ token, wallet, ...held }) => ({
      ...tokenJson(token),
      wallet: wallet === undefined ? null : amountJson(wallet, token),
      ...amountsJson(held, token),
    })),
    openRequests: open.map(({ request, state }) => ({ requestId: request.id, state })),
  };
  if (missing?.mayHideFunds) throw new TaskFailure(missing.message, missing.remedy, result);
  if (missing !== undefined) out.notice(`${missing.message} ${missing.remedy}`);
  return result;
}

export async function status(args: ArgsOf<typeof statusParams>, context: TaskContext): Promise<object> {
  if (args.request === undefined) return applicationStatus(parseApplicationId(args.app), context);
  const requestId = parseRequestId(args.request);
  const client = await context.client();
  return reportStatus(context, client, await client.status(requestId));
}

export async function solvency(context: TaskContext): Promise<object> {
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
}

async function applicationStatus(applicationId: bigint, context: TaskContext): Promise<object> {
  const { out } = context;
  const client = await context.client();
  const view = await client.states.read(applicationId, ["open"]);
  const { app, blockNumber: blockTag } = view;
  const depositsPaused = await client.endpoint.depositsPaused({ blockTag });
  const queued = queuedRequests(view);
  const freezable = app.frozen || queued.length === 0 ? undefined : freezableAt(app, queued[0]);
  const custody = await Promise.all(
    (await client.listedTokens(blockTag)).map(async (token) => ({
      token,
      amount: await client.endpoint.appCustody(applicationId, token.address, { blockTag }),
    })),
  );

  const open = depositsPaused ? "active, but deposits are paused" : "active";
  const offer = app.pendingOwner === ZeroAddress ? "" : `, offered to ${app.pendingOwner}`;
  await out.table(
    [`Application ${applicationId}`, app.frozen ? "frozen" : open],
    [
      ["Endpoint", client.deployment.address],
      ["Owner", app.owner + offer],
      ["Signer", app.signer],
      ["Minimum fee", `${formatAmount(app.minFee, ETHER)}, to ${app.feeRecipient}`],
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
  const shown = queued.slice(0, QUEUE_SHOWN);
  for (const request of shown) {
    const deposit = request.assetAmount === 0n ? "" : ` with ${show(await depositOf(client, request))}`;
    out.line(`Queued: ${request.id} from ${request.sender}${deposit}`);
  }
  if (queued.length > shown.length) out.line(`${queued.length - shown.length} more are queued behind these.`);
  if (freezable !== undefined)
    out.line(`If no state update lands, anyone can freeze it from ${formatTime(freezable)}.`);
  if (app.frozen || queued.length > 0) context.next(`${app.frozen ? "exit" : "process"}${appFlag(applicationId)}`);

  return {
    endpoint: client.deployment.address,
    depositsPaused,
    ...applicationJson(app),
    custody: custody.map(assetJson),
    queueLength: queued.length,
    queue: await Promise.all(shown.map((request) => requestJson(client, request))),
    freezableAt: freezable,
  };
}

function verdict({ token, balance, liabilities }: AssetSolvency): string {
  if (balance < liabilities) return `short by ${wholeTokens(liabilities - balance, token)}`;
  return balance > liabilities ? `surplus of ${wholeTokens(balance - liabilities, token)}` : "solvent";
}

export function amountsJson(amounts: Record<string, bigint>, token: TokenInfo): object {
  return Object.fromEntries(Object.entries(amounts).map(([name, amount]) => [name, amountJson(amount, token)]));
}

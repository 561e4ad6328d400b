import type { EndpointClient, RequestStatus } from "../../../src/client";
import { ETHER } from "../../../src/client/tokens";
import type { Delivery } from "../../../src/bridges/common/delivery";
import type { RemoteAccountView } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { TaskFailure } from "../../runtime/run-action";
import { formatAmount, wholeTokens } from "../../../src/input/amounts";
import { amountJson, appFlag, assetJson, depositOf, requestJson, show, tokenJson } from "../shared";
import { amountsJson } from "../views";

// What tasks print of a remote account, whichever bridge it belongs to.

/** A command line for the hub, from a task that may run on another network. */
export const hubCommand = (context: TaskContext, taskAndFlags: string): string =>
  `npx hardhat ${taskAndFlags} --network ${context.hub().name}`;

/** Waits for something that is under way. If that fails, `result` is not lost with the error. */
export async function keeping<T>(context: TaskContext, result: object, waiting: Promise<T>): Promise<T> {
  try {
    return await waiting;
  } catch (thrown) {
    const { message, remedy } = await context.explain(thrown);
    throw new TaskFailure(message, remedy, result);
  }
}

/** Fails the task if the delivery's command failed. */
export function requireSuccess({ failure, arrived, value, account }: Delivery, result: object): void {
  if (failure === undefined) return;
  const left = [arrived, { token: ETHER, amount: value }].filter(({ amount }) => amount > 0n).map(show);
  const kept =
    left.length === 0 ? "" : ` Remote account ${account} keeps ${left.join(" and ")}, which claim takes out.`;
  const error = new TaskFailure(`The command failed on the hub. ${failure.message}${kept}`, failure.remedy, result);
  throw Object.assign(error, { errorName: failure.errorName });
}

/** Prints how a remote account's request stands, and returns the same for `--json`. */
export async function reportOutcome({ out }: TaskContext, hub: EndpointClient, status: RequestStatus): Promise<object> {
  const { request, state, fee, result, reason } = status;
  const owner = (address: string): string => (address === request.sender ? "your remote account" : address);
  out.line(`Request ${request.id}: ${state}${fee > 0n ? `, for a fee of ${formatAmount(fee, ETHER)}` : ""}.`);
  if (result !== undefined && result !== "0x") out.line(`Result: ${result}`);
  const withdrawals: object[] = [];
  for (const { tokenAddress, amount, receiver } of status.withdrawals) {
    const paid = { token: await hub.tokens.info(tokenAddress), amount };
    out.line(`${show(paid)} became a claim of ${owner(receiver)}.`);
    withdrawals.push({ ...assetJson(paid), receiver });
  }
  if (request.assetAmount > 0n && (state === "failed" || state === "cancelled")) {
    out.line(`The deposit of ${show(await depositOf(hub, request))} became a claim of the remote account.`);
  }
  return { ...(await requestJson(hub, request)), state, fee: amountJson(fee, ETHER), result, reason, withdrawals };
}

/**
 * Prints a remote account's funds, and returns the same for `--json`.
 * @param wallets What the user holds of each asset on their own chain, where that is known.
 */
export async function reportAccount(
  context: TaskContext,
  applicationId: bigint,
  { account, assets, open, frozen }: RemoteAccountView,
  wallets: (bigint | undefined)[],
): Promise<object> {
  const { out } = context;
  await out.table(
    ["Asset", "Wallet", `In application ${applicationId}`, "Queued or parked", "Claimable", "In remote account"],
    assets.map(({ token, settled, queued, claimable, wallet: held }, i) => [
      token.symbol,
      ...[wallets[i], settled, queued, claimable, held].map((amount) =>
        amount === undefined ? "-" : wholeTokens(amount, token),
      ),
    ]),
  );
  for (const { request, state } of open) {
    const step = state === "parked" ? `refund --request ${request.id}` : `process${appFlag(applicationId)}`;
    out.line(`Request ${request.id} is ${state}.${frozen ? "" : ` To move it on: ${hubCommand(context, step)}`}`);
  }
  if (frozen && (open.length > 0 || assets.some(({ settled }) => settled > 0n))) {
    const exit = hubCommand(context, `exit${appFlag(applicationId)} --account ${account}`);
    out.line(`The application is frozen. Anyone can turn these funds into claims: ${exit}`);
  }
  return {
    account,
    applicationId,
    assets: assets.map(({ token, wallet: held, ...amounts }, i) => ({
      ...tokenJson(token),
      wallet: wallets[i] === undefined ? null : amountJson(wallets[i], token),
      held: held === undefined ? null : amountJson(held, token),
      ...amountsJson(amounts, token),
    })),
    openRequests: open.map(({ request, state }) => ({ requestId: request.id, state })),
  };
}

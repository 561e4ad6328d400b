// What a remote account's user or recovery address does on the hub, with no bridge.
import { ZeroAddress } from "ethers";
import type { Control } from "../../src/bridges/common/control";
import { GatewayClient, type RemoteUser } from "../../src/bridges/common/gateway";
import { type NoBridgeRoute, TRIPS_OPEN, areTripsOpen, routeWithoutBridge } from "../../src/bridges/common/no-bridge";
import { isUsersAddress } from "../../src/bridges/common/signed-command";
import type { Plan, TokenInfo } from "../../src/client";
import { requireRecipient } from "../../src/client/recipients";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { show } from "../../src/input/amounts";
import type { Job, Row } from "./job";
import { type Part, sendParts } from "./parts";
import type { Remote } from "./remote";
import { type Session, senderOf } from "./session";

/** Who can command the account. With no `control` the gateway has older code, and only its bridge can. */
export interface Powers {
  control?: Control;
  /** What the account that signs is to it. */
  role?: "key" | "recovery";
}

const STOP_FIRST = "You can stop that first, under Your remote account.";

const userOf = ({ origin, sender }: Remote): RemoteUser => ({ origin: BigInt(origin), sender });

export const isOwnKey = ({ remote, signer }: Session): boolean =>
  remote !== undefined && signer !== undefined && isUsersAddress(userOf(remote), signer);

export async function powersOf(session: Session): Promise<Powers> {
  const { hub, remote, signer } = session;
  const control = remote && (await new GatewayClient(hub, remote.gateway).control(userOf(remote)));
  if (control === undefined) return {};
  return { control, role: isOwnKey(session) ? "key" : control.recoveryAddress === signer ? "recovery" : undefined };
}

/** For a job that makes claims of a remote account. */
export async function tripsWarning(session: Session): Promise<string | undefined> {
  const { control } = await powersOf(session);
  return control && areTripsOpen(control) ? `${TRIPS_OPEN} ${STOP_FIRST}` : undefined;
}

function routeOf(session: Session): Promise<NoBridgeRoute> {
  const remote = session.remote as Remote;
  return routeWithoutBridge(new GatewayClient(senderOf(session), remote.gateway), userOf(remote));
}

function promptsRow(session: Session, commands = 1): Row {
  const each = isOwnKey(session) ? "a signature and then a transaction" : "a transaction";
  return ["Your wallet asks for", `${each}${commands > 1 ? `, ${commands} times` : ""}. You pay the gas.`];
}

const jobOf = (session: Session, plan: Plan, job: Pick<Job, "verb" | "rows" | "warnings">, done: string): Job => ({
  ...job,
  rows: [...job.rows, promptsRow(session)],
  warnings: [...(job.warnings ?? []), plan.doubt && `${plan.doubt} ${STOP_FIRST}`],
  run: async () => (await plan.send(), done),
});

export async function planTrips(session: Session, stopped: boolean): Promise<Job> {
  const plan = await (await routeOf(session)).planTrips(stopped);
  const rows: Row[] = [["Strangers' trips home", stopped ? "Stopped" : "Allowed"]];
  const done = `Strangers ${stopped ? "cannot" : "can"} send your funds into the bridge now.`;
  return jobOf(session, plan, { verb: stopped ? "Stop them" : "Allow them", rows }, done);
}

/** An empty text takes the recovery address away. */
export async function planRecovery(session: Session, typed: string): Promise<Job> {
  const address = typed.trim() === "" ? undefined : parseAddress(typed);
  const plan = await (await routeOf(session)).planRecovery(address ?? ZeroAddress);
  const rows: Row[] = [["Recovery address", address ?? "None"]];
  const warnings = [address && "Whoever has that address on this chain can then take all that your account has."];
  const done = address ? "It is your recovery address now." : "You have no recovery address now.";
  return jobOf(session, plan, { verb: address ? "Name it" : "Take it away", rows, warnings }, done);
}

export async function planRemoteCancel(
  session: Session,
  requestId: string,
  job: Pick<Job, "rows" | "warnings">,
): Promise<Job> {
  const plan = await (await routeOf(session)).planCancel(requestId);
  return jobOf(session, plan, { verb: "Take it back", ...job }, "It is taken back. Pay out brings it to your wallet.");
}

export async function planRemoteWithdrawal(session: Session, token: TokenInfo): Promise<Job> {
  const { applicationId } = session;
  const route = await routeOf(session);
  const ledger = route.hub.ledger(applicationId, route.account.address);
  const { payload } = await ledger.withdrawRequest({ tokenAddress: token.address, amount: "all" });
  const plan = await route.planRequest({ applicationId, payload });
  const rows: Row[] = [
    ["Withdraws", `All your ${token.symbol}`],
    ["Fee", `up to ${show(plan.costs[0])}, from your wallet`],
  ];
  const done = "It is withdrawn. Pay out brings it to your wallet.";
  return {
    ...jobOf(session, plan, { verb: "Withdraw", rows }, done),
    run: async () => ({ request: (await plan.send()).receipt?.id, done }),
  };
}

export async function planPayOut(session: Session): Promise<Job> {
  const route = await routeOf(session);
  const { chosen, notes = [] } = await route.chooseClaims();
  if (chosen.length === 0) throw new UserError(notes.join(" "), "Withdraw or exit first, or try again later.");
  const parts: Part[] = [];
  for (const token of chosen) {
    const plan = await route.planClaim(token);
    const send = async (): Promise<string> => show({ token, ...((await plan.send()).details as { amount: bigint }) });
    parts.push({ what: show(plan.moved), send });
  }
  return {
    verb: "Pay out",
    rows: [
      ...parts.map(({ what }): Row => ["Pays", what]),
      ["To, on this chain", route.sender],
      promptsRow(session, parts.length),
    ],
    warnings: notes,
    run: (say) => sendParts(parts, "Paid", say),
  };
}

/** Where a claim's funds end, if that is not a wallet. */
export async function keptWarning({ hub, remote }: Session, payee: string): Promise<string | undefined> {
  const kind = await requireRecipient(hub, payee).catch(() => undefined);
  if (payee !== remote?.account && kind !== "remoteAccount") return undefined;
  return "This is a remote account on this chain, and no wallet. The funds stay in it until its user pays them out, under The way out.";
}

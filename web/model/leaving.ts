// The jobs of the way out.
import { type EndpointClient, type OpenRequest } from "../../src/client";
import { ContractError } from "../../src/client/explain";
import { openRequests, provenBalances } from "../../src/client/holdings";
import { UserError } from "../../src/errors";
import { show } from "../../src/input/amounts";
import { shortened } from "./format";
import { type Job, type Row, gasRow, rehearse } from "./job";
import { type Part, promptsRow, sendParts } from "./parts";
import { told } from "./problems";
import { keptWarning, planRemoteCancel, tripsWarning } from "./remote-jobs";
import { type Session, senderOf } from "./session";
import type { Standing } from "./standing";

const thenWhat = ({ remote }: Session): string =>
  remote ? "Pay out brings it to your wallet." : "Claim pays it to the wallet.";

/** It is not sealed, so it needs neither a viewing key nor the application's registration. */
export async function planProbe(session: Session, { app }: Standing): Promise<Job> {
  const work = (hub: EndpointClient): Promise<unknown> =>
    hub.submit({ applicationId: app.id, maxFeeValue: app.minFee, unsealed: true });
  return {
    verb: "Queue it",
    rows: [
      ["Request", "An empty one, with no deposit"],
      ["Fee", `up to ${show({ token: session.hub.tokens.coin, amount: app.minFee })}`],
      await gasRow(session, await rehearse(session, work)),
    ],
    run: async () => (await work(senderOf(session)), "The request is queued."),
  };
}

export async function planTakeBack(session: Session, { app, queued }: Standing, open: OpenRequest): Promise<Job> {
  const { request } = open;
  const needsSender = open.state === "queued" && !app.frozen;
  const work = (hub: EndpointClient): Promise<unknown> => hub[needsSender ? "cancel" : "refund"](request.id);
  const deposit = { token: await session.hub.tokens.info(request.tokenAddress), amount: request.assetAmount };
  const fee = open.state === "queued" ? [{ token: session.hub.tokens.coin, amount: request.maxFeeValue }] : [];
  const back = [deposit, ...fee].filter(({ amount }) => amount > 0n).map(show);
  const rows: Row[] = [["Becomes claimable", back.join(" and ") || "Nothing"]];
  const warnings = [
    needsSender &&
      queued[0].id === request.id &&
      "This is the oldest queued request, which shows that the processor has stopped. Without it a freeze must wait for another. An exit takes it back too.",
  ];
  if (session.remote && needsSender) return planRemoteCancel(session, request.id, { rows, warnings });
  return {
    verb: "Take it back",
    rows: [...rows, await gasRow(session, await rehearse(session, work))],
    warnings: [...warnings, await tripsWarning(session)],
    run: async () => (await work(senderOf(session)), `It is taken back. ${thenWhat(session)}`),
  };
}

export async function planFreeze(session: Session): Promise<Job> {
  const work = (hub: EndpointClient): Promise<unknown> => hub.freeze(session.applicationId);
  return {
    verb: "Freeze for good",
    rows: [["Application", String(session.applicationId)], await gasRow(session, await rehearse(session, work))],
    warnings: [
      "This ends the application for everyone, and cannot be undone. Each user then exits with their balance.",
    ],
    run: async () => (await work(senderOf(session)), "The application is frozen. You can exit now."),
  };
}

/** It sends what its review lists, and nothing else. */
export async function planExit(session: Session, account: string): Promise<Job> {
  const { hub, applicationId } = session;
  const sender = senderOf(session);
  const gas = await rehearse(session, (client) => client.exit(applicationId, account));
  const view = await hub.states.readAvailable(applicationId, ["state", "open"]);
  const [rows, parts]: [Row[], Part[]] = [[], []];
  for (const { tokenAddress, amount, proof } of await provenBalances(hub, view, account)) {
    const what = show({ token: await hub.tokens.info(tokenAddress), amount });
    const call = hub.endpoint.exit.populateTransaction(applicationId, account, tokenAddress, amount, proof);
    rows.push(["Balance", what]);
    parts.push({ what, send: async () => (await sender.send(call), what) });
  }
  for (const { request } of openRequests(view, account)) {
    const what = `request ${shortened(request.id)}`;
    const call = hub.endpoint.refund.populateTransaction(request);
    rows.push(["Open request", request.id]);
    parts.push({ what, send: async () => (await sender.send(call), what) });
  }
  if (parts.length === 0) throw new UserError("The account has nothing left to exit.", "Claim what it is owed.");
  const rest = view.missing ? told(view.missing) : "";
  return {
    verb: "Exit",
    rows: [...rows, promptsRow(parts), await gasRow(session, gas * BigInt(parts.length))],
    warnings: [rest, await tripsWarning(session)],
    run: async (say) =>
      `${await sendParts(parts, "Exited with", say)} That is claimable now. ${thenWhat(session)} ${rest}`,
  };
}

export async function planClaim(session: Session, payee: string): Promise<Job> {
  const owed = await session.hub.pendingClaims(payee);
  if (owed.length === 0) throw new UserError("The account is owed nothing.", "Withdraw or exit first.");
  const sender = senderOf(session);
  let gas = 0n;
  for (const { token } of owed) {
    // A token that refuses is reported after the others are paid.
    gas += await session.hub.endpoint.claim.estimateGas(token.address, payee, { from: session.signer }).catch(() => 0n);
  }
  const parts = owed.map((each): Part => ({
    what: show(each),
    async send() {
      const { paid, failed } = await sender.claim({ payee, tokenAddress: each.token.address });
      if (failed.length === 0) return paid.map(show).at(0);
      const { message, errorName, values } = failed[0].error;
      const remedy = "It stays owed. The task claim can pay it to another address.";
      throw new ContractError(message, remedy, errorName, values);
    },
  }));
  return {
    verb: "Claim",
    rows: [
      ...parts.map(({ what }): Row => ["Pays", what]),
      ["To", payee],
      promptsRow(parts),
      await gasRow(session, gas),
    ],
    warnings: [await keptWarning(session, payee)],
    run: async (say) => (await sendParts(parts, "Paid", say)) || "It was paid already.",
  };
}

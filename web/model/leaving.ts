// The jobs of the way out.
import { type EndpointClient, type OpenRequest } from "../../src/client";
import { provenBalances } from "../../src/client/holdings";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { show } from "../../src/input/amounts";
import { type Job, type Row, gasRow, rehearse } from "./job";
import { type Session, senderOf } from "./session";
import type { Standing } from "./standing";

/** It is not sealed, so it needs neither a viewing key nor the application's registration. */
export async function planProbe(session: Session, { app }: Standing): Promise<Job> {
  const work = (hub: EndpointClient): Promise<unknown> =>
    hub.submit({ applicationId: app.id, maxFeeValue: app.minFee, unsealed: true });
  return {
    verb: "Queue it",
    rows: [
      ["Request", "An empty one, with no deposit"],
      ["Fee", `up to ${show({ token: ETHER, amount: app.minFee })}`],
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
  const fee = open.state === "queued" ? [{ token: ETHER, amount: request.maxFeeValue }] : [];
  const back = [deposit, ...fee].filter(({ amount }) => amount > 0n).map(show);
  return {
    verb: "Take it back",
    rows: [
      ["Becomes claimable", back.join(" and ") || "Nothing"],
      await gasRow(session, await rehearse(session, work)),
    ],
    warnings: [
      needsSender &&
        queued[0].id === request.id &&
        "This is the oldest queued request, which shows that the processor has stopped. Without it a freeze must wait for another. An exit takes it back too.",
    ],
    run: async () => (await work(senderOf(session)), "It is taken back. Claim pays it to the wallet."),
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

export async function planExit(session: Session, account: string): Promise<Job> {
  const { hub, applicationId } = session;
  const work = (client: EndpointClient): ReturnType<typeof hub.exit> => client.exit(applicationId, account);
  const gas = await rehearse(session, work);
  const view = await hub.states.readAvailable(applicationId, ["state", "open"]);
  const rows: Row[] = [];
  for (const { tokenAddress, amount } of await provenBalances(hub, view, account)) {
    rows.push(["Balance", show({ token: await hub.tokens.info(tokenAddress), amount })]);
  }
  for (const { request } of view.open) if (request.sender === account) rows.push(["Open request", request.id]);
  if (rows.length === 0) throw new UserError("The account has nothing left to exit.", "Claim what it is owed.");
  return {
    verb: "Exit",
    rows: [...rows, ["Transactions", String(rows.length)], await gasRow(session, gas * BigInt(rows.length))],
    run: async () => (await work(senderOf(session)), "All of it is claimable now. Claim pays it to the wallet."),
  };
}

export async function planClaim(session: Session, payee: string): Promise<Job> {
  const owed = await session.hub.pendingClaims(payee);
  if (owed.length === 0) throw new UserError("The account is owed nothing.", "Withdraw or exit first.");
  const from = await senderOf(session).signer.getAddress();
  let gas = 0n;
  for (const { token } of owed) {
    // A token that refuses is reported after the others are paid.
    gas += await session.hub.endpoint.claim.estimateGas(token.address, payee, { from }).catch(() => 0n);
  }
  return {
    verb: "Claim",
    rows: [...owed.map((each): Row => ["Pays", show(each)]), ["To", payee], await gasRow(session, gas)],
    async run() {
      const { paid, failed } = await senderOf(session).claim({ payee });
      const said = paid.length === 0 ? "" : `Paid ${paid.map(show).join(" and ")}.`;
      if (failed.length === 0) return said || "It was paid already.";
      const causes = failed.map((each) => `${show(each)} was not paid. ${each.error.message}`);
      throw new UserError([said, ...causes].join(" "), "It stays owed. The task claim can pay it to another address.");
    },
  };
}

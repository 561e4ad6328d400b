import { deepStrictEqual, strictEqual } from "node:assert";
import { ETH } from "../../../src/protocol/types";
import { PHANTOM, exitCall, leavesOf, ledgerOf } from "./ledger";
import { giftCall, repairCall } from "./token-actions";
import { claimToCall, requestCall } from "./user-actions";

/**
 * Freezes every application and pays everyone out, with no signer's help. Nothing but surplus may be left.
 * `sealed` counts the exits from confidential applications, and the forged ones that were refused.
 */
export async function windDown(world, sealed) {
  const { cast, model } = world;
  const [anyone] = cast.users;
  const must = async (call) => strictEqual(await world.step(call), undefined, "The way out was refused.");
  const once = async (call, refusal) => {
    await must(call);
    strictEqual(await world.step(call), refusal);
  };

  for (const { request, status } of model.requests.values()) {
    const views = [await world.ask("isQueued", request), await world.ask("isParked", request.id)];
    deepStrictEqual(
      views,
      [status === "queued", status === "parked"],
      `The views misreport a request that is ${status}.`,
    );
  }

  // The tokens are left as broken as they are until all that is owed has become claims.
  for (const { id, owner, frozen } of [...model.applications.values()]) {
    if (!frozen) await must({ from: owner, method: "freeze", args: [id], applicationId: id });
    const [leaves, book] = [leavesOf(ledgerOf(world, id)), world.sealed.get(id)];
    for (const leaf of book ? leaves.filter(({ account }) => account !== PHANTOM) : []) {
      for (const forgery of book.forgeries(leaf)) {
        const refusal = await world.step({ from: anyone, method: "exit", args: [id, ...forgery], applicationId: id });
        if (refusal === "InvalidProof") sealed.forgeries++;
      }
    }
    for (const leaf of leaves) {
      if (leaf.amount === 0n || model.hasExited(id, leaf.account, leaf.token)) continue;
      const call = exitCall(world, anyone, id, leaf);
      if (leaf.account === PHANTOM) strictEqual(await world.step(call), book ? "InvalidProof" : "InsufficientCustody");
      else await once(call, "AlreadyExited");
      if (book && leaf.account !== PHANTOM) sealed.exits++;
    }
  }
  for (const { request } of model.withStatus("queued", "parked")) {
    await once(requestCall(anyone, "refund", request), "RequestNotQueued");
  }

  for (const token of cast.tokens) {
    if (model.faults.has(token)) await must(repairCall(world, token));
    if (model.unbooked.of(token) < 0n) await must(giftCall(world, token, -model.unbooked.of(token)));
    for (const payee of cast.accounts.filter((account) => model.claims.of(token, account) > 0n)) {
      if (token === ETH && payee === cast.wallet) await must(claimToCall(world, payee, token, cast.walletKey));
      else await must({ from: anyone, method: "claim", args: [token, payee] });
    }

    const { liabilities, balance } = world.books.assets[token];
    deepStrictEqual({ liabilities, balance }, { liabilities: 0n, balance: model.unbooked.of(token) });
    if (balance > 0n) await must({ from: cast.roles.surplus, method: "recoverSurplus", args: [token, anyone] });
    strictEqual(world.books.assets[token].balance, 0n);
  }
  strictEqual(world.ended.size, model.requests.size, "A request never ended.");
}

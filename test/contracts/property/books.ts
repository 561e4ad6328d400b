import { ETH } from "../../../src/protocol/types";
import { sum } from "./dice";

const FIELDS = "head tail updatedAt minFee frozen stateRoot signer feeRecipient owner pendingOwner".split(" ");
const WORD = 64;

const byKey = (keys, valueOf) => Object.fromEntries(keys.map((key) => [key, valueOf(key)]));

/** Takes apart what `BooksLens.read` returns. */
export function parseBooks(data: string, { tokens, accounts }) {
  let offset = "0x".length + 2 * WORD;
  const next = () => BigInt(`0x${data.slice(offset, (offset += WORD))}`);

  const [count, reservedFees, paused] = [next(), next(), next()];
  const applications = Array.from({ length: Number(count) }, () => byKey(FIELDS, next));
  const assets = byKey(tokens, () => {
    const totals = byKey(["reported", "liabilities", "balance", "totalCustody", "totalClaims", "allowed"], next);
    const [claims, wallets] = [{}, {}];
    for (const account of accounts) [claims[account], wallets[account]] = [next(), next()];
    return { ...totals, claims, wallets, holdings: applications.map(() => ({ custody: next(), queued: next() })) };
  });
  return { reservedFees, paused, applications, assets };
}

/** The same books, as the model has them. */
export function modelBooks(model) {
  const { tokens, accounts } = model.cast;
  const apps = [...model.applications.values()];
  const reservedFees = model.reservedFees();
  const applications = apps.map((app) =>
    byKey(FIELDS, (name) => BigInt(name === "tail" ? app.queue.length : app[name])),
  );
  const assets = byKey(tokens, (token) => {
    const claims = byKey(accounts, (account) => model.claims.of(token, account));
    const holdings = apps.map(({ id }) => {
      const queued = model.queued(token, id);
      return { custody: model.settled.of(id, token) + queued, queued };
    });
    const totalCustody = sum(holdings.map(({ custody }) => custody));
    const totalClaims = sum(Object.values(claims));
    return {
      reported: model.readable(token) ? model.balance(token) : 0n,
      liabilities: totalCustody + totalClaims + (token === ETH ? reservedFees : 0n),
      balance: model.balance(token),
      totalCustody,
      totalClaims,
      allowed: BigInt(model.allowed.get(token)),
      claims,
      wallets: byKey(accounts, (account) => model.held.of(token, account)),
      holdings,
    };
  });
  return { reservedFees, paused: BigInt(model.switches.get("paused")), applications, assets };
}

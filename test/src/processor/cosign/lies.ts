// The false updates that an operator can make. Each has a root and a diff that fit its lie, unless that is the lie.
import { ZeroHash, id } from "ethers";
import { runRequest } from "../../../../src/host/run";
import { balanceId } from "../../../../src/host/state";
import { Outcome } from "../../../../src/protocol/types";

const failing = (reason) => () => ({
  run() {
    throw new Error(reason);
  },
});

/** Changes what each request that completes does. */
const bending = (change) => () => ({
  run(request, state, environment) {
    const effects = runRequest(request, state, environment);
    return { ...effects, ...change(effects, request, state, environment) };
  },
});

const first = (change) => (update) => ({
  ...update,
  settlements: update.settlements.map((each, i) => (i === 0 ? { ...each, ...change(each) } : each)),
});

/** `bend` goes to a planner, and `edit` changes its update. A lie that changes nothing in an update leaves it true. */
export const liesOf = (thief, tokenAddress) => {
  const [account, token] = [thief.address.toLowerCase(), tokenAddress.toLowerCase()];
  const balance = (holder, amount, { tokens }) => [
    balanceId(holder, token),
    { kind: "balance", account: holder, tokenAddress: token, amount, tokenId: tokens.indexOf(tokenAddress) },
  ];
  return {
    "a withdrawal for the thief": {
      bend: bending(({ withdrawals }) => ({
        withdrawals: [...withdrawals, { tokenAddress: token, receiver: account, amount: 1n }],
      })),
    },
    "a withdrawal that goes to the thief": {
      bend: bending(({ withdrawals }) => ({
        withdrawals: withdrawals.map((each) => ({ ...each, receiver: account })),
      })),
    },
    "a withdrawal that is not paid": { bend: bending(() => ({ withdrawals: [] })) },
    "a balance for the thief": {
      bend: bending(({ writes }, _, __, setting) => ({
        writes: new Map([...writes, balance(account, 10n ** 9n, setting)]),
      })),
    },
    "a balance that is wiped": {
      bend: bending(({ writes }, { sender }, _, setting) => ({
        writes: new Map([...writes, balance(sender.toLowerCase(), 0n, setting)]),
      })),
    },
    "a request that is said to have done nothing": { bend: bending(() => ({ writes: new Map(), withdrawals: [] })) },
    "another result": { bend: bending(() => ({ result: "0x2a" })) },
    "a failure for no reason": { bend: failing("no") },
    "a failure with no words": { bend: failing("") },
    "a time-out": { bend: failing("the application ran for over 1000 ms") },
    "a token that is said to be short": { bend: () => ({ blockedTokens: new Set([token]) }) },
    "a token that is said not to be listed": { bend: ({ tokens }) => ({ tokens: tokens.slice(0, 1) }) },
    "a needless parking": { bend: () => ({ ...failing("no")(), blockedTokens: new Set([token]) }) },
    "a silent parking": { bend: () => ({ ...failing("")(), blockedTokens: new Set([token]) }) },
    "a bundle that an older release would not know": {
      bend: (environment) => ({
        ...failing("unreadable payload: no operation starts with 0xf0")(),
        program: { ...environment.program, kind: "javascript", manifest: undefined },
      }),
    },
    "a fee that is too high": { edit: first(({ fee }) => ({ fee: 2n * fee + 1n })) },
    "another root": { edit: (update) => ({ ...update, newRoot: id("a root with the thief in it") }) },
    "a diff that hides the state": { edit: (update) => ({ ...update, diff: "0x01" }) },
    "a cancellation": { edit: first(() => ({ outcome: Outcome.Cancelled, fee: 0n, withdrawals: [] })), code: "behind" },
    "another request": {
      edit: first(({ request }) => ({ request: { ...request, payloadHash: ZeroHash } })),
      code: "behind",
    },
    "another state beneath": { edit: (update) => ({ ...update, previousRoot: id("another state") }), code: "behind" },
  };
};

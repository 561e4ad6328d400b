import type { ActionOf } from "../runtime/define-task";
import type * as defined from "../definitions/custody";
import { administer } from "./administration";
import { accountFlag, assetJson, show, tense, tokenJson, tokenOf } from "./shared";

const setAllowed = (allowed: boolean): ActionOf<typeof defined.allowToken> =>
  administer(async (args, context, admin) => {
    const { out } = context;
    const client = await context.client(args.from);
    const token = await tokenOf(client, args.token);
    const what = `${allowed ? "put" : "take"} ${token.symbol} (${token.address}) ${allowed ? "on" : "off"} the allowlist`;
    admin.intend({ what, subject: token.address, known: tokenJson(token) });
    const transactionHash = await client.admin.setTokenAllowed(token.address, allowed);

    const listed = await client.listedTokens();
    const shortId = listed.findIndex(({ address }) => address === token.address);
    out.line(
      `${token.symbol} (${token.address}) is ${tense(transactionHash)} ${allowed ? "on" : "off"} the allowlist.`,
    );
    if (allowed) {
      const namesakes = listed.filter(({ symbol }) => symbol.toLowerCase() === token.symbol.toLowerCase());
      if (namesakes.length > 1)
        out.notice(`Another listed asset is called ${token.symbol}, so --token needs the address.`);
      if (token.decimals === 0) out.notice(`${token.symbol} reports no decimals, so its amounts are in base units.`);
      const { address } = admin.signer;
      const canDeposit =
        admin.signer.sends &&
        (await client.endpoint.applicationCount()) > 0n &&
        ((await client.tokens.balanceOf(token.address, address)) ?? 0n) >= 10n ** BigInt(token.decimals);
      context.next(
        canDeposit
          ? `deposit --amount 1 --token ${token.address}${accountFlag("from", address, admin.chain)}`
          : "solvency",
      );
    } else out.line("What was deposited still settles, and can be withdrawn and claimed.");
    return { ...tokenJson(token), allowed, shortId: shortId < 0 ? undefined : shortId, transactionHash };
  });

export const [allowToken, removeToken] = [setAllowed(true), setAllowed(false)];

export const recoverSurplus: ActionOf<typeof defined.recoverSurplus> = administer(async (args, context, admin) => {
  const recipient = (await context.chain()).address(args.to ?? args.from);
  const client = await context.client(args.from);
  const token = await tokenOf(client, args.token);
  admin.intend({
    what: `send the endpoint's surplus of ${token.symbol} to ${recipient}`,
    subject: token.address,
    warning: "Funds that are sent cannot be called back.",
    check: "solvency",
    known: { ...tokenJson(token), recipient },
  });
  const { amount, transactionHash } = await client.admin.recoverSurplus(token.address, recipient);
  context.out.line(`Sent a surplus of ${show({ token, amount })} to ${recipient}.`);
  context.next("solvency");
  return { ...assetJson({ token, amount }), recipient, transactionHash };
});

const setPaused = (paused: boolean): ActionOf<typeof defined.pause> =>
  administer(async (args, context, admin) => {
    admin.intend({ what: `${paused ? "pause" : "resume"} deposits` });
    const transactionHash = await (await context.client(args.from)).admin.setDepositsPaused(paused);
    context.out.line(
      `Deposits are ${tense(transactionHash)} ${paused ? "paused. Withdrawals, claims and exits still work" : "open"}.`,
    );
    if (paused)
      context.out.line(
        `To resume them: ${context.command(`unpause${accountFlag("from", admin.signer.address, admin.chain)}`)}`,
      );
    return { depositsPaused: paused, transactionHash };
  });

export const [pause, unpause] = [setPaused(true), setPaused(false)];

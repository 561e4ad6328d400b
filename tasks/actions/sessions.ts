import { ZeroAddress, getAddress, hexlify } from "ethers";
import { isContract } from "../../src/chain/code";
import type { TokenAmount, UserRoute } from "../../src/client";
import { listed } from "../../src/client/proposal-words";
import { UserError } from "../../src/errors";
import { parseAmount, show } from "../../src/input/amounts";
import { counted } from "../../src/input/text";
import { formatTime, parseApplicationId, parseDuration, parseHex } from "../../src/input/values";
import { decodeGrant } from "../../src/protocol/session";
import type * as defined from "../definitions/sessions";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { administer } from "./administration";
import { fromSource } from "./read-source";
import { type Draft, type Requesting, submit } from "./requests";
import { appFlag, assetJson } from "./shared";

type Args = Omit<ArgsOf<typeof defined.revoke.params>, "key" | "all">;

/** `known` is what the task adds to a request's fields. */
type SessionDraft = Draft & { known: object; warning?: string };

export const grant: ActionOf<typeof defined.grant> = async (args, context) => {
  const lifetime = parseDuration(args.for);
  const prefixes = args.prefix?.split(",").map((text) => parseHex(text, "prefix")) ?? [];
  if (args.limit === undefined) refuseFlags(args, ["token"], "needs --limit", "Add it, or leave both out.");
  const key = (await context.chain()).address(args.key);

  return submitFor(args, context, key, async ({ route, ledger: { applicationId } }) => {
    const account = route.account.address;
    const limits = await limitsOf(route, args);
    const { payload = "0x" } = await route.hub.grantRequest(applicationId, {
      ...{ key, lifetime, prefixes, account },
      limits: limits.map(({ token, amount }) => ({ tokenAddress: token.address, amount })),
    });
    const { until } = decodeGrant(hexlify(payload));
    const isSealed = (await route.hub.secrecy.termsOf(applicationId)) !== undefined;
    context.out.line(`The key will act with --via relay --from ${key} --as ${account}${appFlag(applicationId)}.`);
    return {
      payload,
      what: `a grant to the session key ${key}`,
      warning: riskOf(until, limits, prefixes, isSealed),
      known: { account, key, until, limits: limits.map(assetJson), prefixes },
    };
  });
};

export const revoke: ActionOf<typeof defined.revoke> = async (args, context) => {
  if ((args.key !== undefined) === args.all)
    throw new UserError("Give exactly one of --key and --all.", "session:list shows the keys.");
  const key = args.key === undefined ? "all" : (await context.chain()).address(args.key);
  return submitFor(args, context, key, async ({ route, ledger: { applicationId } }) => {
    const { payload } = await route.hub.revokeRequest(applicationId, key);
    context.out.line("What is ahead of a revocation in the queue still runs.");
    if (await route.hub.secrecy.termsOf(applicationId))
      context.out.line("Whoever has the viewing key goes on reading, until you run viewing-key --replace.");
    const what = `the revocation of ${args.all ? "every session key" : `the session key ${key}`}`;
    return { payload, what, known: { account: route.account.address, key } };
  });
};

export const list: ActionOf<typeof defined.list> = async (args, context) => {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const account = (await context.chain()).address(args.account ?? args.from);
  const client = await context.client();
  const [source, found] = await fromSource(args, context, client, async ({ kind, sessions }) => {
    return [kind, await sessions(account)] as const;
  });
  const tokens = await client.listedTokens();
  const sessions = found.map(({ key, limits, ...session }) => ({
    key: getAddress(key),
    ...session,
    // No account has a balance of a token that was never listed.
    limits: limits.flatMap(({ tokenAddress, amount }) => {
      const token = tokens.find(({ address }) => address === getAddress(tokenAddress));
      return token ? { token, amount } : [];
    }),
  }));

  const rows = sessions.map(({ key, state, until, limits, prefixes }) => [
    key,
    state === "active" ? `active until ${formatTime(until)}` : state,
    ...(state === "active" ? [limits.map(show).join(", ") || "nothing", prefixes.join(", ") || "any"] : ["", ""]),
  ]);
  if (rows.length === 0) out.line(`${account} has no session key in application ${applicationId}.`);
  else await out.table(["Key", "State", "May still spend", "Payloads"], rows, "left");
  out.line(
    source === "replay"
      ? "This was replayed from the chain, and leaves out what is still queued."
      : "This is the service's word, on what is confirmed. session:revoke --all needs no list.",
  );
  const json = sessions.map((session) => ({ ...session, limits: session.limits.map(assetJson) }));
  return { applicationId, account, source, sessions: json };
};

/** Queues an account's request on any route. On the hub, a multisig gets a batch and a dry run prints the call. */
async function submitFor(
  args: Args,
  context: TaskContext,
  key: string,
  draft: (sending: Requesting) => Promise<SessionDraft>,
): Promise<object> {
  const applicationId = parseApplicationId(args.app);
  const chain = await context.chain();
  const from = chain.address(args.from);
  const terms = { ...args, token: ZeroAddress };
  const isMultisig = async (): Promise<boolean> => !chain.accounts.includes(from) && isContract(chain.provider, from);
  if (args.via !== undefined || !(args.dryRun || (await isMultisig()))) {
    let fields = {};
    const sent = await submit(terms, context, async (sending) => {
      const { known, warning, ...order } = await draft(sending);
      if (warning !== undefined) context.out.notice(`Warning: ${warning}`);
      fields = known;
      return order;
    });
    return { ...fields, ...sent };
  }

  refuseFlags(args, ["sponsor"], "needs the account's signature, which a dry run or a multisig lacks", "Leave it out.");
  // A dry run must reach the call to print it, and `admin` stops it there.
  return administer((_, __, admin) =>
    submit({ ...terms, dryRun: false }, context, async (sending) => {
      const { known, warning, ...order } = await draft(sending);
      admin.intend({
        what: `queue ${order.what} in application ${applicationId}`,
        subject: `${applicationId}.${key}`,
        check: `session:list --account ${from}${appFlag(applicationId)}`,
        known: { applicationId, ...known },
        warning,
      });
      return order;
    }),
  )(args, context);
}

async function limitsOf(
  route: UserRoute,
  { limit, token = "ETH" }: ArgsOf<typeof defined.grant.params>,
): Promise<TokenAmount[]> {
  if (limit === undefined) return [];
  const names = token.split(",");
  // A lone amount is read as in every task, so that 1,000 is not taken for two.
  const amounts = names.length === 1 ? [limit] : limit.split(",");
  if (amounts.length !== names.length) {
    throw new UserError(
      `--token names ${names.length} tokens, and --limit has ${counted(amounts.length, "amount")}.`,
      "Give one amount for each, such as --limit 0.5,100 --token ETH,DEMO.",
    );
  }
  const tokens = await Promise.all(names.map((name) => route.token(name)));
  return tokens.map((each, i) => ({ token: each, amount: parseAmount(amounts[i], each, { allowZero: true }) }));
}

function riskOf(until: bigint, limits: TokenAmount[], prefixes: string[], isSealed: boolean): string {
  const taken = listed(limits.filter(({ amount }) => amount > 0n).map(show));
  return [
    `Until ${formatTime(until)}, whoever has or steals this key can take ${taken || "nothing"} from the account's balance.`,
    prefixes.length > 0 &&
      `They can send any payload that starts with ${prefixes.join(" or ")}, and so trade badly. The limit does not guard what the application keeps in its entries, or debits later.`,
    isSealed && "The key also needs the account's viewing key, with which they read everything until that is replaced.",
  ]
    .filter(Boolean)
    .join(" ");
}

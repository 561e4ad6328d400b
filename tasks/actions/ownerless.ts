import { Connection } from "../../src/client/connection";
import { HubConnection, tokenOf } from "../../src/client/hub";
import { requireRecipient } from "../../src/client/recipients";
import { type TokenInfo, Tokens } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { parseToken } from "../../src/input/addresses";
import { formatAmount, parseAmount } from "../../src/input/amounts";
import type { Deployer } from "../../src/operations/deploy/deployer";
import type { Progress } from "../../src/operations/upgrade/delayed-call";
import {
  type GatewayFunds,
  type ReturnOptions,
  cancelReturn,
  gatewayFunds,
  returnOwnerless,
} from "../../src/operations/upgrade/ownerless";
import type * as defined from "../definitions/ownerless";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { Administration, type Intent, NOTHING_TO_CANCEL, networkOf, searchOptions } from "./administration";
import { amountJson, assetJson, show, tokenJson } from "./shared";

export const returnFunds: ActionOf<typeof defined.returnFunds> = async (args, context) => {
  const name = args.contract.trim();
  const [chain, network] = [await context.chain(), await networkOf(context)];
  /** Takes a return one step on. Only looking at the funds needs no sender. */
  const step = async (
    intent: Intent,
    work: (deployer: Deployer, options: ReturnOptions) => Promise<Progress>,
    words: { executed?: string; unchanged: string },
  ): Promise<object> => {
    const admin = await Administration.open(args, context);
    admin.intend({ ...intent, subject: name });
    const { again, ignoreUnlisted, dryRun } = args;
    const options = { name, signer: admin.signer, accounts: chain.accounts, again, ignoreUnlisted, dryRun };
    return admin.run(async () =>
      admin.report(await work(await admin.deployer(), { ...options, ...searchOptions(context) }), words),
    );
  };
  if (args.cancel) {
    const intent = { what: `cancel the return of funds from ${name}` };
    return { contract: name, ...(await step(intent, cancelReturn, { unchanged: NOTHING_TO_CANCEL })) };
  }

  if (args.to === undefined) refuseFlags(args, ["amount"], "needs --to", "Add it, or leave both out to see the funds.");
  if (args.amount === undefined)
    refuseFlags(args, ["to"], "needs --amount", "Add it, or leave both out to see the funds.");
  const token = await tokenNamed(args.token ?? "ETH", context);
  const terms =
    args.amount === undefined || args.to === undefined
      ? undefined
      : { amount: parseAmount(args.amount, token), recipient: chain.address(args.to) };
  if (terms !== undefined) await requireRecipient(new Connection(chain.provider, chain.chainId), terms.recipient);
  const funds = await gatewayFunds(network, name, token);
  const result = { contract: name, ...(await reportFunds(context, name, funds)) };
  if (terms === undefined) return result;

  const returned = { token, amount: terms.amount };
  const intent = {
    what: `return ${show(returned)} from ${name} to ${terms.recipient}`,
    warning: "Funds that are returned cannot be called back.",
  };
  const progress = await step(intent, (deployer, options) => returnOwnerless(deployer, funds, terms, options), {
    executed: `Returned ${show(returned)} to ${terms.recipient}.`,
    unchanged: `${show(returned)} was returned to ${terms.recipient} already. To do so once more, add --again.`,
  });
  return { ...result, ...progress, recipient: terms.recipient, returned: assetJson(returned) };
};

/** The router's network has no endpoint, and so no list of symbols. */
async function tokenNamed(text: string, context: TaskContext): Promise<TokenInfo> {
  const [network, { provider }] = [context.network(), await context.chain()];
  if (network.settings.hub === undefined) return tokenOf(new HubConnection(await network.deployment(), provider), text);
  if (/^(0x|eth$)/i.test(text.trim())) return new Tokens(provider).info(parseToken(text, []));
  throw new UserError(`Network ${network.name} is not the hub, and lists no tokens.`, "Give the token's address.");
}

async function reportFunds({ out }: TaskContext, name: string, funds: GatewayFunds): Promise<object> {
  const { token, ...amounts } = funds;
  const shown = (amount: bigint): string => formatAmount(amount, token);
  await out.table(
    [`${name} holds`, shown(funds.held)],
    [
      ["Fee float", shown(funds.float)],
      ["Awaits delivery", shown(funds.awaited)],
      ["Has no owner", shown(funds.ownerless)],
    ],
    "left",
  );
  if (funds.alleged > 0n) {
    out.notice(
      `Compose messages of OFTs that are not listed may need ${shown(funds.alleged)}. If you return it and list one later, its deliveries will spend other users' funds.`,
    );
  }
  const json = Object.entries(amounts).map(([key, amount]) => [key, amountJson(amount, token)] as const);
  return { ...tokenJson(token), ...Object.fromEntries(json) };
}

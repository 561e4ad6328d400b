import { isForeignAddress } from "../../../src/bridges/common/addresses";
import { directRoute } from "../../../src/client";
import { directAccount } from "../../../src/client/direct-route";
import { UserError } from "../../../src/errors";
import { hubHints, suggestClaim } from "../../actions/shared";
import type { TaskContext } from "../../runtime/context";
import type { Opener, Session } from "../opener";

// The route with no --via. Its flags are the tasks' own.

export async function open(
  args: { from: string; sponsor?: string; payee?: string; to?: string },
  context: TaskContext,
): Promise<Session> {
  const chain = await context.chain();
  const sponsor = args.sponsor === undefined ? undefined : chain.signer(args.sponsor);
  const payee = chain.address(args.payee ?? args.from);
  const route = await directRoute(await context.client(args.from), { sponsor, payee });
  return {
    route,
    hints: hubHints(chain),
    payoutNetwork: context.network(),
    recipient: (text) => Promise.resolve(directAccount(route.hub, chain.address(text))),
    claimsJson: (claims) => ({
      payee,
      recipient: args.to === undefined ? payee : chain.address(args.to),
      paid: claims.flatMap(({ token, amount, transactionHash }) =>
        transactionHash && amount > 0n ? { token, amount, transactionHash } : [],
      ),
      failed: claims.flatMap(({ token, amount, cause }) => (cause ? { token, amount, cause } : [])),
    }),
  };
}

export const view: Opener["view"] = async (applicationId, args, context) => {
  if (isForeignAddress(args.account)) {
    throw new UserError("An address of another chain has an account with each bridge.", "Name the bridge with --via.");
  }
  const chain = await context.chain();
  const account = chain.address(args.account);
  const statement = await directAccount(await context.client(), account).position(applicationId);
  const suggest = async (hasStep: boolean): Promise<void> => {
    if (statement.isOwed && !hasStep) await suggestClaim(context, account);
  };
  return { account, statement, suggest };
};

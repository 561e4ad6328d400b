import { accountViaZeta, courierViaZeta } from "../../../src/bridges/zeta/account";
import { zrc20Among } from "../../../src/bridges/zeta/names";
import { chainKind, receiverFromBytes } from "../../../src/bridges/zeta/receivers";
import { routeViaZeta } from "../../../src/bridges/zeta/user-route";
import { Tokens } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import { vetRemoteRecipient } from "../../actions/recipients";
import { accountFlag } from "../../actions/shared";
import { stepLine } from "../../actions/transfers";
import { refuseFlags } from "../../runtime/common-flags";
import type { TaskContext } from "../../runtime/context";
import type { ArgsOf } from "../../runtime/define-task";
import { type BridgeArgs, bridgeSession } from "../bridge";
import type { BridgeOpener, Session, View } from "../opener";
import { clientOf, connectedChain, gatewayOf, routeOf, userOf, zetaNetwork } from "./connect";
import type { flags } from "./flags";
import { maxSwapCostOf, parsePercent } from "./percents";

type Args = BridgeArgs & Partial<ArgsOf<typeof flags.claim>> & { token?: string };
type UserArgs = { account: string; origin?: string };

export function open(args: Args, context: TaskContext): Promise<Session> {
  if (context.task === "claim" && args.to !== undefined)
    refuseFlags(args, ["returnTo", "receiveAs"], "does not go with --to, which sends nothing home", "Give one.");
  if (context.task === "request" && args.amount === undefined && args.token?.trim().toLowerCase() !== "eth")
    throw new UserError("--token needs --amount.", "To pay the fees in a token, use --pay-with.");
  const { draw, inTransit } = args;
  const slippageBps = parsePercent(args.slippage);
  const maxSwapCostBps = maxSwapCostOf(args, context);

  return bridgeSession(args, context, async (returnAddress, sameWay) => {
    const client = await clientOf(context, args.from);
    const [assets, zeta] = [await client.route.assets(), zetaNetwork(context)];
    const [asset, homeAsset] = [args.payWith, args.receiveAs].map((name) =>
      name === undefined ? undefined : zrc20Among(assets.of(client.chain.chainId), name).address,
    );
    return {
      route: await routeViaZeta(client, {
        ...{ asset, homeAsset, draw, inTransit, slippageBps, maxSwapCostBps, returnAddress },
        names: { home: context.network().name, zeta: zeta.name, hub: context.hub().name },
        // The task itself tells what the command did.
        onStep: (step) => step.stage !== "command" && context.out.line(stepLine(step)),
        commandLine: (task) => context.commandHere(`${task} --wait${sameWay}`),
      }),
      payoutNetwork: inTransit ? zeta : context.hub(),
      async accountOf(text) {
        const user = await userOf(context, text, args.toOrigin);
        await client.accountToCredit(user);
        const [address, isOwn] = [receiverFromBytes(user.origin, user.sender), user.origin === client.chain.chainId];
        const doubt = await vetRemoteRecipient(context, client.route.gateway.hub, address, ({ name }) =>
          isOwn ? name === context.network().name : context.hre.config.networks[name].chainId === Number(user.origin),
        );
        return { ...(await accountViaZeta(client.route, user)), remote: { doubt } };
      },
    };
  });
}

export async function view(applicationId: bigint, args: UserArgs, context: TaskContext): Promise<View> {
  const route = await routeOf(context);
  const [user, chain] = [await userOf(context, args.account, args.origin), await context.chain()];
  const home = user.origin === chain.chainId ? new Tokens(chain.provider) : undefined;
  const account = await accountViaZeta(route, user, home);
  const statement = await account.position(applicationId);
  const suggest = (): void => {
    const [address, inTransit] = [receiverFromBytes(user.origin, user.sender), statement.inTransit.length > 0];
    if (home && chain.accounts.includes(address)) {
      const rest = `--wait${accountFlag("from", address, chain)} --via zeta`;
      if (statement.isOwed) context.next(`claim ${rest}`);
      if (inTransit)
        context.out.line(`To bring home what is in transit: ${context.commandHere(`claim --in-transit ${rest}`)}`);
    } else if ((statement.isOwed || inTransit) && chainKind(user.origin) === "bitcoin") {
      context.out.line("memo:encode builds the claim that brings funds home.");
    }
  };
  return { account: account.address, statement, suggest };
}

export const bridge: BridgeOpener = {
  gateway: gatewayOf,
  userOf,

  // On ZetaChain, where the hub is another chain, the router has a pause of its own.
  async pausable(context, from) {
    const { hub, zetaChain } = context.network().settings;
    if (hub === undefined || zetaChain === undefined) return undefined;
    const route = await routeOf(context, from);
    return { address: route.deployment.address, setDepositsPaused: (paused) => route.setDepositsPaused(paused) };
  },

  async courier(args: UserArgs & { from?: string }, context) {
    const [network, zeta, hub] = [context.network(), zetaNetwork(context), context.hub()];
    if (network !== zeta && network !== hub) {
      throw new UserError(
        "send-home is sent on the chain where the funds are.",
        `Use --network ${[...new Set([hub.name, zeta.name])].join(" or ")}. Users bring their own funds home with claim.`,
      );
    }
    const route = await routeOf(context, args.from);
    const user = await userOf(context, args.account, args.origin);
    const userFlags = `--account ${receiverFromBytes(user.origin, user.sender)} --origin ${user.origin} --via zeta`;
    const home = network === zeta ? await connectedChain(context, user.origin) : undefined;
    return { ...(await courierViaZeta(route, user, network === zeta ? "zetaChain" : "hub", home)), userFlags };
  },
};

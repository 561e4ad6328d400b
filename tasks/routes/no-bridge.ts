// `--no-bridge`, for any bridge. It needs the hub, and of another chain only the keys of the task's own network.
import { formatSender } from "../../src/bridges/common/chains";
import type { GatewayClient, RemoteUser } from "../../src/bridges/common/gateway";
import {
  type NoBridgeRoute,
  TRIPS_OPEN,
  accountOnHub,
  areTripsOpen,
  routeWithoutBridge,
} from "../../src/bridges/common/no-bridge";
import { isUsersAddress } from "../../src/bridges/common/signed-command";
import { accountFlag, appFlag } from "../actions/shared";
import { refuseFlags } from "../runtime/common-flags";
import { confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import { type BridgeArgs, announce } from "./bridge";
import type { BridgeOpener, Session, View } from "./opener";

type UserArgs = { via: string; origin?: string };

type Opened = Session & { route: NoBridgeRoute; gateway: GatewayClient; user: RemoteUser; sameWay: string };

const FOR_A_BRIDGE = [
  ...["payee", "returnTo", "maxBridgeFee", "maxPoolFee"],
  ...["payWith", "draw", "slippage", "maxSwapCost", "inTransit", "receiveAs"],
];

export async function open(
  bridge: BridgeOpener,
  args: BridgeArgs & UserArgs & { as?: string; sponsor?: string },
  context: TaskContext,
): Promise<Opened> {
  const hub = context.hub();
  refuseFlags(args, FOR_A_BRIDGE, "does not go with --no-bridge", "Leave it out.");
  if (!["hub", hub.name].includes(args.toOrigin?.trim() ?? "hub"))
    refuseFlags(
      args,
      ["toOrigin"],
      "does not go with --no-bridge, where --to is an address on the hub",
      "Leave it out.",
    );
  const [home, hubChain] = [await context.chain(), await hub.chain()];
  const wallet = home.signer(args.from);
  const payer = args.sponsor === undefined ? wallet.address : hubChain.address(args.sponsor);
  const gateway = await bridge.gateway(context, payer);
  const user = await userOf(bridge, gateway, args.as ?? wallet.address, args, context);
  const route = await routeWithoutBridge(gateway, user, { wallet });

  const as = isUsersAddress(user, wallet.address) ? "" : ` --as ${formatSender(user.origin, user.sender)}`;
  const sponsor = payer === wallet.address ? "" : ` --sponsor ${args.sponsor?.trim()}`;
  const sameWay = `${accountFlag("from", wallet.address, home)}${as}${sponsor}${wayOf(user, args)}`;
  return {
    ...{ route, gateway, user, sameWay, payoutNetwork: hub },
    hints: {
      remoteAccount: route.account.address,
      claim: () => `claim${sameWay}`,
      balances: (app) => `balances${appFlag(app)}${userFlags(user, args)}`,
    },
    recipient: (text) =>
      Promise.resolve({ address: hubChain.address(text), name: `${hubChain.address(text)} on the hub` }),
    announce(plan, what) {
      announce(context, plan, what, args);
      if (plan.doubt) context.out.notice(howToStopTrips(context, sameWay));
    },
  };
}

export async function view(
  bridge: BridgeOpener,
  applicationId: bigint,
  args: UserArgs & { account: string },
  context: TaskContext,
): Promise<View> {
  const gateway = await bridge.gateway(context);
  const user = await userOf(bridge, gateway, args.account, args, context);
  const account = await accountOnHub(gateway, user);
  const [statement, chain] = [await account.position(applicationId), await context.chain()];
  const suggest = async (hasStep: boolean): Promise<void> => {
    if (!statement.isOwed || hasStep) return;
    const address = formatSender(user.origin, user.sender);
    const { recoveryAddress = "" } = (await gateway.control(user)) ?? {};
    const from = [address, recoveryAddress].find((each) => chain.accounts.includes(each));
    if (from === undefined)
      return context.out.line("Its user's key or its recovery address can pay it out, with claim.");
    context.next(
      `claim${accountFlag("from", from, chain)}${from === address ? "" : ` --as ${address}`}${wayOf(user, args)}`,
    );
  };
  return {
    account: account.address,
    statement,
    suggest,
    exit: `exit${appFlag(applicationId)}${userFlags(user, args)}`,
  };
}

/** For a task that makes claims with no plan. */
export async function warnOfTrips(
  { gateway, user, sameWay }: Opened,
  args: object,
  context: TaskContext,
): Promise<void> {
  const control = await gateway.control(user);
  if (control === undefined || !areTripsOpen(control)) return;
  context.out.notice(`Warning: ${TRIPS_OPEN} ${howToStopTrips(context, sameWay)}`);
  await confirmAtTerminal("This goes on without that.", args);
}

const howToStopTrips = (context: TaskContext, sameWay: string): string =>
  `To keep strangers from sending the funds home, first run: ${context.commandHere(`stop-trips${sameWay}`)}`;

/** If their key is among the network's accounts, it gives their remote account's viewing keys. */
async function userOf(
  bridge: BridgeOpener,
  gateway: GatewayClient,
  text: string,
  { origin }: UserArgs,
  context: TaskContext,
): Promise<RemoteUser> {
  const [user, chain] = [await bridge.userOf(context, text, origin), await context.chain()];
  const own = chain.accounts.find((account) => isUsersAddress(user, account));
  // A keystore is unlocked only if a key is needed.
  if (own) await gateway.lend(user, { signTypedData: (...data) => chain.signer(own).signTypedData(...data) });
  return user;
}

const wayOf = ({ origin }: RemoteUser, { via }: UserArgs): string => ` --origin ${origin} --via ${via} --no-bridge`;

const userFlags = (user: RemoteUser, args: UserArgs): string =>
  ` --account ${formatSender(user.origin, user.sender)}${wayOf(user, args)}`;

import type { GatewayClient, RemoteUser } from "../../../src/bridges/common/gateway";
import { accountViaLayerZero, courierViaLayerZero } from "../../../src/bridges/layerzero/account";
import { formatAddressOn } from "../../../src/bridges/layerzero/origins";
import { routeViaLayerZero } from "../../../src/bridges/layerzero/user-route";
import { requireRecentHead } from "../../../src/chain/head";
import type { Connection } from "../../../src/client/connection";
import { chainFinder } from "../../actions/layerzero-chains";
import { type Doubt, vetRemoteRecipient } from "../../actions/recipients";
import { accountFlag } from "../../actions/shared";
import { refuseFlags } from "../../runtime/common-flags";
import type { TaskContext } from "../../runtime/context";
import { type BridgeArgs, bridgeSession, requireHub } from "../bridge";
import type { BridgeOpener, Session, View } from "../opener";
import { clientOf, eidOfNetwork, gatewayOf, parseFeeCap, parsePoolFee, parseRent, userOf } from "./connect";

type UserArgs = { account: string; origin?: string };
type PayingArgs = { maxBridgeFee?: string };

export function open(
  args: BridgeArgs & PayingArgs & { token?: string; maxPoolFee?: string },
  context: TaskContext,
): Promise<Session> {
  if (context.task === "claim" && args.to !== undefined)
    refuseFlags(args, ["returnTo", "maxPoolFee"], "does not go with --to, which pays on the hub", "Give one.");
  if (args.token === undefined)
    refuseFlags(args, ["amount"], "needs --token", "Add it, or leave both out to claim all.");
  const maxPoolFeeBps = parsePoolFee(args.maxPoolFee);
  const hubPayer = async (): Promise<Connection> => (await gatewayOf(context, args.from)).hub;
  return bridgeSession(args, context, async (returnAddress) => {
    const client = await clientOf(context, args.from, parseFeeCap(args));
    return {
      route: await routeViaLayerZero(client, { returnAddress, maxPoolFeeBps, hubPayer }),
      payoutNetwork: context.hub(),
      async accountOf(text, claimed) {
        const user = await userOf(context, text, args.toOrigin);
        await client.accountToCredit(user, claimed?.address);
        return {
          ...(await accountViaLayerZero(client.gateway, user)),
          remote: { doubt: await vetUser(context, client.gateway, user) },
        };
      },
    };
  });
}

export async function view(applicationId: bigint, args: UserArgs, context: TaskContext): Promise<View> {
  const gateway = await gatewayOf(context);
  const user = await userOf(context, args.account, args.origin);
  const home = user.origin === BigInt(eidOfNetwork(context.network())) ? await clientOf(context) : undefined;
  const account = await accountViaLayerZero(gateway, user, home);
  const [statement, chain] = [await account.position(applicationId), await context.chain()];
  const control = await gateway.control(user);
  const suggest = (): void => {
    const address = formatAddressOn(user.origin, user.sender);
    if (!statement.isOwed) return;
    if (home && chain.accounts.includes(address))
      context.next(`claim --wait${accountFlag("from", address, chain)} --via layerzero`);
    else if (control?.tripsStopped || control?.tripsPaused)
      context.out.line("Its user can claim through the bridge, or on the hub with claim --no-bridge.");
    else context.next(`send-home ${userFlags(user)}`, context.hub());
  };
  return { account: account.address, statement, suggest };
}

export const bridge: BridgeOpener = {
  gateway: gatewayOf,
  userOf,
  async courier(args: UserArgs & PayingArgs & { from?: string; tokenAccountRent?: string }, context) {
    requireHub(context);
    const gateway = await gatewayOf(context, args.from);
    const user = await userOf(context, args.account, args.origin);
    await requireHomeRunning(context, user);
    const terms = { receiveValue: parseRent(args.tokenAccountRent, user), ...parseFeeCap(args) };
    return { ...(await courierViaLayerZero(gateway, user, terms)), userFlags: userFlags(user) };
  },
};

/** A chain that the config has no node for cannot be asked. */
async function requireHomeRunning(context: TaskContext, { origin }: RemoteUser): Promise<void> {
  const home = await chainFinder(context)(Number(origin)).catch(() => undefined);
  if (home !== undefined) await requireRecentHead(home.provider, `Network ${home.name}`);
}

export function vetUser(context: TaskContext, { hub }: GatewayClient, { origin, sender }: RemoteUser): Promise<Doubt> {
  const address = formatAddressOn(origin, sender);
  return vetRemoteRecipient(context, hub, address, ({ settings }) => settings.layerZero?.eid === Number(origin));
}

const userFlags = ({ origin, sender }: RemoteUser): string =>
  `--account ${formatAddressOn(origin, sender)} --origin ${origin} --via layerzero`;

import type { Signer } from "ethers";
import { endpointOf } from "../../src/bridges/common/find-gateway";
import { GatewayClient, type RemoteUser } from "../../src/bridges/common/gateway";
import { EndpointClient, type Plan, type UserRoute } from "../../src/client";
import { Connection } from "../../src/client/connection";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { formatAmount, show } from "../../src/input/amounts";
import { accountFlag, appFlag, costLine } from "../actions/shared";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { Session } from "./opener";

// What the bridges' folders share.

export interface BridgeArgs {
  via: string;
  from: string;
  to?: string;
  toOrigin?: string;
  returnTo?: string;
  dryRun?: boolean;
}

/** A bridge's route, and its way to find another user's account. */
type Opened = Pick<Session, "payoutNetwork"> & { route: UserRoute; accountOf: Session["recipient"] };

/** @param open Gets `--return-to`, and the flags that make another task take the same sender and route. */
export async function bridgeSession(
  args: BridgeArgs,
  context: TaskContext,
  open: (returnAddress: string | undefined, sameWay: string) => Promise<Opened>,
): Promise<Session> {
  refuseFlags(args, ["origin", "as"], "needs --no-bridge", "Add it, or leave both out.");
  const remedy =
    "Leave it out. Anyone can pay for a user's trip home, with send-home on the hub. --sponsor goes with --no-bridge.";
  refuseFlags(args, ["sponsor", "payee"], "does not go with --via: a message speaks for its sender alone", remedy);
  if (args.to === undefined) refuseFlags(args, ["toOrigin"], "needs --to", "Add it, or leave both out.");
  const chain = await context.chain();
  const sameWay = `${accountFlag("from", chain.address(args.from), chain)} --via ${args.via}`;
  const opened = await open(args.returnTo === undefined ? undefined : chain.address(args.returnTo), sameWay);
  const remoteAccount = opened.route.account.address;
  return {
    ...opened,
    hints: {
      remoteAccount,
      claim: () => `claim --wait${sameWay}`,
      balances: (app, account) =>
        `balances${appFlag(app)}${account === remoteAccount ? "" : ` --account ${account}`}${sameWay}`,
    },
    async recipient(text, claimed) {
      const hub = context.hub();
      if (!["hub", hub.name].includes(args.toOrigin?.trim() ?? "")) return opened.accountOf(text, claimed);
      const address = (await hub.chain()).address(text);
      return { address, name: `${address} on the hub` };
    },
    announce: (plan, what) => announce(context, plan, what, args),
  };
}

export function announce({ out }: TaskContext, plan: Plan, what: string, { dryRun }: BridgeArgs): void {
  const { costs, expected, minimum, notes = [], warning } = plan;
  out.line(`${dryRun ? "This would send" : "Sending"} ${what}.`);
  for (const cost of costs) out.line(costLine(cost));
  if (expected !== undefined) {
    const mayFall = minimum !== undefined && minimum < expected.amount;
    const floor = mayFall ? `, and at least ${formatAmount(minimum, expected.token)} if prices move` : "";
    out.line(`${show(expected)} will ${"recipient" in plan ? "arrive" : "go into custody"}${floor}.`);
  }
  for (const note of notes) out.line(note);
  if (warning !== undefined) out.notice(warning);
}

/**
 * What a gateway's client is made of, from any network.
 * @param userOf Who an account of a remote network is to the bridge. Its wallet gives its remote account's viewing keys.
 */
export async function gatewayOnHub(
  context: TaskContext,
  record: string,
  userOf: (account: string) => Promise<RemoteUser | undefined>,
): Promise<[EndpointClient, string]> {
  const hub = context.hub();
  const [address, chain] = [await gatewayAddress(context, record), await hub.chain()];
  const walletOf = async (account: string): Promise<Signer | undefined> => {
    const [home, gateway] = [await context.chain(), new GatewayClient(client, address)];
    for (const own of context.network() === hub ? [] : home.accounts) {
      const user = await userOf(own);
      if (user && (await gateway.accountOf(user)) === account) return home.signer(own);
    }
    return undefined;
  };
  const client = new EndpointClient(await context.deployment(hub), chain.provider, {
    ...context.clientOptions(),
    walletOf,
  });
  return [client, address];
}

/** By `--gateway`, which then also stands for `--endpoint`, or else by the deployment file. */
async function gatewayAddress(context: TaskContext, record: string): Promise<string> {
  const [hub, given] = [context.hub(), context.givenEndpoint];
  if (given.gateway === undefined) {
    refuseFlags(
      given,
      ["endpoint", "startBlock"],
      "needs --gateway with --via",
      "Add the gateway's address, or leave both out.",
    );
    if (hub.live ? hub.records.get(record) : await hub.find(record)) return (await hub.record(record)).address;
    const usual = hub.live
      ? `Its operator runs npx hardhat deploy --network ${hub.name}.`
      : "Bridges run locally on the devnet: start npx hardhat devnet, and use --network remote or --network localhost.";
    throw new UserError(
      `Network ${hub.name} has no ${record}.`,
      `${usual} With no deployment files, give its address as --gateway.`,
    );
  }
  const chain = await hub.chain();
  const [address, bridge] = [
    parseAddress(given.gateway),
    record === "LayerZeroGateway" ? "layerzero" : "zeta",
  ] as const;
  const endpoint = await endpointOf(new Connection(chain.provider, chain.chainId), bridge, address);
  if (endpoint === undefined) {
    throw new UserError(
      `Network ${hub.name} has no ${record} at ${address}.`,
      "Check --gateway, --via and the network.",
    );
  }
  if (given.endpoint !== undefined && parseAddress(given.endpoint) !== endpoint) {
    throw new UserError(`The gateway ${address} serves the endpoint ${endpoint}.`, "Check --gateway and --endpoint.");
  }
  given.endpoint = endpoint;
  return address;
}

/** For a task that sends its transaction on the hub. */
export function requireHub(context: TaskContext): void {
  const { hub } = context.network().settings;
  if (hub !== undefined) throw new UserError(`The gateway is on network ${hub}.`, `Use --network ${hub}.`);
}

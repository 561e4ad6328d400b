import type { TokenAmount } from "../../../src/client";
import { Tokens } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import type { RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { formatAmount } from "../../../src/input/amounts";
import { parseApplicationId } from "../../../src/input/values";
import { ETH } from "../../../src/protocol/types";
import { chainKind, dustLimit, receiverFromBytes } from "../../../src/bridges/zeta/receivers";
import type { ZetaRoute } from "../../../src/bridges/zeta/route";
import { type Departure, sendFromZetaChain, sendToZetaChain } from "../../../src/bridges/zeta/send-home";
import type { BalancesArgs, SendHomeArgs } from "../../via-zeta";
import { reportPause, setPaused as setGatewayPaused } from "../gateways/admin";
import { keeping, reportAccount } from "../gateways/report";
import { accountFlag, assetJson, show } from "../shared";
import { addressOf, gatewayRecord, hubTokenOf, routeOf, userOf, zetaNetwork, zrc20Among } from "./connect";

// What anyone can see of a user's accounts, or do for them.

export async function balances(args: BalancesArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const route = await routeOf(context);
  const user = await userOf(context, args.account ?? args.from, args.origin);
  const view = await route.gateway.view(user, applicationId);
  const chain = await context.chain();
  const isHere = user.origin === chain.chainId;
  const wallets = await Promise.all(
    view.assets.map(async ({ token }) =>
      isHere ? walletBalance(route, new Tokens(chain.provider), user, token.address) : undefined,
    ),
  );

  const address = addressOf(user);
  const returnAddress = receiverFromBytes(user.origin, await route.app.returnAddressOf(user));
  out.line(`${address} on chain ${user.origin} has the remote account ${view.account}.`);
  out.line(`Its funds go home to ${returnAddress}.`);
  const report = await reportAccount(context, applicationId, view, wallets);
  const [zetaAccount, inTransit] = await Promise.all([route.accountOf(user), route.inTransit(user)]);
  out.line(`In transit, in its account ${zetaAccount} on ZetaChain: ${inTransit.map(show).join(", ") || "nothing"}.`);

  const owed = (await route.gateway.collectables(user)).length > 0;
  if (isHere && chain.accounts.includes(address)) {
    const flags = `--wait${accountFlag("from", address, chain)} --via zeta`;
    if (owed) context.next(`claim ${flags}`);
    if (inTransit.length > 0)
      out.line(`To bring home what is in transit: ${context.command(`claim --in-transit ${flags}`)}`);
  } else if ((owed || inTransit.length > 0) && chainKind(user.origin) === "bitcoin") {
    out.line("memo:encode builds the claim that brings funds home.");
  }
  return { origin: user.origin, address, returnAddress, ...report, zetaAccount, inTransit: inTransit.map(assetJson) };
}

export async function sendHome(args: SendHomeArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  const [network, zeta, hub] = [context.network(), zetaNetwork(context), context.hub()];
  if (network !== zeta && network !== hub) {
    const networks = [...new Set([hub.name, zeta.name])].join(" or ");
    throw new UserError(
      "send-home is sent on the chain where the funds are.",
      `Use --network ${networks}. Users bring their own funds home with claim.`,
    );
  }
  const route = await routeOf(context, args.from);
  const user = await userOf(context, args.account, args.origin);
  const { chosen, left } = await choose(route, user, network === zeta, args.token);

  const result = { account: await route.gateway.accountOf(user), claims: [] as object[], left: left.map(assetJson) };
  const depart = async (tokenAddress: string): Promise<Departure> => {
    if (network !== zeta) {
      const sent = await sendToZetaChain(route, user, tokenAddress);
      out.line(`Sent ${show(sent)} to the user's account ${sent.recipient} on ZetaChain.`);
      return sent;
    }
    const { fee, ...sent } = await sendFromZetaChain(route, user, tokenAddress);
    out.line(`Sent ${show(sent)} home to ${sent.recipient}, for a gas fee of ${formatAmount(fee.amount, fee.coin)}.`);
    return sent;
  };
  for (const tokenAddress of chosen) {
    const sending = depart(tokenAddress);
    const { recipient, transactionHash, ...sent } = await (result.claims.length > 0
      ? keeping(context, result, sending)
      : sending);
    out.line(`To follow it: ${context.command(`status --tx ${transactionHash}`)}`);
    result.claims.push({ ...assetJson(sent), recipient, state: "returning", transactionHash });
  }
  if (network !== zeta && chosen.length > 0)
    out.line("The rest of the way takes a swap, which only the user can allow, with claim --in-transit or a memo.");
  for (const owed of left) out.line(`${show(owed)} cannot go home as it is. Only its owner can swap it or pay it out.`);
  if (chosen.length === 0) out.line(`The user has nothing to send home from ${network.name}.`);
  context.next(`balances --account ${addressOf(user)} --origin ${user.origin} --via zeta`);
  return result;
}

/** On ZetaChain, where the hub is another chain, it is the router that is paused. */
export async function setPaused(paused: boolean, args: { from: string }, context: TaskContext): Promise<object> {
  const { hub, zetaChain } = context.network().settings;
  if (hub === undefined || zetaChain === undefined) {
    return setGatewayPaused({ via: "zeta", record: gatewayRecord(context.hub()) }, paused, args, context);
  }
  const route = await routeOf(context, args.from);
  const changes = (await route.app.depositsPaused()) !== paused;
  const receipt = changes ? await route.send(route.app.setDepositsPaused.populateTransaction(paused)) : undefined;
  return reportPause(context, "zeta", {
    gateway: route.deployment.address,
    depositsPaused: paused,
    transactionHash: receipt?.hash,
  });
}

/** What the user's wallet holds of the same coin as a token of the hub, in that token's base units. */
async function walletBalance(
  route: ZetaRoute,
  tokens: Tokens,
  user: RemoteUser,
  tokenAddress: string,
): Promise<bigint | undefined> {
  const zrc20 = await route.findZrc20(tokenAddress);
  const own =
    zrc20 && (route.routed || zrc20.chainId === user.origin)
      ? (await route.assets()).counterpart(zrc20, user.origin)
      : undefined;
  const balance = own && (await tokens.balanceOf(own.token, addressOf(user)));
  if (!zrc20 || !own || balance === undefined) return undefined;
  return (balance * 10n ** BigInt(zrc20.decimals)) / 10n ** BigInt(own.decimals);
}

async function choose(
  route: ZetaRoute,
  user: RemoteUser,
  onZeta: boolean,
  text: string | undefined,
): Promise<{ chosen: string[]; left: TokenAmount[] }> {
  const own = (await route.assets()).of(user.origin);
  if (text !== undefined) {
    return { chosen: [(onZeta ? zrc20Among(own, text) : await hubTokenOf(route, user, text)).address], left: [] };
  }
  const all = [
    ...(onZeta && route.routed ? [] : await route.gateway.collectables(user)),
    ...(onZeta ? await route.inTransit(user) : []),
  ];
  const able = await Promise.all(
    all.map(async ({ token, amount }) => {
      if (!onZeta) return (await route.findZrc20(token.address)) !== undefined;
      const asset = own.find(({ address }) => address === token.address);
      return asset !== undefined && (asset.token !== ETH || amount >= dustLimit(user.origin));
    }),
  );
  return {
    chosen: all.filter((_, i) => able[i]).map(({ token }) => token.address),
    left: all.filter((_, i) => !able[i]),
  };
}

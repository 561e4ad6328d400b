import type { TokenAmount } from "../../client/claims";
import { type HubAccount, type Stage, type Statement, hubAccount } from "../../client/route";
import type { TokenInfo, Tokens } from "../../client/tokens";
import { formatAmount, show } from "../../input/amounts";
import { ETH } from "../../protocol/types";
import type { RemoteUser } from "../common/gateway";
import { type Courier, remoteStatement, sortClaims } from "../common/user-route";
import { hubTokenOf, zrc20Among } from "./names";
import { dustLimit, receiverFromBytes } from "./receivers";
import type { ZetaRoute } from "./route";
import { type Departure, sendFromZetaChain, sendToZetaChain } from "./send-home";
import type { TrackedChain } from "./tracking/chains";

// What anyone can see of a user's accounts, or do for them.

type ZetaStatement = Statement & { inTransit: TokenAmount[] };
export type ZetaAccount = HubAccount<ZetaStatement>;

/** @param home The tokens of the user's own chain, which add their wallet to a statement. */
export async function accountViaZeta(route: ZetaRoute, user: RemoteUser, home?: Tokens): Promise<ZetaAccount> {
  const { gateway } = route;
  const { origin } = user;
  const address = receiverFromBytes(origin, user.sender);
  const userName = `${address} on chain ${origin}`;

  /** Of the same coin as a token of the hub, in that token's base units. */
  const walletBalance = async (token: TokenInfo): Promise<bigint | undefined> => {
    const zrc20 = home && (await route.findZrc20(token.address));
    if (!zrc20 || (!route.routed && zrc20.chainId !== origin)) return undefined;
    const own = (await route.assets()).counterpart(zrc20, origin);
    const balance = own && (await home.balanceOf(own.token, address));
    if (!own || balance === undefined) return undefined;
    return (balance * 10n ** BigInt(zrc20.decimals)) / 10n ** BigInt(own.decimals);
  };

  const name = `the remote account of ${userName}`;
  return hubAccount<ZetaStatement>(await gateway.accountOf(user), name, async (applicationId, reading) => {
    const view = await gateway.position(user, applicationId, reading);
    const returnAddress = receiverFromBytes(origin, await route.app.returnAddressOf(user));
    const statement = await remoteStatement(view, { origin, address, returnAddress }, userName, walletBalance);
    const [zetaAccount, inTransit] = await Promise.all([route.accountOf(user), route.inTransit(user)]);
    const listed = inTransit.map(show).join(", ") || "nothing";
    statement.notes.push(`In transit, in its account ${zetaAccount} on ZetaChain: ${listed}.`);
    const isOwed = (await gateway.collectables(user)).length > 0;
    return { ...statement, isOwed, inTransit, details: { ...statement.details, zetaAccount, inTransit } };
  });
}

/** @param from The chain that the funds leave, where `route` must have a signer. */
export async function courierViaZeta(
  route: ZetaRoute,
  user: RemoteUser,
  from: "hub" | "zetaChain",
  home?: TrackedChain,
): Promise<Courier> {
  const { gateway } = route;
  const account = await gateway.accountOf(user);
  const why = "cannot go home as it is. Only its owner can swap it or pay it out.";

  if (from === "hub" && route.routed) {
    const crosses = async ({ token }: TokenAmount): Promise<boolean> =>
      (await route.findZrc20(token.address)) !== undefined;
    return {
      account,
      choose: async (name) =>
        name === undefined
          ? sortClaims(await gateway.collectables(user), crosses, why)
          : { chosen: [await hubTokenOf(route, user, name)], left: [] },
      async send(token) {
        const sent = await sendToZetaChain(route, user, token.address);
        return returning(sent, [
          `Sent ${show(sent)} to the user's account ${sent.recipient} on ZetaChain.`,
          "The rest of the way takes a swap, which only the user can allow, by claiming what is in transit or with a memo.",
        ]);
      },
    };
  }

  const own = (await route.assets()).of(user.origin);
  const needsNoSwap = ({ token, amount }: TokenAmount): Promise<boolean> => {
    const asset = own.find(({ address }) => address === token.address);
    return Promise.resolve(asset !== undefined && (asset.token !== ETH || amount >= dustLimit(user.origin)));
  };
  return {
    account,
    async choose(name) {
      if (name !== undefined) return { chosen: [zrc20Among(own, name)], left: [] };
      const all = [...(route.routed ? [] : await gateway.collectables(user)), ...(await route.inTransit(user))];
      return sortClaims(all, needsNoSwap, why);
    },
    async send(token) {
      const { fee, ...sent } = await sendFromZetaChain(route, user, token.address, home);
      const price = formatAmount(fee.amount, fee.coin);
      return returning(sent, [`Sent ${show(sent)} home to ${sent.recipient}, for a gas fee of ${price}.`]);
    },
  };
}

function returning({ transactionHash, ...details }: Departure, notes: string[]): Stage {
  return { state: "returning", transactionHash, notes, details };
}

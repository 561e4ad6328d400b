import type { TokenAmount } from "../../../src/client";
import { ContractError } from "../../../src/client/explain";
import type { TaskContext } from "../../runtime/context";
import type { ZetaPlan } from "../../../src/bridges/zeta/plan";
import type { ClaimArgs } from "../../via-zeta";
import { refuseFlags } from "../gateways/flags";
import { keeping } from "../gateways/report";
import { requireClaimed } from "../gateways/sending";
import { assetJson, show } from "../shared";
import { hubTokenOf, zetaNetwork, zrc20Among } from "./connect";
import { type Sending, check, deliver, send, startSending } from "./sending";

/** When all is claimed, an asset that fails with one of these stays where it is, and does not stop the rest. */
const LEFT_FOR = ["FundsTooLow", "NotWhitelistedInCustody", "ZETANotSupported"];

type Planner = (tokenAddress: string) => Promise<ZetaPlan>;

export async function claim(args: ClaimArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  if (args.to !== undefined)
    refuseFlags(args, ["returnTo", "receiveAs"], "does not go with --to, which sends nothing home", "Give one.");
  const sending = await startSending(args, context);
  const { client, user, account } = sending;
  const plan = await plannerFor(sending, args);

  // Every asset is checked before the first is sent.
  const { chosen, left } = await choose(sending, args, plan);
  const result = { account, claims: [] as object[], left: left.map(assetJson) };
  for (const tokenAddress of chosen) {
    // An earlier asset's swaps may have moved the pools.
    const planning = plan(tokenAddress);
    await runLeg(
      sending,
      await (result.claims.length > 0 ? keeping(context, result, planning) : planning),
      args,
      result,
    );
  }

  if (chosen.length + left.length === 0)
    out.line(
      args.inTransit ? "Nothing is in transit." : `Remote account ${account} is owed nothing, and holds nothing.`,
    );
  for (const owed of left)
    out.line(`${show(owed)} cannot go home over ZetaChain, or would not cover the gas. claim --to pays it out.`);
  if (chosen.length === 0 && !args.inTransit && (await client.route.inTransit(user)).length > 0) {
    out.line(`There are funds in transit: ${sending.command("claim --in-transit --wait")}`);
  }
  out.line(`Next: ${sending.command("balances")}`);
  return result;
}

async function plannerFor({ context, client, user, terms }: Sending, args: ClaimArgs): Promise<Planner> {
  const { planner, route } = client;
  const exit = { ...terms, inTransit: args.inTransit };
  if (args.to !== undefined) {
    const recipient = (await (args.inTransit ? zetaNetwork(context) : context.hub()).chain()).address(args.to);
    return (tokenAddress) => planner.payOut(user, { ...exit, tokenAddress, recipient });
  }
  const own = (await route.assets()).of(user.origin);
  const homeAsset = args.receiveAs === undefined ? undefined : zrc20Among(own, args.receiveAs).address;
  return (tokenAddress) => planner.sendHome(user, { ...exit, tokenAddress, homeAsset });
}

/** The token that was named, or else all that the user has, less what cannot go where it is to go. */
async function choose(
  sending: Sending,
  args: ClaimArgs,
  plan: Planner,
): Promise<{ chosen: string[]; left: TokenAmount[] }> {
  const { client, user, gateway } = sending;
  const { route } = client;
  // As in a deposit or a withdrawal, an amount with no token is ETH.
  const text = args.token ?? (args.amount === undefined ? undefined : "ETH");
  if (text !== undefined) {
    const { address } = args.inTransit ? await tokenInTransit(sending, text) : await hubTokenOf(route, user, text);
    const moved = (await plan(address)).moved as TokenAmount;
    // The change from earlier fees goes along with a claim, and its user need not have counted it.
    const claimed = args.inTransit ? undefined : await gateway.hub.endpoint.pendingClaims(address, sending.account);
    requireClaimed(args.amount, moved, claimed);
    return { chosen: [address], left: [] };
  }

  const [chosen, left]: [string[], TokenAmount[]] = [[], []];
  for (const owed of await (args.inTransit ? route.inTransit(user) : gateway.collectables(user))) {
    const { address } = owed.token;
    const crosses = args.inTransit || args.to !== undefined || (await route.findZrc20(address)) !== undefined;
    const leg = crosses ? await plan(address).catch(unlessLeft) : undefined;
    if (leg === undefined) left.push(owed);
    else {
      await check(sending, leg);
      chosen.push(address);
    }
  }
  return { chosen, left };
}

function unlessLeft(error: unknown): undefined {
  if (error instanceof ContractError && LEFT_FOR.includes(error.errorName ?? "")) return undefined;
  throw error;
}

/** A coin can be in transit in the forms of two chains, so a short name counts only those that are held. */
async function tokenInTransit({ client: { route }, user }: Sending, text: string): Promise<{ address: string }> {
  const { all } = await route.assets();
  const held = await Promise.all(all.map(async ({ address }) => (await route.held(user, address)) > 0n));
  return zrc20Among(
    all.filter((_, i) => held[i]),
    text,
  );
}

async function runLeg(sending: Sending, plan: ZetaPlan, args: ClaimArgs, result: { claims: object[] }): Promise<void> {
  const { context, timeoutMs } = sending;
  const { recipient } = plan;
  const moved = plan.moved as TokenAmount;
  const home = plan.command.operation === "sendHome";
  const where = `${recipient} on ${home ? "this chain" : args.inTransit ? "ZetaChain" : "the hub"}`;
  const submitting = send(sending, plan, `a claim of ${show(moved)} for ${where}`);
  const { message, json } = await (result.claims.length > 0 ? keeping(context, result, submitting) : submitting);
  const entry = { ...assetJson(moved), recipient, ...json };
  result.claims.push(entry);
  if (message === undefined || timeoutMs === undefined) return;

  const { delivery, paid } = await deliver(sending, message, result);
  const { transactionHash, ...received } = paid as NonNullable<typeof paid>;
  const hashes = {
    hubTransactionHash: delivery?.transactionHash,
    returnTransactionHash: home ? transactionHash : undefined,
  };
  Object.assign(entry, { state: "paid", received: assetJson(received), ...hashes });
  context.out.line(`Paid ${show(received)} to ${where}.`);
}

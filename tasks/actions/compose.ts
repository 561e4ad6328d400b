import { parseAddressOn } from "../../src/bridges/common/addresses";
import { encodeOptions } from "../../src/bridges/layerzero/options";
import { addressKindOf, formatAddressOn } from "../../src/bridges/layerzero/origins";
import { planWalletOrder } from "../../src/bridges/layerzero/wallet-order";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { parseApplicationId, parseChoice } from "../../src/input/values";
import type * as defined from "../definitions/compose";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { refuseFlags } from "../runtime/common-flags";
import { layerZeroSettings } from "./layerzero-chains";
import { recoveryWarning, vetOn } from "./recipients";
import { appFlag, assetJson, show, tokenOf } from "./shared";
import { gatewayOf, parseRent, userOf } from "../routes/layerzero/connect";
import { vetUser } from "../routes/layerzero/open";

type Args = ArgsOf<typeof defined.encode.params>;

/** The flags that each action takes beyond the common ones. All but `claim` need their first. */
const FLAGS = {
  deposit: ["amount", "to", "payload", "returnTo", "feeLimit"],
  withdraw: ["amount", "carrier"],
  request: ["payload", "carrier"],
  cancel: ["request", "carrier"],
  claim: ["to", "carrier", "returnTo", "tokenAccountRent"],
  "name-recovery": ["to", "carrier"],
} satisfies Record<string, (keyof Args)[]>;

export const encode: ActionOf<typeof defined.encode> = async (args, context) => {
  const { out } = context;
  const action = parseAction(args);
  const gateway = await gatewayOf(context);
  const user = await userOf(context, args.account, args.origin);
  const token = await tokenOf(gateway.hub, args.token);
  const carrier = args.carrier === undefined ? token : await tokenOf(gateway.hub, args.carrier);
  const order = { ...args, action, token, carrier, receiveValue: parseRent(args.tokenAccountRent, user) };
  const { oft, amount, to, composeMsg, options, warning } = await planWalletOrder(gateway, user, order);
  const remote = action === "deposit" ? (args.to ?? args.returnTo) : args.returnTo;
  const doubts = [
    warning,
    action === "name-recovery" && recoveryWarning(args.to as string),
    remote &&
      (await vetUser(context, gateway, { ...user, sender: parseAddressOn(addressKindOf(user.origin), remote) })),
    action !== "deposit" && args.to && (await vetOn(context, gateway.hub, context.hub(), parseAddress(args.to))),
  ];
  for (const doubt of doubts) if (doubt) out.notice(doubt);

  // A local hub has no Solana or Stellar to be wired to, and nothing can be lost there.
  const peer = await (context.hub().live ? oft.peer(user.origin) : oft.findPeer(user.origin));
  if (peer === undefined)
    out.notice(`The OFT has no peer on endpoint id ${user.origin}, so this could not be delivered.`);
  await gateway.requireWayHome(user, oft, amount);
  // A pool's peer is not a pool, so the hub does not know the one to call.
  if (oft.pool) out.notice(`Call Stargate's pool of ${carrier.symbol} on your own chain. It takes a fee.`);
  const call = {
    oft: oft.pool ? undefined : peer && formatAddressOn(user.origin, peer),
    dstEid: layerZeroSettings(context.hub()).eid,
    to,
    composeMsg,
    extraOptions: encodeOptions(options),
    // Anything else puts a Stargate transfer on the bus, which drops the compose message.
    oftCmd: "0x",
  };
  const sent = { token: carrier, amount };
  const address = formatAddressOn(user.origin, user.sender);

  out.line(`From ${args.account.trim()}, send ${show(sent)} through the OFT with these arguments:`);
  for (const [name, value] of Object.entries(call)) out.line(`  ${`${name}:`.padEnd(14)}${value ?? "none"}`);
  out.line(
    "Send the compose message, and leave oftCmd empty. Otherwise the tokens have no owner, and only the operator can return them.",
  );
  context.next(
    `balances${appFlag(parseApplicationId(args.app))} --account ${address} --origin ${user.origin} --via layerzero`,
  );
  return { origin: user.origin, address, account: await gateway.accountOf(user), ...call, send: assetJson(sent) };
};

function parseAction(args: Args): keyof typeof FLAGS {
  const action = parseChoice(args.action, "action", FLAGS);
  const taken: (keyof Args)[] = FLAGS[action];
  const others = Object.values(FLAGS).flatMap((flags) => flags.filter((flag) => !taken.includes(flag)));
  refuseFlags(args, others, `does not go with --action ${action}`, "Leave it out.");
  if (action === "claim" && args.to !== undefined) {
    refuseFlags(args, ["returnTo", "tokenAccountRent"], "does not go with --to, which pays on the hub", "Give one.");
  }
  if (action === "claim" || args[taken[0]] !== undefined) return action;
  throw new UserError(`--${taken[0]} is missing.`, `Add it: --action ${action} needs it.`);
}

import type { TokenInfo } from "../../../src/client";
import { UserError } from "../../../src/errors";
import { parseAddressOn } from "../../../src/bridges/common/addresses";
import type { Command } from "../../../src/bridges/common/commands";
import type { RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import type { ArgsOf } from "../../runtime/define-task";
import { parseAddress } from "../../../src/input/addresses";
import { parseAmount } from "../../../src/input/amounts";
import { quoted } from "../../../src/input/text";
import { parseApplicationId, parseHex, parseRequestId } from "../../../src/input/values";
import type { LayerZeroGatewayClient } from "../../../src/bridges/layerzero/gateway";
import { encodeOptions } from "../../../src/bridges/layerzero/options";
import { addressKindOf, formatAddressOn } from "../../../src/bridges/layerzero/origins";
import type { encodeParams } from "../../via-layerzero";
import { refuseFlags } from "../gateways/flags";
import { debit } from "../requests";
import { assetJson, show, tokenOf } from "../shared";
import { eidOfNetwork, gatewayOf, parseRent, userOf } from "./connect";

type Args = ArgsOf<typeof encodeParams>;

/** The flags that each action takes beyond the common ones. All but `claim` need their first. */
const FLAGS = {
  deposit: ["amount", "to", "payload", "returnTo", "feeLimit"],
  withdraw: ["amount", "carrier"],
  request: ["payload", "carrier"],
  cancel: ["request", "carrier"],
  claim: ["to", "carrier", "returnTo", "tokenAccountRent"],
} satisfies Record<string, (keyof Args)[]>;

type Action = keyof typeof FLAGS;

export async function encode(args: Args, context: TaskContext): Promise<object> {
  const { out } = context;
  const action = parseAction(args);
  const gateway = await gatewayOf(context);
  const user = await userOf(context, args.account, args.origin);
  const token = await tokenOf(gateway.hub, args.token);
  const carrier = args.carrier === undefined ? token : await tokenOf(gateway.hub, args.carrier);
  const amount = action === "deposit" ? parseAmount(args.amount as string, token) : 0n;

  const oft = await gateway.inboundOft(carrier.address, amount);
  const command = await commandOf(action, args, { gateway, user, token, amount });
  const { to, composeMsg, options } = await gateway.composeCall(oft, command, amount);
  // A local hub has no Solana or Stellar to be wired to, and nothing can be lost there.
  const peer = await (context.hub().live ? oft.peer(user.origin) : oft.findPeer(user.origin));
  if (peer === undefined)
    out.notice(`The OFT has no peer on endpoint id ${user.origin}, so this could not be delivered.`);
  const call = {
    oft: peer && formatAddressOn(user.origin, peer),
    dstEid: eidOfNetwork(context.hub()),
    to,
    composeMsg,
    extraOptions: encodeOptions(options),
  };
  const sent = { token: carrier, amount };
  const address = formatAddressOn(user.origin, user.sender);

  out.line(`From ${args.account.trim()}, send ${show(sent)} through the OFT with these arguments:`);
  for (const [name, value] of Object.entries(call)) out.line(`  ${`${name}:`.padEnd(14)}${value ?? "none"}`);
  out.line("Tokens that are sent to the gateway without the compose message are lost.");
  context.next(`balances --account ${address} --origin ${user.origin} --via layerzero`);
  return { origin: user.origin, address, account: await gateway.accountOf(user), ...call, send: assetJson(sent) };
}

function parseAction(args: Args): Action {
  const action = args.action.trim().toLowerCase() as Action;
  if (!Object.hasOwn(FLAGS, action)) {
    throw new UserError(`There is no action ${quoted(args.action)}.`, `Give one of: ${Object.keys(FLAGS).join(", ")}.`);
  }
  const taken: (keyof Args)[] = FLAGS[action];
  const others = Object.values(FLAGS).flatMap((flags) => flags.filter((flag) => !taken.includes(flag)));
  refuseFlags(args, others, `does not go with --action ${action}`, "Leave it out.");
  if (action === "claim" && args.to !== undefined) {
    refuseFlags(args, ["returnTo", "tokenAccountRent"], "does not go with --to, which pays on the hub", "Give one.");
  }
  if (action === "claim" || args[taken[0]] !== undefined) return action;
  throw new UserError(`--${taken[0]} is missing.`, `Add it: --action ${action} needs it.`);
}

async function commandOf(
  action: Action,
  args: Args,
  {
    gateway,
    user,
    token,
    amount,
  }: { gateway: LayerZeroGatewayClient; user: RemoteUser; token: TokenInfo; amount: bigint },
): Promise<Command> {
  const applicationId = parseApplicationId(args.app);
  const remote = (text?: string): string | undefined =>
    text === undefined ? undefined : parseAddressOn(addressKindOf(user.origin), text);
  const payload = parseHex(args.payload ?? "", "payload");
  const returnAddress = remote(args.returnTo);

  switch (action) {
    case "deposit": {
      const feeLimit = args.feeLimit === undefined ? undefined : parseAmount(args.feeLimit, token);
      const terms = { payload, feeLimit, returnAddress, beneficiary: remote(args.to) };
      return gateway.requestCommand({ applicationId, tokenAddress: token.address, assetAmount: amount, ...terms });
    }
    case "withdraw": {
      const ledger = gateway.hub.ledger(applicationId, await gateway.accountOf(user));
      return gateway.requestCommand(await ledger.withdrawRequest(debit(args.amount as string, token)));
    }
    case "request":
      return gateway.requestCommand({ applicationId, payload });
    case "cancel":
      return gateway.cancelCommand(user, parseRequestId(args.request as string));
    case "claim": {
      if (args.to !== undefined) return gateway.payOutCommand(user, token.address, parseAddress(args.to));
      const receiveValue = parseRent(args.tokenAccountRent, user);
      return (await gateway.sendHomeCommand(user, token.address, { returnAddress, receiveValue })).command;
    }
  }
}

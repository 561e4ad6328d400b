import { dataLength } from "ethers";
import type { TokenInfo } from "../../client/tokens";
import { UserError } from "../../errors";
import { parseAddress } from "../../input/addresses";
import { parseAmount, parseAmountOrAll } from "../../input/amounts";
import { ifGiven, parseApplicationId, parseHex, parseRequestId } from "../../input/values";
import { parseAddressOn } from "../common/addresses";
import type { Command } from "../common/commands";
import { recoveryCommand } from "../common/control";
import type { RemoteUser } from "../common/gateway";
import type { ComposeCall, LayerZeroGatewayClient } from "./gateway";
import type { Oft } from "./oft";
import { encodeOptions } from "./options";
import { addressKindOf } from "./origins";
import { requireRemoteRecipient } from "./recipients";
import { requireWayOut } from "./way-out";

type Typed = Partial<Record<"amount" | "to" | "payload" | "request" | "returnTo" | "feeLimit", string>>;

/** What the owner of any wallet wants done, with texts as typed. `compose:encode` documents the fields. */
export interface WalletOrder extends Typed {
  action: "deposit" | "withdraw" | "request" | "cancel" | "claim" | "name-recovery";
  app: string;
  token: TokenInfo;
  carrier: TokenInfo;
  /** For a claim that goes to Solana: the rent of a new token account, in lamports. */
  receiveValue?: bigint;
}

/**
 * What a Solana transaction has left for the compose message and the options. Of its 1,232 bytes, the signature, the
 * compute budget, the accounts and the other arguments of `send` take about 450, even with a full address lookup table.
 */
const SOLANA_ROOM = 780;

/** What the wallet gives the `send` of the carrier's OFT. `oft` is the hub's, whose peer that is. */
export async function planWalletOrder(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  order: WalletOrder,
): Promise<ComposeCall & { oft: Oft; amount: bigint; warning?: string }> {
  const amount = order.action === "deposit" ? parseAmount(order.amount ?? "", order.token) : 0n;
  const oft = await gateway.inboundOft(order.carrier.address, amount);
  const command = await commandOf(gateway, user, order, amount);
  const sender = command.beneficiary ?? command.returnAddress;
  if (sender !== undefined) await requireRemoteRecipient(gateway, { ...user, sender });
  const call = await gateway.composeCall(oft, command, amount);
  if (addressKindOf(user.origin) === "solana") requireSolanaRoom(call);
  if (order.action === "deposit") await requireWayOut(gateway, user, oft);
  return { oft, amount, ...call, warning: await gateway.keylessWarning(command) };
}

function requireSolanaRoom({ composeMsg, options }: ComposeCall): void {
  const size = dataLength(composeMsg) + dataLength(encodeOptions(options));
  if (size <= SOLANA_ROOM) return;
  throw new UserError(
    `The compose message and its options have ${size} bytes, and a Solana transaction has room for ${SOLANA_ROOM}.`,
    `Shorten the payload by ${size - SOLANA_ROOM} bytes.`,
  );
}

async function commandOf(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  order: WalletOrder,
  assetAmount: bigint,
): Promise<Command> {
  const { token, to, receiveValue } = order;
  const [applicationId, tokenAddress] = [parseApplicationId(order.app), token.address];
  const remote = (text: string): string => parseAddressOn(addressKindOf(user.origin), text);
  const payload = parseHex(order.payload ?? "", "payload");
  const returnAddress = ifGiven(order.returnTo, remote);

  switch (order.action) {
    case "deposit": {
      const terms = { feeLimit: ifGiven(order.feeLimit, parseAmount, token), beneficiary: ifGiven(to, remote) };
      return gateway.requestCommand(
        { applicationId, tokenAddress, assetAmount, payload, returnAddress, ...terms },
        user,
      );
    }
    case "withdraw": {
      const ledger = gateway.hub.ledger(applicationId, await gateway.accountOf(user));
      const amount = parseAmountOrAll(order.amount ?? "", token);
      return gateway.requestCommand(await ledger.withdrawRequest({ tokenAddress, amount }), user);
    }
    case "request":
      return gateway.requestCommand({ applicationId, payload }, user);
    case "cancel":
      return gateway.cancelCommand(user, parseRequestId(order.request ?? ""));
    case "name-recovery":
      return recoveryCommand(gateway, user, parseAddress(to ?? ""));
    case "claim":
      if (to !== undefined) return gateway.payOutCommand(user, tokenAddress, parseAddress(to));
      return (await gateway.sendHomeCommand(user, tokenAddress, { returnAddress, receiveValue })).command;
  }
}

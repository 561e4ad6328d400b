import { dataLength, dataSlice } from "ethers";
import { answerOf } from "../../../chain/failures";
import { Tokens } from "../../../client/tokens";
import { evmAddressOf } from "../../common/addresses";
import { NUMBERED, decodeCommand } from "../../common/commands";
import { formatAmount } from "../../../input/amounts";
import { IGateway__factory, IOFT__factory } from "../../../typechain";
import { formatAddressOn } from "../origins";
import { TAXI, poolOfAsset } from "../stargate/pool";
import type { LayerZeroChain } from "./chains";
import { type Message, receiverOf } from "./messages";

/** What a message carries. */
export interface Contents {
  kind: "read" | "command" | "tokens" | "unknown";
  /** A phrase, such as "25 DEMO for 0x…". */
  summary: string;
  /** Who gets the tokens. */
  recipient?: string;
  /** The ETH that its delivery must bring. */
  value: bigint;
}

// The layouts of SpokeMessage.sol, and of LayerZero's OFTMsgCodec and OFTComposeMsgCodec.
const SPOKE = { sender: 1, command: 33 };
const OFT = { amount: 32, end: 40, command: 72 };
const COMPOSE_COMMAND = 76;
/** Stargate puts its message's type and its asset's id before an OFT's message. */
const STARGATE = { assetId: 1, oft: 3 };

/** The OFT that a message is for, and its body as a standard OFT has it. */
async function oftMessageOf(
  { provider }: Pick<LayerZeroChain, "provider">,
  message: Message,
): Promise<{ oft: string; body: string }> {
  const [oft, body] = [receiverOf(message), message.body ?? "0x"];
  if (dataLength(body) < STARGATE.oft + OFT.end || Number(dataSlice(body, 0, STARGATE.assetId)) !== TAXI)
    return { oft, body };
  const pool = await poolOfAsset(provider, oft, BigInt(dataSlice(body, STARGATE.assetId, STARGATE.oft)));
  return pool === undefined ? { oft, body } : { oft: pool, body: dataSlice(body, STARGATE.oft) };
}

/** @param chain The message's destination. */
export async function contentsOf(chain: LayerZeroChain, message: Message): Promise<Contents> {
  const { body = "0x", commandHash } = message;
  if (commandHash) return { kind: "read", summary: "the answer to a read", value: 0n };

  if (receiverOf(message) === chain.hub?.gateway && dataLength(body) >= SPOKE.command) {
    const { name, value } = await commandOf(chain, chain.hub.gateway, dataSlice(body, SPOKE.command));
    const sender = formatAddressOn(message.srcEid, dataSlice(body, SPOKE.sender, SPOKE.command));
    return { kind: "command", summary: `a ${name} command of ${sender}`, value };
  }
  return tokensOf(chain, await oftMessageOf(chain, message));
}

async function tokensOf(
  chain: LayerZeroChain,
  { oft: address, body }: { oft: string; body: string },
): Promise<Contents> {
  const oft = IOFT__factory.connect(address, chain.provider);
  const [token, decimals] = await Promise.all([answerOf(oft.token()), answerOf(oft.sharedDecimals())]);
  if (token === undefined || decimals === undefined) return { kind: "unknown", summary: "unknown contents", value: 0n };

  const { symbol } = await new Tokens(chain.provider).info(token);
  if (dataLength(body) < OFT.end) return { kind: "tokens", summary: `an unknown amount of ${symbol}`, value: 0n };
  const amount = formatAmount(BigInt(dataSlice(body, OFT.amount, OFT.end)), { symbol, decimals: Number(decimals) });
  const recipient = evmAddressOf(dataSlice(body, 0, OFT.amount));
  const to = recipient === chain.hub?.gateway ? "the gateway" : recipient;
  return { kind: "tokens", summary: `${amount} for ${to}`, recipient, value: 0n };
}

/** Whose remote account a message to the gateway was for: its sender's, or that of a beneficiary whom they named. */
export async function userOf(
  { provider }: LayerZeroChain,
  gateway: string,
  message: Message,
  account: string,
): Promise<string | undefined> {
  const [{ body }, origin] = [await oftMessageOf({ provider }, message), message.srcEid];
  const [start, end] = receiverOf(message) === gateway ? [SPOKE.sender, SPOKE.command] : [OFT.end, OFT.command];
  if (dataLength(body) < end) return undefined;
  const sender = dataSlice(body, start, end);
  const isOwn = (await IGateway__factory.connect(gateway, provider).accountOf({ origin, sender })) === account;
  // The gateway has decoded the command, or it would have chosen the sender.
  const user = isOwn ? sender : decodeCommand(dataSlice(body, end)).beneficiary;
  return user && evmAddressOf(user);
}

/** The ETH that a compose message's delivery must bring. */
export async function composeValue(chain: LayerZeroChain, { to, body }: { to: string; body: string }): Promise<bigint> {
  if (to !== chain.hub?.gateway || dataLength(body) < COMPOSE_COMMAND) return 0n;
  return (await commandOf(chain, to, dataSlice(body, COMPOSE_COMMAND))).value;
}

/** The gateway decodes it, so the value is the one that it will insist on, even for a malformed command. */
async function commandOf(
  { provider }: LayerZeroChain,
  gateway: string,
  command: string,
): Promise<{ name: string; value: bigint }> {
  const { operation, value } = await IGateway__factory.connect(gateway, provider).decodeCommand(command);
  return { name: NUMBERED.at(Number(operation)) ?? "malformed", value };
}

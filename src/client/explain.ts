import { AbiCoder, ErrorFragment, dataSlice } from "ethers";
import { type Fate, type Remedy, UserError, coded } from "../errors";
import { formatAmount } from "../input/amounts";
import { printable } from "../input/text";
import { formatDuration, formatTime } from "../input/values";
import { NodeError, faultOf, innermostMessage, isDeclined, isUnreachable, revertDataOf } from "../chain/failures";
import { withFate } from "../chain/fate";
import { REVERTS, type RevertTable, UNKNOWN_REVERT } from "./reverts";
import { ETHER, type TokenInfo, type Tokens, unknownToken } from "./tokens";

export type RevertValues = Record<string, string | bigint | boolean>;

/** A contract's refusal, met on chain or foreseen before sending. */
export class ContractError extends UserError {
  override readonly name = "ContractError";

  constructor(
    cause: string,
    remedy: string | Remedy,
    /** The Solidity error's name, if it is a known one. */
    readonly errorName: string | undefined,
    override readonly values: RevertValues,
    options?: ErrorOptions,
  ) {
    super(
      cause,
      errorName !== undefined && typeof remedy === "string" ? coded(errorName, remedy, values) : remedy,
      options,
    );
  }
}

/** What lets an explanation speak in whole tokens. */
export interface ErrorContext {
  tokens?: Tokens;
  /** The token that the call was about. */
  tokenAddress?: string;
}

interface KnownRevert {
  fragment: ErrorFragment;
  texts: RevertTable[string];
}

const PLACEHOLDER = /\{(\w+)(?::(\w+))?\}/g;
const MAX_CAUSE_LENGTH = 200;
const bySelector = new Map<string, KnownRevert>();

/** Teaches `explainError` the errors of more contracts. */
export function registerReverts(table: RevertTable): void {
  for (const [signature, texts] of Object.entries(table)) {
    const fragment = ErrorFragment.from(`error ${signature}`);
    bySelector.set(fragment.selector, { fragment, texts });
  }
}
registerReverts(REVERTS);

/** Turns a revert, a wallet's refusal, a lack of gas money or a dead node into a `UserError`. Anything else comes back as it is. */
export async function explainError(thrown: unknown, context: ErrorContext = {}): Promise<unknown> {
  if (thrown instanceof UserError) return thrown;
  const explained = await explanationOf(thrown, context);
  const { fate } = (thrown ?? {}) as { fate?: Fate };
  return fate === undefined ? explained : withFate(explained, fate);
}

async function explanationOf(thrown: unknown, context: ErrorContext): Promise<unknown> {
  const options = { cause: thrown };
  const data = revertDataOf(thrown);
  if (data !== undefined) {
    const known = bySelector.get(data.slice(0, 10).toLowerCase());
    const values = known && decode(known.fragment, data);
    if (known && values) return render(known, values, context, options);
    return new ContractError(...UNKNOWN_REVERT, undefined, {}, options);
  }
  if (isDeclined(thrown)) {
    // Ethers puts a mark of its own before the wallet's words.
    const said = printable(innermostMessage(thrown)).replace(/^ethers-user-denied: /, "");
    const cause = `The wallet did not sign, so it was not sent: ${said.slice(0, MAX_CAUSE_LENGTH)}`;
    // A program knows a refusal by ethers' code.
    const { code, info } = thrown as { code?: unknown; info?: unknown };
    return Object.assign(new UserError(cause, "Unlock the wallet, try again, and approve it there.", options), {
      code,
      info,
    });
  }
  if (faultOf(thrown) === "funds") {
    const remedy = coded("noGas", "Fund it, or let another account pay.");
    return new UserError(
      `The sending account has too little ${context.tokens?.coin.symbol ?? "ETH"} for this transaction and its gas.`,
      remedy,
      options,
    );
  }
  return isUnreachable(thrown) ? new NodeError("down", "no answer", options) : thrown;
}

/** The error that a contract would revert with, for a check that is made before sending. */
export function foreseenRevert(name: string, values: RevertValues, context: ErrorContext = {}): Promise<ContractError> {
  const known = [...bySelector.values()].find(({ fragment }) => fragment.name === name);
  if (known === undefined) throw new RangeError(`No revert is registered as ${name}.`);
  return render(known, values, context);
}

function decode(fragment: ErrorFragment, data: string): RevertValues | undefined {
  try {
    return AbiCoder.defaultAbiCoder().decode(fragment.inputs, dataSlice(data, 4)).toObject();
  } catch {
    return undefined;
  }
}

async function render(
  { fragment, texts }: KnownRevert,
  values: RevertValues,
  { tokens, tokenAddress }: ErrorContext,
  options?: ErrorOptions,
): Promise<ContractError> {
  const address = (values.tokenAddress ?? values.token ?? tokenAddress) as string | undefined;
  let token: TokenInfo | undefined;
  if (address !== undefined) token = (await tokens?.info(address).catch(() => undefined)) ?? unknownToken(address);

  const [cause, remedy] = texts.map((text) =>
    text.replace(PLACEHOLDER, (_, name: string, format?: string) => show(values[name], format, token, tokens?.coin)),
  );
  return new ContractError(cause, remedy, fragment.name, values, options);
}

function show(value: RevertValues[string], format: string | undefined, token?: TokenInfo, coin = ETHER): string {
  switch (format) {
    case "eth":
      return formatAmount(BigInt(value), coin);
    case "amount":
      return token === undefined ? `${value} base units` : formatAmount(BigInt(value), token);
    case "token":
      return token?.symbol ?? String(value);
    case "time":
      return formatTime(BigInt(value));
    case "duration":
      return formatDuration(BigInt(value));
    default:
      return printable(String(value));
  }
}

// Running a request of a confidential application. The application itself sees nothing of this.
import { ZeroAddress } from "ethers";
import { fromHex, utf8 } from "../../protocol/bytes";
import type { Manifest } from "../../protocol/manifest";
import { decodeAnswer, encodeAnswer } from "../../protocol/result";
import { isSealed, openAnswer } from "../../protocol/sealed/answer";
import { type Envelope, HEADERS, decodeEnvelope, payloadToRun, startsWith } from "../../protocol/sealed/payload";
import { mostBalances } from "../../protocol/sealed/room";
import { ETH } from "../../protocol/types";
import { MachineError, SealedFailure, reasonOf } from "../application";
import type { Effects, Environment, QueuedRequest } from "../execution";
import { actedFor, perform } from "../operations";
import { grantsOf, liveGrant } from "../sessions";
import { type LeafReader, type Writes, balanceId, overlay } from "../state";
import { balancesOf, hostLeaf, hostValue, keyId } from "../host-leaves";
import { isReport, nameAuthority, report } from "./reports";
import type { Vault } from "./vault";

/** Whatever is wrong with it, so that the reason tells nothing. */
export const UNOPENED = "the sealed payload cannot be opened";

export function executeSealed(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  const vault = environment.program.vault as Vault;
  if (startsWith(request.payload, HEADERS.authority)) {
    environment.onOwnerRead?.(request);
    return nameAuthority(request);
  }
  const envelope = envelopeOf(request, vault);
  const [reader, key] = readerOf(request, envelope, state, environment);
  const keys = vault.keysOf(reader, key);
  try {
    const isForAuthority = isReport(request, environment);
    const effects = isForAuthority
      ? report(request, envelope as Envelope, state, environment)
      : run(request, envelope, state, environment);
    const { result, notices } = decodeAnswer(effects.result);
    const after = overlay(effects.writes, state);
    const sealed = notices.map((notice, index) => {
      const account = notice.account.toLowerCase();
      const theirs = vault.keysOf(account, hostValue(keyId(account), after));
      return { account: ZeroAddress, data: vault.answer(theirs, "notice", fromHex(notice.data), request.id, index) };
    });
    const own = key === undefined ? result : vault.answer(keys, "result", fromHex(result), request.id);
    const plain = isForAuthority ? undefined : effects.result;
    return { ...effects, result: encodeAnswer({ result: own, notices: sealed }), plain };
  } catch (error) {
    // A reason in the open would show a stranger that the account which it names has not joined.
    if (error instanceof MachineError || (key === undefined && reader === request.sender.toLowerCase())) throw error;
    throw new SealedFailure(vault.answer(keys, "reason", utf8(reasonOf(error)), request.id));
  }
}

/** A request's own payload, and the text of its logged reason. What does not open is left as it is. */
export function openLogged(
  request: QueuedRequest,
  logged: string,
  state: LeafReader,
  environment: Environment,
): { payload: string; reason: string } {
  const vault = environment.program.vault as Vault;
  try {
    const envelope = envelopeOf(request, vault);
    const keys = isSealed(logged) ? vault.keysOf(...readerOf(request, envelope, state, environment)) : undefined;
    return {
      payload: payloadToRun(request.payload, envelope),
      reason: (keys && openAnswer(keys, "reason", logged)) ?? logged,
    };
  } catch {
    // A signer can log any bytes, even for a payload that does not open.
    return { payload: request.payload, reason: logged };
  }
}

/** The account and the key that a request's answer is sealed to. A session key reads as the account that it names. */
export function readerOf(
  { sender, payload }: Pick<QueuedRequest, "sender" | "payload">,
  envelope: Envelope | undefined,
  state: LeafReader,
  environment: Environment,
): [account: string, key: string | undefined] {
  const account = actedFor(payloadToRun(payload, envelope), environment) ?? sender.toLowerCase();
  return [account, envelope?.key ?? hostValue(keyId(account), state)];
}

/** A key comes only from its account: sealed with the sender bound in, or inside a message that it signed. */
function envelopeOf({ payload, sender, wasSealed }: QueuedRequest, vault: Vault): Envelope | undefined {
  if (wasSealed) return decodeEnvelope(payload);
  const purpose = (["request", "report"] as const).find((each) => startsWith(payload, HEADERS[each]));
  if (purpose === undefined) return undefined;
  const envelope = decodeEnvelope(vault.unseal(purpose, `0x${payload.slice(4)}`, sender) ?? "0x");
  if (envelope === undefined) throw new Error(UNOPENED);
  return envelope;
}

function run(request: QueuedRequest, envelope: Envelope | undefined, state: LeafReader, setting: Environment): Effects {
  const { order = "run", key } = envelope ?? {};
  const payload = payloadToRun(request.payload, envelope);
  const [sender, named] = [request.sender.toLowerCase(), actedFor(payload, setting)];
  const account = named ?? sender;
  const known = hostValue(keyId(account), state);
  if (named !== undefined) {
    // This comes first, so that a stranger learns nothing of the account.
    liveGrant(grantsOf(account, state), sender, request.submittedAt);
    if (key !== undefined && known === undefined) throw new Error("a session key cannot set a viewing key");
  }
  // Taking it would hide the account's balances from the key that its owner has kept.
  if (order !== "replace" && key !== undefined && key !== (known ?? key)) {
    throw new Error("wrong viewing key: the account has another");
  }
  if (order !== "run" && request.assetAmount > 0n) throw new Error("a request that only sets a key takes no deposit");
  const isNewKey = key !== undefined && key !== known;
  const joined = isNewKey ? overlay(new Map([hostLeaf(keyId(account), key)]), state) : state;
  const effects: Effects =
    order === "run"
      ? perform({ ...request, payload }, joined, setting)
      : { result: "0x", writes: new Map(), withdrawals: [] };

  const { writes } = effects;
  // A balance that came and went may be of a token that no note could name.
  for (const [id, leaf] of writes) {
    if (leaf.kind === "balance" && leaf.amount === 0n && state.get(id) === undefined) writes.delete(id);
  }
  if (isNewKey) setKey(account, key, writes, overlay(writes, state), setting);
  completeBalances(
    writes,
    overlay(writes, state),
    setting,
    mostBalances(setting.program.manifest as Manifest, order === "run"),
  );
  return effects;
}

/** Writing a balance seals it afresh. Each account with a key has one, if only of zero, by which a wrong key is told. */
function setKey(account: string, key: string, writes: Writes, after: LeafReader, { tokens }: Environment): void {
  const balances = balancesOf(account, after, tokens);
  if (balances.length === 0) balances.push({ kind: "balance", account, tokenAddress: ETH, amount: 0n });
  for (const balance of balances) writes.set(balanceId(account, balance.tokenAddress), balance);
  writes.set(...hostLeaf(keyId(account), key));
}

/** Gives each balance what its note needs, or refuses it. */
function completeBalances(writes: Writes, after: LeafReader, { tokens }: Environment, most: number): void {
  let count = 0;
  for (const [id, leaf] of writes) {
    if (leaf.kind !== "balance") continue;
    if (hostValue(keyId(leaf.account), after) === undefined) {
      throw new Error(`${leaf.account} has no viewing key here, so it cannot be credited`);
    }
    if (++count > most) throw new Error(`over ${most} changed balances`);
    writes.set(id, { ...leaf, tokenId: tokens.findIndex((token) => token.toLowerCase() === leaf.tokenAddress) });
  }
}

// One message on its way to a relay: its nonce, its signature, and what is done if it is refused.
import { MaxUint256 } from "ethers";
import { UserError } from "../../errors";
import { formatTime } from "../../input/values";
import { signMessage } from "../../protocol/message";
import type { Envelope } from "../../protocol/sealed/payload";
import { encodeAct } from "../../protocol/session";
import type { EndpointClient } from "../client";
import { ledgerActionOf } from "../ledger-payload";
import { opened } from "../notices";
import { receiptFrom } from "../receipts";
import type { Plan, Stage } from "../route";
import type { Seal } from "../sealed/secrecy";
import { CHECK_SERVICE, type RelayApi, RelayError, type RelayTerms } from "./api";
import { identityOf } from "./bundles";
import { type KnownMessage, remember, takenFrom } from "./memory";
import { joinedStage, mayBeFirst, shutOut } from "./newcomer";
import { liveTwin, repeatDoubt } from "./repeats";
import { actOf, signSealed } from "./sealed";
import { type MessageStatus, waitForMessage } from "./status";
import type { Timing } from "./timing";
import { inTurn } from "./turns";

export type Order = Pick<Envelope, "order" | "payload">;
/** `isGuess`: the relay could not tell the account its nonce, so the message is signed as its first. */
type Context = Pick<RelayTerms, "claims"> & { isGuess: boolean };

interface Outgoing {
  hub: EndpointClient;
  relay: RelayApi;
  timing: () => Promise<Timing>;
  applicationId: bigint;
  /** Who signs, and the account that it acts for if it is a session key. */
  sender: string;
  as?: string;
  /** The payload as the account would send it, and as this signer does. */
  own: string;
  payload: string;
  seal?: Seal;
  /** Set if it goes sealed. */
  envelope?: Order;
}

const PAYS_OUT = "The relay will pay it out, so there is no need to claim it.";
const NOT_FIRST = "Check the viewing key. If the account has none yet, it must first join.";
/** No message with this nonce can ever run. */
const LAST_NONCE = BigInt.asUintN(64, MaxUint256);

export async function planMessage(outgoing: Outgoing, { joinsPerDay, claims, now }: Timing): Promise<Plan> {
  const { hub, relay, timing, applicationId, sender, as, own, payload, seal, envelope } = outgoing;
  // To run an order about a key twice does no harm.
  const isAboutKey = envelope !== undefined && envelope.order !== "run";
  const context: Context = { claims, isGuess: false };
  const nextNonce = async (): Promise<bigint> => {
    if (seal && as) return probeNonce(hub, relay, seal, { applicationId, deadline: (await timing()).deadline });
    const account = await relay.account(sender);
    context.isGuess = account === undefined;
    if (context.isGuess && !(await mayBeFirst(hub, applicationId, envelope?.order, { joinsPerDay }))) {
      throw shutOut(applicationId, sender, seal?.keys);
    }
    return account?.nonce ?? 0n;
  };
  const sign = async (timed: Promise<Timing>, told?: bigint): Promise<KnownMessage> => {
    const [{ now, deadline, origin }, nonce] = await Promise.all([timed, told ?? nextNonce()]);
    const terms = { applicationId, nonce, deadline };
    const message = await (seal && envelope
      ? signSealed(hub.signer, hub.deployment, seal, { ...terms, order: envelope.order, payload: envelope.payload })
      : signMessage(hub.signer, hub.deployment, { ...terms, payload }));
    const identity = message && identityOf(hub.deployment, message);
    if (message === undefined || identity?.sender !== sender) throw notAKey(sender);
    const known = { ...identity, message, origin };
    await remember(hub, known, now);
    return known;
  };
  const twin = await liveTwin(hub, applicationId, as ?? sender, own);
  const joins = envelope?.order === "join";
  const hasJoined = joins && (await relay.account(sender))?.balances.size === 0;
  const isLive = twin?.sender === sender && twin.message.deadline > now;
  if (hasJoined && !isLive) return { costs: [], send: () => joinedStage(hub, applicationId, sender) };
  // A twin that the relay has not taken is offered again, so that there is still only one message to run.
  const isOpen = (): boolean => isLive && (hasJoined || !takenFrom(hub).get(twin.id));
  const isRetry = isOpen() && (hasJoined || twin?.message.nonce === (await nextNonce()));
  let signed: KnownMessage | undefined;
  const send = async (timed: Promise<Timing>, next?: bigint): Promise<{ stage: Stage; nonce?: bigint }> => {
    // Another order may have taken the twin since, or it was only on its way.
    if (isRetry && isOpen()) signed ??= twin;
    const isNew = signed === undefined;
    const stage = await handOver(hub, relay, (signed ??= await sign(timed, next)), context).catch(
      async (error: RelayError) => {
        if (hasJoined && error.code === "alreadyJoined") return joinedStage(hub, applicationId, sender);
        // A new key cannot open the account's nonce, but it opens the refusal, which names it.
        if (!isAboutKey || error.nonce === undefined) throw error;
        return handOver(hub, relay, (signed = await sign(timing(), error.nonce)), context);
      },
    );
    takenFrom(hub).set(signed.id, true);
    return { stage, nonce: isNew ? signed.message.nonce : undefined };
  };
  const line = [hub.deployment.chainId, hub.deployment.address, applicationId, sender].join();
  return {
    costs: [],
    doubt: twin && !isRetry && !joins ? repeatDoubt(twin) : undefined,
    async send() {
      // It is read while others have their turn.
      const timed = timing();
      timed.catch(() => undefined);
      return (await inTurn(line, (next) => send(timed, next))).stage;
    },
  };
}

/**
 * A confidential relay tells a session key its nonce only in a refusal. Guessing with the real message would not do: a
 * relay that lied would get two that can both run.
 */
async function probeNonce(
  hub: EndpointClient,
  relay: RelayApi,
  seal: Seal,
  terms: { applicationId: bigint; deadline: bigint },
): Promise<bigint> {
  const payload = encodeAct(seal.keys.account, "0x");
  const probe = await signSealed(hub.signer, hub.deployment, seal, {
    ...terms,
    nonce: LAST_NONCE,
    order: "run",
    payload,
  });
  const id = probe && identityOf(hub.deployment, probe)?.id;
  if (probe === undefined || id === undefined) throw notAKey(await hub.signer.getAddress());
  try {
    await relay.send(id, probe);
  } catch (error) {
    if (error instanceof RelayError && error.nonce !== undefined) return error.nonce;
    throw error;
  }
  throw new RelayError("The relay took a message that can never run.", CHECK_SERVICE, "noAnswer");
}

const notAKey = (signer: string): UserError =>
  new UserError(`${signer} did not sign with a key of its own.`, "A contract wallet uses the queue, or a session key.");

async function handOver(
  hub: EndpointClient,
  relay: RelayApi,
  { id, sender, message }: KnownMessage,
  { claims, isGuess }: Context,
): Promise<Stage> {
  const expected = await relay.send(id, message).catch((error: RelayError) => {
    // It is safe to repeat, by any route.
    if (message.order === "join") throw error;
    const [{ message: cause, code, nonce }, until] = [error, formatTime(message.deadline)];
    const remedy = isGuess && code === "outOfTurn" ? NOT_FIRST : error.remedy;
    const advice = code === "noAnswer" ? "It may have taken the message all the same." : remedy;
    throw new RelayError(
      cause,
      `${advice} Message ${id} is signed, and can run until ${until}. Do not repeat it ` +
        `${code === "noAnswer" ? "" : "through the queue "}before its status is cancelled.`,
      code,
      id,
      nonce,
      { advice: advice ?? "", until },
    );
  });
  const stageOf = (status: MessageStatus): Stage => ({
    state: status.state,
    receipt: receiptFrom(status),
    message: status,
    ...(claims && status.withdrawals.length > 0 && { notes: [PAYS_OUT] }),
  });
  const { account, payload } = actOf(message, sender);
  // The message is on its way, so nothing may fail here.
  const provisional = expected && (await opened(hub, message.applicationId, expected, account).catch(() => undefined));
  const hasResult = ![undefined, "0x"].includes(provisional?.result);
  const notes = [
    ...(hasResult
      ? [`The relay expects the result ${provisional?.result}. That is provisional until it is settled.`]
      : []),
    ...(claims && ledgerActionOf(payload)?.type === "withdraw"
      ? ["The relay will pay the withdrawal out once it is settled."]
      : []),
  ];
  return {
    ...stageOf({ id, sender, message, state: "queued", withdrawals: [] }),
    provisional,
    ...(notes.length > 0 && { notes }),
    ...(hasResult && { details: { provisional } }),
    awaits: "the relay and the processor",
    follow: async (options) => stageOf(await waitForMessage(hub, id, { ...options, account })),
  };
}

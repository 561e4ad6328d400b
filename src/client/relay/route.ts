import { MaxUint256, dataLength, getAddress } from "ethers";
import { answerOf } from "../../chain/failures";
import { UserError, coded } from "../../errors";
import { formatDuration, formatTime } from "../../input/values";
import { MAX_MESSAGE_PAYLOAD, MAX_SEALED_MESSAGE, isBundle } from "../../protocol/bundle";
import { isReserved } from "../../protocol/manifest";
import { signMessage } from "../../protocol/message";
import { type Envelope, HEADERS, sealedSize, startsWith } from "../../protocol/sealed/payload";
import { decodeAct, encodeAct } from "../../protocol/session";
import { ETH } from "../../protocol/types";
import { isAboutCode } from "../../protocol/upgrade";
import { presentOf } from "../application";
import type { EndpointClient } from "../client";
import { opened } from "../notices";
import { directAccount, directRoute, requestOf, saidOf } from "../direct-route";
import { LedgerClient } from "../ledger";
import { ledgerActionOf } from "../ledger-payload";
import { receiptFrom } from "../receipts";
import { type Plan, type RequestOrder, type Stage, type UserRoute, queuedStage } from "../route";
import { type Seal, isHostPayload, isSealedRequest } from "../sealed/secrecy";
import { checkedTerms } from "../submit";
import { ETHER } from "../tokens";
import { CHECK_SERVICE, OR_QUEUE, RelayApi, RelayError, type RelayOptions, type RelayTerms } from "./api";
import { identityOf } from "./bundles";
import { depositThrough } from "./deposit";
import { type KnownMessage, remember, takenFrom } from "./memory";
import { joinedStage, mayBeFirst, shutOut } from "./newcomer";
import { liveTwin, repeatDoubt } from "./repeats";
import { actOf, signSealed } from "./sealed";
import { type MessageStatus, waitForMessage } from "./status";
import { inTurn } from "./turns";

export interface RelayRouteTerms extends RelayOptions {
  /** For how many seconds what is signed can run. By default five minutes, or the relay's limit if that is less. */
  lifetime?: number;
  /** The account in whose name the client's signer acts, as its session key. */
  as?: string;
}

type Order = Pick<Envelope, "order" | "payload">;
/** `isGuess`: the relay could not tell the account its nonce, so the message is signed as its first. */
type Context = Pick<RelayTerms, "claims"> & { isGuess: boolean };

const PAYS_OUT = "The relay will pay it out, so there is no need to claim it.";
const NOT_FIRST = "Check the viewing key. If the account has none yet, it must first join.";

const LIFETIME = 300n;
/** No message with this nonce can ever run. */
const LAST_NONCE = BigInt.asUintN(64, MaxUint256);
/** Code that returns the timestamp of the block in which it runs. */
const READ_TIME = "0x4260005260206000f3";

const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const most = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** The route of a user on the hub who only signs. Cancelling and claiming are the direct route's, and cost gas. */
export async function routeViaRelay(hub: EndpointClient, terms: RelayRouteTerms = {}): Promise<Required<UserRoute>> {
  if (terms.lifetime !== undefined && !(Number.isSafeInteger(terms.lifetime) && terms.lifetime > 0)) {
    throw new UserError(`The lifetime is ${terms.lifetime}.`, "Give whole seconds, from 1 up.");
  }
  const signer = await hub.signer.getAddress();
  const sender = getAddress(terms.as ?? signer);
  return {
    ...(await directRoute(hub, { payee: sender })),
    sender,
    account: directAccount(hub, sender),
    maxPayloadBytes: MAX_MESSAGE_PAYLOAD - dataLength(encodeAct(sender, "0x")),
    planRequest: (order) => planRequest(hub, order, { ...terms, as: sender === signer ? undefined : sender }),
    ledger: (applicationId) =>
      new LedgerClient(hub, applicationId, sender, async (tokenAddress) => {
        const keys = (await requireSeal(hub, applicationId, sender))?.keys;
        const relay = new RelayApi(hub, applicationId, terms, keys);
        await relay.terms();
        const account = await relay.account(sender);
        if (account === undefined) throw shutOut(applicationId, sender, keys);
        return account.balances.get(tokenAddress) ?? 0n;
      }),
  };
}

async function requireSeal(
  { secrecy }: EndpointClient,
  applicationId: bigint,
  sender: string,
): Promise<Seal | undefined> {
  const terms = await secrecy.termsOf(applicationId);
  return terms && { keys: await secrecy.requireKeys(applicationId, sender), publicKey: terms.publicKey };
}

async function planRequest(hub: EndpointClient, order: RequestOrder, options: RelayRouteTerms): Promise<Plan> {
  const { applicationId, token = ETHER, amount = 0n } = order;
  if (order.maxFeeValue !== undefined)
    throw new UserError("The relay pays the fee.", coded("noMaxFee", "Give no maximum fee."));
  if (amount > 0n && token.address === ETH) {
    throw new UserError("A relay cannot deposit ETH for you.", coded("relayedEth", "Use the queue, or name a token."));
  }
  const { as } = options;
  const input = await requestOf(hub, order);
  // A session key has no viewing key of its own to check.
  const asked = await checkedTerms(
    hub,
    as === undefined ? input : { ...input, unsealed: true, assetAmount: 0n, tokenAddress: ETH },
  );
  const beyond = as && (amount > 0n ? "deposit" : await beyondAKey(hub, applicationId, asked.payload));
  if (beyond) throw new UserError(`A session key cannot ${beyond}.`, "Send it from the account itself.");
  const [{ sender }, payload] = [asked, as === undefined ? asked.payload : encodeAct(as, asked.payload)];
  const seal = await requireSeal(hub, applicationId, as ?? sender);
  // An order about a key comes sealed for the queue, as every other route takes it.
  const isPlain = seal !== undefined && !order.unsealed && !isHostPayload(payload);
  const envelope: Order | undefined = isPlain ? { order: "run", payload } : await hub.secrecy.reopen(asked);
  if (amount === 0n) requireMessagePayload(payload, seal !== undefined, envelope);
  const relay = new RelayApi(hub, applicationId, options, seal?.keys);
  const timing = async (): Promise<Timing> => timingOf(hub, applicationId, await relay.terms(), options.lifetime);
  const { deposits, joinsPerDay, claims, now } = await timing();

  if (amount > 0n) {
    if (!deposits) {
      const remedy = `${OR_QUEUE} Or have a sponsor pay.`;
      throw new RelayError("This relay takes no deposits.", remedy, "noDeposits");
    }
    const send = async (): Promise<Stage> => {
      const terms = { ...input, maxFeeValue: asked.maxFeeValue, deadline: (await timing()).deadline };
      const { request, transactionHash, authorization } = await depositThrough(relay, hub, terms);
      const notes = saidOf(authorization, { token, amount });
      return { ...queuedStage(hub, request), transactionHash, notes, details: { authorization } };
    };
    return { costs: [], expected: { token, amount }, send };
  }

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
  const twin = await liveTwin(hub, applicationId, as ?? sender, asked.payload);
  // A twin that the relay has not taken is offered again, so that there is still only one message to run.
  const joins = envelope?.order === "join";
  const hasJoined = joins && (await relay.account(sender))?.balances.size === 0;
  const isLive = twin?.sender === sender && twin.message.deadline > now;
  if (hasJoined && !isLive) return { costs: [], send: () => joinedStage(hub, applicationId, sender) };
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

/** What a payload is known to do that only the account itself can. */
async function beyondAKey(hub: EndpointClient, applicationId: bigint, payload: string): Promise<string | undefined> {
  if (isReserved(payload)) return "use the host's operations";
  if (ledgerActionOf(payload)?.type !== "withdraw") return undefined;
  return (await hub.registrations.describe(applicationId)).code?.kind === "ledger" ? "withdraw" : undefined;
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

function requireMessagePayload(payload: string, isConfidential: boolean, envelope?: Order): void {
  if (isBundle(payload)) throw new UserError("A message cannot hold a bundle.", coded("queueOnly", "Use the queue."));
  if (isAboutCode(payload)) {
    throw new UserError(
      "A message cannot be about new code, which all must see coming.",
      coded("queueOnly", "Use the queue."),
    );
  }
  if (isConfidential && isSealedRequest(payload) && (!envelope || startsWith(payload, HEADERS.report))) {
    throw new UserError("This payload is sealed for the queue.", coded("queueOnly", "Use the queue."));
  }
  const [size, limit] = envelope
    ? [sealedSize("message", dataLength(envelope.payload)), MAX_SEALED_MESSAGE]
    : [dataLength(payload), MAX_MESSAGE_PAYLOAD];
  if (size <= limit) return;
  throw new UserError(
    `The payload has ${size} bytes${envelope ? " once it is sealed" : ""}, and a message takes ${limit}.`,
    coded("messageTooLarge", `Shorten it. ${OR_QUEUE}`),
  );
}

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
  const account = actOf(message, sender).account;
  // The message is on its way, so nothing may fail here.
  const provisional = expected && (await opened(hub, message.applicationId, expected, account).catch(() => undefined));
  const hasResult = ![undefined, "0x"].includes(provisional?.result);
  const own = decodeAct(message.payload)?.payload ?? message.payload;
  const notes = [
    ...(hasResult
      ? [`The relay expects the result ${provisional?.result}. That is provisional until it is settled.`]
      : []),
    ...(claims && ledgerActionOf(own)?.type === "withdraw"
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

type Timing = Omit<RelayTerms, "time" | "maxLifetime"> &
  Pick<KnownMessage, "origin"> & { now: bigint; deadline: bigint };

/** The relay's clock can bring a deadline nearer. It cannot put one off, which would give it longer to hold a message. */
async function timingOf(
  hub: EndpointClient,
  applicationId: bigint,
  { time, maxLifetime, ...offers }: RelayTerms,
  seconds?: number,
): Promise<Timing> {
  const lifetime = seconds === undefined ? least(LIFETIME, maxLifetime) : BigInt(seconds);
  if (lifetime > maxLifetime) {
    const cause = `The relay takes deadlines of up to ${formatDuration(maxLifetime)}.`;
    throw new RelayError(cause, "Give a sooner deadline.", "deadlineTooFar");
  }
  const { app, blockNumber, blockHash, time: latest } = await presentOf(hub, applicationId);
  let ours = BigInt(Math.floor(Date.now() / 1000));
  // An idle test chain's clock may be ahead of both its last block and ours.
  if (time > most(ours, latest) + lifetime / 2n) {
    ours = most(ours, BigInt((await answerOf(hub.provider.call({ data: READ_TIME, blockTag: "pending" }))) ?? 0));
  }
  const now = most(latest, least(time, ours));
  if (now + lifetime <= time) {
    const cause = `The relay's clock is ${time - now} s ahead of the chain's, so it would take the message as expired.`;
    throw new RelayError(cause, CHECK_SERVICE, "expired", undefined, undefined, { isClockAhead: true });
  }
  return { ...offers, now, deadline: now + lifetime, origin: { blockNumber, blockHash, tail: Number(app.tail) } };
}

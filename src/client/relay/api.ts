// A relay's HTTP interface. The relay need not be honest or quick, so each answer is bounded and checked.
import { getAddress, getBytes, isAddress, isHexString } from "ethers";
import { z } from "zod";
import { innermostMessage } from "../../chain/failures";
import { redact } from "../../chain/redact";
import { sleep } from "../../chain/waiting";
import { type ErrorValues, UserError } from "../../errors";
import { printable } from "../../input/text";
import { unopened } from "../../protocol/bundle";
import { hex as hexField } from "../../protocol/json";
import type { SignedMessage } from "../../protocol/message";
import type { Answer } from "../../protocol/result";
import { type AnswerLabel, openAnswer } from "../../protocol/sealed/answer";
import type { Keyring } from "../../protocol/sealed/keyring";
import type { HubConnection } from "../hub";
import { type Json, type ServiceOptions, TIMEOUT_MS, callService, jsonIn, quote, serviceOf } from "../service";
import type { SignedRequest } from "../submit";
import type { ReadMessage } from "./sealed";

export type RelayOptions = ServiceOptions;

export interface RelayTerms {
  /** Its idea of the chain's time, and how many seconds past that a deadline may be. */
  time: bigint;
  maxLifetime: bigint;
  deposits: boolean;
  /** From accounts that hold nothing. */
  joinsPerDay: number;
  /** Whether it pays out what its messages withdraw. */
  claims: boolean;
}

export class RelayError extends UserError {
  constructor(
    cause: string,
    remedy: string,
    /** The relay's own code for a refusal, or `noAnswer` if nothing readable came. */
    override readonly code: string,
    /** Set if a message was signed, which may then still run. */
    readonly messageId?: string,
    /** The account's next nonce, if a sealed refusal names it. */
    readonly nonce?: bigint,
    values: ErrorValues = {},
  ) {
    super(cause, { code, remedy, values });
  }
}

type Account = { nonce: bigint; balances: Map<string, bigint> };

/** A deposit is answered only once it is mined. */
const DEPOSIT_TIMEOUTS = 8;
const POST_TRIES = 3;
const PAUSE_MS = 250;

const expectedAnswer = z.object({
  result: hexField(),
  notices: z.array(z.object({ account: z.string().refine(isAddress), data: hexField() })),
});

export const OR_QUEUE = "With ETH for the gas, you can use the queue.";
export const CHECK_SERVICE = `Check the service's address, or try again later. ${OR_QUEUE}`;
export const NO_JOINS = "Join through the queue, where a sponsor can pay.";
const LATER = "Try again later.";

/** The remedies are ours, since a relay must not tell a user what to do. */
const REMEDIES = new Map(
  Object.entries({
    malformed: "Check that the client and the relay are of the same release.",
    tooLarge: "Use a shorter payload.",
    wrongApplication: "Check the application and the service's address.",
    badSignature: "Only a key can sign a message. A contract wallet uses the queue.",
    holdsNothing: "Deposit first, or be paid in the application.",
    expired: "Give a later deadline.",
    deadlineTooFar: "Give a sooner deadline.",
    outOfTurn: "Another message of this account came first. Try again.",
    wouldFail: "Mend what it names, and try again.",
    sealed: "Check the viewing key.",
    noJoins: NO_JOINS,
    alreadyJoined: "Use the viewing key that it joined with. If that is lost, replace it.",
    noRelay: `Its operator can switch the relay on. ${OR_QUEUE}`,
  }),
);

function object(value: unknown): Json {
  if (typeof value === "object" && value !== null) return value as Json;
  throw new TypeError("an object is missing");
}

function integer(value: unknown): bigint {
  if (typeof value === "string" ? /^\d{1,78}$/.test(value) : Number.isSafeInteger(value) && Number(value) >= 0) {
    return BigInt(value as string);
  }
  throw new TypeError("a number is missing or malformed");
}

function uint64(value: unknown): bigint {
  if (integer(value) < 2n ** 64n) return integer(value);
  throw new TypeError("a number is too large");
}

function hex(value: unknown, size: number | true = true): string {
  if (isHexString(value, size)) return value.toLowerCase();
  throw new TypeError("some bytes are missing or malformed");
}

/** A message from its JSON. It throws if that is malformed. A sealed one stays shut. */
export function parseMessage(json: unknown, served?: bigint): SignedMessage & Partial<ReadMessage> {
  const fields = object(json);
  if (fields.sealed !== undefined) return unopened(served ?? uint64(fields.applicationId), hex(fields.sealed));
  const [applicationId, nonce, deadline] = [fields.applicationId, fields.nonce, fields.deadline].map(uint64);
  return { applicationId, nonce, deadline, payload: hex(fields.payload), signature: hex(fields.signature) };
}

export class RelayApi {
  private readonly url: string;
  private readonly timeoutMs: number;

  constructor(
    private readonly hub: HubConnection,
    private readonly applicationId: bigint,
    options: RelayOptions = {},
    /** Those of the account that asks, in a confidential application. */
    private readonly keys?: Keyring,
  ) {
    const url = serviceOf(hub, applicationId, options.service);
    if (url === undefined) {
      const cause = `No service is known for application ${applicationId}, so it has no relay to ask.`;
      throw new RelayError(cause, `Give its address. ${OR_QUEUE}`, "noService");
    }
    this.url = url;
    this.timeoutMs = options.timeoutMs ?? TIMEOUT_MS;
  }

  /** It refuses the relay of another chain, endpoint or application. */
  async terms(): Promise<RelayTerms> {
    const nameOf = (id: bigint, endpoint: string, chainId: bigint): string =>
      `application ${id} of ${getAddress(endpoint)} on chain ${chainId}`;
    const { serves, ...terms } = await this.ask("/relay", (json) => ({
      serves: nameOf(integer(json.applicationId), hex(json.endpoint, 20), integer(json.chainId)),
      time: uint64(json.time),
      maxLifetime: uint64(json.maxLifetime),
      deposits: json.deposits === true,
      joinsPerDay: Number(integer(json.joinsPerDay ?? 0)),
      claims: json.claims === true,
    }));
    const wanted = nameOf(this.applicationId, this.hub.deployment.address, this.hub.deployment.chainId);
    if (serves === wanted) return terms;
    const remedy = "Check the service's address, the application and the network.";
    throw new RelayError(`The relay serves ${serves}, and not ${wanted}.`, remedy, "wrongApplication");
  }

  /**
   * As of the relay's newest state, which counts the queue and the messages that it holds.
   * @returns `undefined` if it is sealed, and not to our keys.
   */
  account(address: string): Promise<Account | undefined> {
    const entry = ({ tokenAddress, amount }: Json): [string, bigint] => [
      getAddress(hex(tokenAddress, 20)),
      integer(amount),
    ];
    return this.ask(`/accounts/${address}`, (json) => {
      const answer = json.sealed === undefined ? json : jsonIn(textIn(this.keys, "account", json.sealed));
      if (answer === undefined) return undefined;
      const { nonce, balances } = answer;
      if (!Array.isArray(balances)) throw new TypeError("the balances are missing");
      return { nonce: uint64(nonce), balances: new Map(balances.map(object).map(entry)) };
    });
  }

  /** What the relay says of a message. None of it is checked against the id or the chain. */
  hints(id: string): Promise<{ message: SignedMessage & Partial<ReadMessage>; requestId?: string }> {
    return this.ask(`/messages/${id}`, ({ message, requestId }) => ({
      message: parseMessage(message, this.applicationId),
      requestId: isHexString(requestId, 32) ? requestId : undefined,
    }));
  }

  /**
   * While no answer comes it sends the same message again, which can run only once.
   * @returns What the relay expects of it, if it says so.
   */
  async send(id: string, message: SignedMessage & { sealed?: string }): Promise<Answer | undefined> {
    const { applicationId, nonce, deadline, payload, signature, sealed } = message;
    const body = sealed === undefined ? { applicationId, nonce, deadline, payload, signature } : { sealed };
    const read = (json: Json): Answer | undefined => {
      if (hex(json.id) !== id) throw new TypeError("it is about another message");
      return expectedAnswer.safeParse(json).data;
    };
    for (let tries = 1; ; await sleep(PAUSE_MS * tries++)) {
      try {
        return await this.ask("/messages", read, body);
      } catch (error) {
        if ((error as RelayError).code !== "noAnswer" || tries === POST_TRIES) throw error;
      }
    }
  }

  deposit({ request, signature, permit }: SignedRequest): Promise<void> {
    return this.ask("/deposits", () => undefined, { request, signature, permit }, DEPOSIT_TIMEOUTS * this.timeoutMs);
  }

  private async ask<T>(path: string, read: (json: Json) => T, body?: object, timeoutMs = this.timeoutMs): Promise<T> {
    try {
      const [response, json] = await callService(this.url + path, body, timeoutMs);
      if (!response.ok) throw refusalIn(response, json, this.keys);
      if (json?.formatVersion !== 1) throw new TypeError("it is not JSON of format version 1");
      return read(json);
    } catch (error) {
      if (error instanceof RelayError) throw error;
      const why = printable(redact(innermostMessage(error), [this.url]));
      throw new RelayError(`The relay gave no usable answer: ${why}.`, CHECK_SERVICE, "noAnswer");
    }
  }
}

function textIn(keys: Keyring | undefined, label: AnswerLabel, sealed: unknown): string {
  const plain = keys && isHexString(sealed, true) ? openAnswer(keys, label, sealed) : undefined;
  return new TextDecoder().decode(getBytes(plain ?? "0x"));
}

const retryIn = (seconds: number): string =>
  seconds <= 3_600 ? `Try again in ${seconds} s.` : `Try again in ${Math.ceil(seconds / 3_600)} hours. ${OR_QUEUE}`;

function refusalIn({ status, headers }: Response, json?: Json, keys?: Keyring): Error {
  const outer = (json?.error ?? {}) as Json;
  // What is sealed is a whole refusal, or the reason for which a deposit would fail.
  const reason = textIn(keys, "reason", outer.sealed);
  const inner: Json | undefined = reason
    ? { ...outer, cause: `It would fail: ${reason}.` }
    : jsonIn(textIn(keys, "refusal", outer.sealed));
  const { code = status === 404 ? "noRelay" : undefined, cause } = inner ?? outer;
  const wait = typeof inner?.retryAfter === "number" ? String(inner.retryAfter) : headers.get("retry-after");
  if (typeof code !== "string" || !/^\w{1,32}$/.test(code)) return new Error(`the server answered ${status}`);
  const seconds = /^\d{1,6}$/.exec(wait ?? "")?.[0];
  const remedy = REMEDIES.get(code) ?? (seconds === undefined ? LATER : retryIn(Number(seconds)));
  const said = typeof cause === "string" ? `: ${quote(cause)}` : ".";
  const text = code === "noRelay" ? "The service has no relay." : `The relay refused${said}`;
  return new RelayError(text, remedy, code, undefined, inner?.nonce === undefined ? undefined : uint64(inner.nonce));
}

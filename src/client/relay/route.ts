import { dataLength, getAddress } from "ethers";
import { UserError, coded } from "../../errors";
import { MAX_MESSAGE_PAYLOAD, MAX_SEALED_MESSAGE, isBundle } from "../../protocol/bundle";
import { isReserved } from "../../protocol/manifest";
import { HEADERS, sealedSize, startsWith } from "../../protocol/sealed/payload";
import { encodeAct } from "../../protocol/session";
import { ETH } from "../../protocol/types";
import { isAboutCode } from "../../protocol/upgrade";
import type { EndpointClient } from "../client";
import { directAccount, directRoute, requestOf, saidOf } from "../direct-route";
import { LedgerClient } from "../ledger";
import { ledgerActionOf } from "../ledger-payload";
import { type Plan, type RequestOrder, type Stage, type UserRoute, queuedStage } from "../route";
import { type Seal, isHostPayload, isSealedRequest } from "../sealed/secrecy";
import { checkedTerms } from "../submit";
import { ETHER } from "../tokens";
import { OR_QUEUE, RelayApi, RelayError, type RelayOptions } from "./api";
import { depositThrough } from "./deposit";
import { shutOut } from "./newcomer";
import { type Order, planMessage } from "./outgoing";
import { type Timing, timingOf } from "./timing";

export interface RelayRouteTerms extends RelayOptions {
  /** For how many seconds what is signed can run. By default five minutes, or the relay's limit if that is less. */
  lifetime?: number;
  /** The account in whose name the client's signer acts, as its session key. */
  as?: string;
}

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
  const terms = await timing();

  if (amount > 0n) {
    if (!terms.deposits) {
      const remedy = `${OR_QUEUE} Or have a sponsor pay.`;
      throw new RelayError("This relay takes no deposits.", remedy, "noDeposits");
    }
    const send = async (): Promise<Stage> => {
      const deposit = { ...input, maxFeeValue: asked.maxFeeValue, deadline: (await timing()).deadline };
      const { request, transactionHash, authorization } = await depositThrough(relay, hub, deposit);
      const notes = saidOf(authorization, { token, amount });
      return { ...queuedStage(hub, request), transactionHash, notes, details: { authorization } };
    };
    return { costs: [], expected: { token, amount }, send };
  }

  return planMessage(
    { hub, relay, timing, applicationId, sender, as, own: asked.payload, payload, seal, envelope },
    terms,
  );
}

/** What a payload is known to do that only the account itself can. */
async function beyondAKey(hub: EndpointClient, applicationId: bigint, payload: string): Promise<string | undefined> {
  if (isReserved(payload)) return "use the host's operations";
  if (ledgerActionOf(payload)?.type !== "withdraw") return undefined;
  return (await hub.registrations.describe(applicationId)).code?.kind === "ledger" ? "withdraw" : undefined;
}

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

import { Wallet, id } from "ethers";
import { toJsonText } from "../../src/input/text";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { Service } from "../../src/processor/service";
import { signMessage } from "../../src/protocol/message";
import { openProcessor } from "./processor";
import { submit } from "./requests";

export const keyOf = (name) => new Wallet(id(`relay test ${name}`));
export const transfer = (to, amount) => encodeLedgerAction({ type: "transfer", tokenId: 0, to: to.address, amount });

export const fund = (hub, { address }, amount) =>
  submit(hub, hub.alice, { amount, payload: encodeLedgerAction({ type: "deposit", to: address }) });

export async function messageOf(hub, wallet, nonce, payload, { lifetime = 600, domain, ...terms } = {}) {
  const { timestamp } = await hub.admin.provider.getBlock("latest");
  const deadline = BigInt(Math.max(timestamp, Math.floor(Date.now() / 1000)) + lifetime);
  const message = { applicationId: 1n, nonce: BigInt(nonce), deadline, payload, ...terms };
  return signMessage(wallet, { ...hub.deployment, ...domain }, message);
}

/** The answer's JSON, with its `status`, its `headers`, and the fields of any refusal. */
export async function ask(url, body) {
  const text = typeof body === "string" ? body : body && toJsonText(body);
  const response = await fetch(url, body === undefined ? {} : { method: "POST", body: text });
  const json = await response.json();
  return { status: response.status, headers: response.headers, ...json, ...json.error };
}

/** Gives the enclosing suite `open(hub, relay, options)`: a relay that sends only when it is drained or watches. */
export function relays() {
  let stops = [];
  afterEach(async () => {
    for (const stop of stops) await stop();
    stops = [];
  });
  return async (hub, relay = {}, options = {}) => {
    const processor = await openProcessor(hub, { relay, ...options });
    const service = await Service.start({ port: 0 });
    const controller = new AbortController();
    let watching, stopping;
    const end = async () => (controller.abort(), await watching, await service.close(), processor.close());
    const stop = () => (stopping ??= end());
    stops.push(stop);
    service.observe(processor);
    const { url } = service;
    return {
      ...{ url, processor, stop },
      drain: () => processor.drain(),
      watch: () => void (watching = processor.watch({ signal: controller.signal })),
      post: (message) => ask(`${url}/messages`, message),
      get: (path) => ask(url + path),
      stateOf: async ({ id }) => (await ask(`${url}/messages/${id}`)).state,
    };
  };
}

export async function bundlesOf({ endpoint }) {
  const requests = await endpoint.queryFilter(endpoint.filters.RequestSubmitted(1));
  return requests.map(({ args }) => args).filter(({ payload }) => payload.startsWith("0xf0"));
}

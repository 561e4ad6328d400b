// A confidential application, driven through its formats with no client in between.
import { id } from "ethers";
import { rebuildState } from "../../src/client/rebuild";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { decodeOutcomes, unopened } from "../../src/protocol/bundle";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { decodeAnswer } from "../../src/protocol/result";
import { isSealed, openAnswer } from "../../src/protocol/sealed/answer";
import { Keyring, scopeOf } from "../../src/protocol/sealed/keyring";
import { draftMessage } from "../../src/protocol/sealed/message";
import { sealRequest } from "../../src/protocol/sealed/payload";
import { Outcome } from "../../src/protocol/types";
import { queueBundle, settlementsOf, signed, textOf } from "./bundles";
import { drain } from "./processor";
import { register, submit } from "./requests";

const SECRET = id("the operator's secret");

const LEDGER = { code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config: "0x0101" };

/** Registers one, by default a ledger. With an `application` it is JavaScript. */
export async function sealedApplication(hub, terms = {}) {
  const { crowdSize = 4, manifest = LEDGER, secret = SECRET, application } = terms;
  const publicKey = publicKeyOf(secret);
  const code = application ? { kind: "javascript" } : manifest.code;
  const app = await register(hub, {}, encodeManifest({ ...manifest, code, confidential: { publicKey, crowdSize } }));
  const options = { applicationId: app, secret, application };
  const keysOf = ({ address }, name = "first") =>
    new Keyring(id(`${name} key of ${address}`), scopeOf(hub.deployment, app), address.toLowerCase());
  const seal = (user, payload = "0x", { order = "run", keys = keysOf(user), purpose = undefined } = {}) =>
    sealRequest(keys, publicKey, { order, payload }, purpose);
  const send = (user, payload = "0x", terms = {}) =>
    submit(hub, user, { app, ...terms, payload: seal(user, payload, terms) });

  async function message(user, nonce, payload, { order = "run", keys = keysOf(user), ...terms } = {}) {
    const draft = draftMessage(keys, publicKey, { order, payload, signer: user.address });
    return unopened(app, draft.seal(await signed(hub, user, nonce, draft.payload, { app, ...terms })));
  }

  return {
    ...{ app, options, publicKey, keysOf, seal, send, message },
    join: (user) => send(user, "0x", { order: "join" }),
    sendOpenly: (user, payload, terms = {}) => submit(hub, user, { app, payload, ...terms }),
    bundle: (messages) => queueBundle(hub, messages, { app }),
    settle: async (more = {}) => settlementsOf(await drain(hub, { ...options, ...more })),

    /** What the logs and a viewing key give. */
    async balancesOf(user, keys = keysOf(user)) {
      const { sealed } = await rebuildState(hub.admin.provider, hub.deployment, app);
      return sealed.open(keys, await hub.endpoint.listedTokens());
    },
    async amountsOf(user, keys = keysOf(user)) {
      return (await this.balancesOf(user, keys)).map(({ amount }) => amount);
    },
  };
}

/** A settlement or a message's outcome, as the holder of the keys reads it. */
export function told({ outcome, fate = Outcome[outcome].toLowerCase(), result }, keys = undefined) {
  if (fate === "completed") {
    const own = decodeAnswer(result).result;
    const opened = isSealed(own) ? keys && openAnswer(keys, "result", own) : `${own} in the open`;
    return opened === "0x" ? fate : `${fate}: ${opened ?? "sealed"}`;
  }
  if (result === "0x") return fate;
  if (!isSealed(result)) return `${fate} in the open: ${textOf(result)}`;
  const reason = keys && openAnswer(keys, "reason", result);
  return `${fate}: ${reason ? textOf(reason) : "sealed"}`;
}

export const toldOfBundle = ({ result }, keys = undefined) => decodeOutcomes(result).map((each) => told(each, keys));

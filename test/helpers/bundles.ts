import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { decodeOutcomes, encodeBundle } from "../../src/protocol/bundle";
import { signMessage, tagOf } from "../../src/protocol/message";
import { FEE, submit } from "./requests";

export const pay = (to, amount, tokenId = 0) =>
  encodeLedgerAction({ type: "transfer", tokenId, to: to.address ?? to, amount });

export const takeOut = (amount, tokenId = 0) => encodeLedgerAction({ type: "withdraw", tokenId, amount });

/** A message as a bundle holds it. `chainId` and `address` sign it for another endpoint. */
export async function signed(hub, signer, nonce, payload, { app = 1n, deadline = 2n ** 40n, ...place } = {}) {
  const message = { applicationId: app, nonce: BigInt(nonce), deadline, payload };
  return { ...(await signMessage(signer, { ...hub.deployment, ...place }, message)), tag: tagOf(signer.address) };
}

/** Carol, a stranger, queues messages or the promises of them. She reserves the minimum fee for each. */
export async function queueBundle(hub, messages, options = {}) {
  const payload = encodeBundle(await Promise.all(messages));
  return submit(hub, hub.carol, { payload, maxFee: FEE * BigInt(messages.length), ...options });
}

export const settlementsOf = (updates) => updates.flatMap(({ settlements }) => settlements);

export const textOf = (hex) => Buffer.from(hex.slice(2), "hex").toString();

/** Each message's fate, and a failed one's reason. */
export const fatesIn = ({ result }) =>
  decodeOutcomes(result).map(({ fate, result }) => (fate === "failed" ? `failed: ${textOf(result)}` : fate));

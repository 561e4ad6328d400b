import { id } from "ethers";
import { EndpointClient } from "../../src/client";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";

/** What a processor of the ledger below is opened with. */
export const CONFIDENTIAL = { applicationId: 2n, secret: id("a confidential ledger on the devnet") };

/** Registers a confidential ledger as application 2, on the terms of application 1. */
export async function registerConfidential(devnet) {
  const client = new EndpointClient(devnet.deployment, devnet.hub.signer());
  const { owner, signer, feeRecipient, minFee } = await client.application(1n);
  const confidential = { publicKey: publicKeyOf(CONFIDENTIAL.secret), crowdSize: 4 };
  const ledger = { code: { kind: "ledger" }, config: (await client.registrations.find(1n)).config };
  const config = encodeManifest({ ...ledger, limits: DEFAULT_LIMITS, confidential });
  await client.admin.register({ owner, signer, feeRecipient, minFee, config });
}

/** Relays, and settles its queue. */
export async function settleConfidential(devnet) {
  await devnet.relay();
  const processor = await devnet.openProcessor({ pollMs: 1, ...CONFIDENTIAL });
  await processor.drain();
  await processor.close();
}

import { hexlify, randomBytes } from "ethers";
import { DEFAULT_LIMITS, EndpointClient, encodeLedgerConfig, encodeManifest, publicKeyOf } from "../../src";
import { openProcessor } from "./processor";
import { FEE } from "./requests";

export const newKey = () => hexlify(randomBytes(32));

/** Registers a confidential application, by default a ledger. `options` open its processor, and `settle` runs one. */
export async function confidentialApp(hub, { application = undefined, crowdSize = 4 } = {}) {
  const secret = newKey();
  const config = encodeManifest({
    code: { kind: application ? "javascript" : "ledger" },
    limits: DEFAULT_LIMITS,
    config: encodeLedgerConfig({ acceptAll: true, tokens: [] }),
    confidential: { publicKey: publicKeyOf(secret), crowdSize },
  });
  const { address } = hub.admin;
  const terms = { owner: address, signer: address, feeRecipient: address, minFee: FEE, config };
  const { applicationId } = await new EndpointClient(hub.deployment, hub.admin).admin.register(terms);
  const options = { applicationId, secret, application };
  const settle = async () => {
    const processor = await openProcessor(hub, options);
    return processor.drain().finally(() => processor.close());
  };
  return { id: applicationId, options, settle };
}

import type { Signer } from "ethers";
import { shortSignature } from "../bundle";
import { fromHex, toHex } from "../bytes";
import { ViewingKeyError } from "../public-leaves";
import { signTyped } from "../signing";
import { endpointDomain, fields } from "../typed-data";
import type { EndpointId } from "../types";
import { KEY_SIZE, labelled } from "./keyring";
import { PORTABLE } from "./primitives";
import { coded } from "../../errors";

const TYPES = { ViewingKey: fields({ applicationId: "uint64", warning: "string" }) };
const WARNING = "Whoever gets this signature can read your balances and requests in this application.";

/** An account's usual viewing key. It signs twice, since a key that its wallet could not make again would lock the exit. */
export async function deriveViewingKey(
  signer: Pick<Signer, "signTypedData">,
  endpoint: EndpointId,
  applicationId: bigint,
): Promise<string> {
  const sign = async (): Promise<string> => {
    const signature = await signTyped(signer, endpointDomain(endpoint), TYPES, { applicationId, warning: WARNING });
    return shortSignature(signature) ?? "";
  };
  const [first, second] = [await sign(), await sign()];
  if (first === "" || first !== second) {
    throw new ViewingKeyError(
      "This wallet does not sign with one key and the same way each time, so no viewing key can come from it.",
      coded("walletGivesNoKey", "Make a random one, back it up, and give that."),
    );
  }
  return toHex(PORTABLE.hmac512(fromHex(first))(labelled("viewing key")).subarray(0, KEY_SIZE));
}

import { getBytes } from "ethers";
import { UserError } from "../errors";
import { isLedgerConfig } from "../host/ledger-codec";
import { type Code, type Confidential, type Manifest, decodeManifest } from "../protocol/manifest";

/** What kind of application it is. A field is absent if the client cannot tell, and then `unknown` says why. */
export interface Description {
  /** As it was registered. */
  config?: string;
  code?: Code;
  /** False if it has none. Only with one can it send notices. */
  manifest?: Manifest | false;
  /** Whether it has a ledger's config, and so is taken to read a ledger's payloads, whatever its code. */
  isLedger?: boolean;
  takesMessages?: boolean;
  /** False if it is public. */
  confidential?: Confidential | false;
  unknown?: UserError;
}

/** Nothing can be sealed for such an application, but its users can still look and leave. */
export class UnreadableManifestError extends UserError {}

/** What the config in a registration says. */
export function describeConfig(config: string): Description {
  try {
    const manifest = decodeManifest(config);
    const isLedger = isLedgerConfig(getBytes(manifest?.config ?? config));
    return {
      config,
      code: manifest?.code ?? { kind: isLedger ? "ledger" : "javascript" },
      manifest: manifest ?? false,
      isLedger,
      // To JavaScript with no manifest, a bundle is a payload like any other.
      takesMessages: isLedger || manifest !== undefined,
      confidential: manifest?.confidential ?? false,
    };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { config, unknown: new UnreadableManifestError(error.message, error.remedy) };
  }
}

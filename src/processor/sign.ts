import type { Signer } from "ethers";
import { answered } from "../chain/waiting";
import { signStateUpdate } from "../protocol/typed-data";
import type { EndpointId, StateUpdate } from "../protocol/types";

/** Whatever gives the signature that the application's signer accepts. It sees the whole update, and may take its time. */
export interface UpdateSigner {
  signUpdate(update: StateUpdate, signal?: AbortSignal): Promise<string>;
}

export type AnySigner = UpdateSigner | Pick<Signer, "signTypedData">;

/** Too few members have signed an update. That can pass. */
export class UnsignedError extends Error {
  constructor(
    cause: string,
    /** Whether one of them ran out of time, so that a smaller update may do. */
    readonly wasSlow = false,
  ) {
    super(cause);
  }
}

/** A key gets `timeoutMs` for each update. */
export function updateSigner(signer: AnySigner, endpoint: EndpointId, timeoutMs: number): UpdateSigner {
  if ("signUpdate" in signer) return signer;
  return {
    signUpdate: (update, signal) =>
      answered(signStateUpdate(signer, endpoint, update), timeoutMs, "signTypedData", signal),
  };
}

import { registerReverts } from "../../../client/explain";
import type { RevertTable } from "../../../client/reverts";
import "../reverts";

const LOOK_AGAIN = "See where the message stands now.";

/** The errors of LayerZero's endpoint on the way in. Importing this file teaches them to `explainError`. */
export const INBOUND_REVERTS: RevertTable = {
  "LZ_InvalidNonce(uint64 nonce)": ["Nonce {nonce} of the pathway is not in a state that allows this.", LOOK_AGAIN],
  "LZ_PayloadHashNotFound(bytes32 expected, bytes32 actual)": ["The endpoint does not hold this message.", LOOK_AGAIN],
  "LZ_ComposeNotFound(bytes32 expected, bytes32 actual)": [
    "The endpoint does not hold this compose message.",
    LOOK_AGAIN,
  ],
  "LZ_PathNotInitializable()": [
    "The receiver does not have the sender as its peer.",
    "The operator must run wire. The message can then be retried.",
  ],
  "LZ_PathNotVerifiable()": ["The message's nonce is used up.", LOOK_AGAIN],
  "LZ_ULN_Verifying()": ["Not all of the receiver's DVNs have verified the message.", LOOK_AGAIN],
  "LZ_RL_Verifying()": ["Not all of the reader's DVNs have verified the response.", LOOK_AGAIN],
  "LZ_Unauthorized()": ["Only the receiver's delegate may do this.", "Send it from the delegate."],
};

registerReverts(INBOUND_REVERTS);

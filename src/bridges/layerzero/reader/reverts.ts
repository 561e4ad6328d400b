import { registerReverts } from "../../../client/explain";
import type { RevertTable } from "../../../client/reverts";
import "../reverts";

const WIRE = "The operator must run wire, and wire:check shows what is missing.";
const SAME_COMMAND = "Pass the command that read sent.";

/** The errors of a solvency read. Importing this file teaches them to `explainError`. */
export const READER_REVERTS: RevertTable = {
  "InvalidTargetCount(uint256 count)": [
    "A read takes 1 to 16 targets, not {count}.",
    "Name fewer assets, or fewer hubs.",
  ],
  "TargetsOutOfOrder(uint256 index)": ["Target {index} is out of order, or a repeat.", "Order them with sortTargets."],
  "EndpointNotListed(uint32 eid, address processorEndpoint)": [
    "The reader does not list the endpoint {processorEndpoint} on LayerZero id {eid}.",
    "Its owner must add it to the reader's endpoints in layerzero.config.ts, and run wire.",
  ],
  "NoReadChannel()": ["The reader has no read channel.", WIRE],
  "InvalidVersion()": ["lzReduce was given a read command of another version.", SAME_COMMAND],
  "InvalidType()": ["lzReduce was given a read command of an unknown type.", SAME_COMMAND],
  "LZ_ULN_InvalidWorkerOptions(uint256 cursor)": ["The message has no options, or malformed ones.", WIRE],
  "UnsupportedTargetEid()": [
    "One of the channel's DVNs cannot read that chain.",
    "Choose DVNs that can, and run wire.",
  ],
};

registerReverts(READER_REVERTS);

import { registerReverts } from "../../client/explain";
import type { RevertTable } from "../../client/reverts";
import "../common/reverts";

const WIRE = "The operator must run wire, and wire:check shows what is missing.";
const QUOTE_AGAIN = "The price has moved since it was quoted: send it again.";

/** The errors of the gateway, the spoke and an OFT. Importing this file teaches them to `explainError`. */
export const LAYERZERO_REVERTS: RevertTable = {
  "UnknownOft(address oft)": [
    "The gateway does not list the OFT {oft}.",
    "Its owner must list it. A delivery that is waiting can then be retried.",
  ],
  "TokenHasOft(address tokenAddress, address oft)": [
    "{tokenAddress:token} is carried by the OFT {oft} already.",
    "A token has one OFT for good: change that one's terms.",
  ],
  "RateLimitExceeded(uint256 amount, uint256 available)": [
    "A deposit of {amount:amount} is over the {available:amount} that the gateway's rate limit allows now.",
    "Deposit less, or wait for the limit to refill.",
  ],
  "ZeroWindow()": ["A rate limit needs a window.", "Give one of at least a second."],
  "MalformedSpokeMessage()": ["The spoke's message is not of version 1.", "Check that the gateway's peer is a spoke."],
  "NoPeer(uint32 eid)": ["The contract has no peer on the chain with endpoint id {eid}.", WIRE],
  "OnlyPeer(uint32 eid, bytes32 sender)": ["{sender} is not the contract's peer on endpoint id {eid}.", WIRE],
  "OnlyEndpoint(address addr)": [
    "Only LayerZero's endpoint may deliver a message, not {addr}.",
    "Deliver it through the endpoint.",
  ],
  "InvalidDelegate()": ["A delegate cannot be address zero.", "Name a real account."],
  "InvalidEndpointCall()": ["LayerZero's endpoint refused the call.", "Check the endpoint's address."],
  "InvalidOptions(bytes options)": ["{options} are not type 3 options.", "Build them with encodeOptions."],
  "LzTokenUnavailable()": ["This chain's LayerZero endpoint takes no ZRO.", "Pay in the chain's own coin."],
  "NotEnoughNative(uint256 msgValue)": [
    "The transaction carries {msgValue:eth}, which is not the fee that it names.",
    "Send exactly the quoted fee.",
  ],
  "OwnableInvalidOwner(address owner)": ["{owner} cannot be the owner.", "Name a real account."],
  "OwnableUnauthorizedAccount(address account)": ["{account} does not own the contract.", "Send it from the owner."],
  "SlippageExceeded(uint256 amountLD, uint256 minAmountLD)": [
    "The OFT would deliver {amountLD:amount}, and at least {minAmountLD:amount} was asked for.",
    "It takes a cut that the sender has not allowed. The user can send it with claim, which quotes the cut.",
  ],
  "AmountSDOverflowed(uint256 amountSD)": [
    "{amountSD} shared units are more than an OFT carries at once.",
    "Send a smaller amount.",
  ],
  "Stargate_SlippageTooHigh()": [
    "Stargate's pool would deliver less than the minimum: its fee has risen, or its credit has fallen.",
    "The funds have not moved. Their owner can send them again, at a new quote.",
  ],
  "Path_InsufficientCredit()": [
    "Stargate's pool has too little credit for that chain.",
    "Wait until Stargate has refilled it. The funds' owner can bring a part home with claim.",
  ],
  "Stargate_Paused()": ["Stargate has paused its pool.", "Try again once it has reopened."],
  "FeeLib_Paused()": ["Stargate has paused its pool's path to that chain.", "Try again once it has reopened."],
  "Stargate_InvalidAmount()": ["Stargate's pool refuses an amount of zero.", "Send some of its token."],
  "Stargate_OutflowFailed()": [
    "Stargate's pool cannot pay the recipient, and still holds the funds.",
    "Run message:retry once the recipient can take them.",
  ],
  "Stargate_UnreceivedTokenNotFound()": [
    "Stargate's pool no longer holds these funds.",
    "See where the message stands now.",
  ],
  "Messaging_Unavailable()": [
    "Stargate has no pool for this asset on this chain.",
    "Only Stargate's administrators can add one.",
  ],
  "LZ_InsufficientFee(uint256 requiredNative, uint256 suppliedNative, uint256 requiredLzToken, uint256 suppliedLzToken)":
    ["LayerZero asks {requiredNative:eth}, and was offered {suppliedNative:eth}.", QUOTE_AGAIN],
  "LZ_MessageLib_InvalidMessageSize(uint256 actual, uint256 max)": [
    "The message has {actual} bytes, and this pathway carries {max}.",
    "Send a smaller payload.",
  ],
  "Executor_NativeAmountExceedsCap(uint256 amount, uint256 cap)": [
    "The message asks the executor for {amount} base units of the destination's coin, over its cap of {cap}.",
    "Ask for a smaller fee or value.",
  ],
};

registerReverts(LAYERZERO_REVERTS);

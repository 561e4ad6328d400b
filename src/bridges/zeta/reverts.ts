import { registerReverts } from "../../client/explain";
import type { RevertTable } from "../../client/reverts";
import "../common/reverts";

const SHORTEN = "Send a smaller payload.";
const TOO_LONG = ["The message is over the 2,880 bytes that ZetaChain carries.", SHORTEN] as const;
const NOT_WHITELISTED = [
  "ZetaChain's custody contract does not take this token.",
  "Use an asset that is on ZetaChain's whitelist.",
] as const;

/**
 * The errors of our contracts for ZetaChain, and of its gateways, whose newer code adds fields to some. Importing this
 * file teaches them to `explainError`.
 */
export const ZETA_REVERTS: RevertTable = {
  "MinimumRequired()": [
    "Swaps and gas fees come out of the funds, and the command sets no least amount.",
    "Give it a minAmountOut, as the tasks do.",
  ],
  "BelowMinimum(address tokenAddress, uint256 amount, uint256 minAmountOut)": [
    "After swaps and gas fees {amount:amount} is left, and at least {minAmountOut:amount} was asked for.",
    "Prices have moved. Try again, perhaps with a larger slippage.",
  ],
  "FundsTooLow(address tokenAddress, uint256 funds, uint256 needed)": [
    "{funds:amount} does not cover the fees, which need {needed:amount}.",
    "Use a larger amount.",
  ],
  "InvalidHomeAsset(bytes data)": [
    "{data} does not name a ZRC-20 to arrive as.",
    "Give its address in 20 bytes, or nothing.",
  ],
  "InvalidRoutedDeposit()": [
    "A deposit through the router must name its token by short id, and carry no value.",
    "Build it with the deposit or memo:encode task.",
  ],
  "MalformedEnvelope()": [
    "The envelope is not of version 1, or its sender is over 255 bytes.",
    "docs/formats.md gives the layout.",
  ],
  "NotConnected()": [
    "The router on ZetaChain and the receiver on the hub are not connected to each other.",
    "The operator must run wire, and wire:check shows what is missing.",
  ],
  "AlreadySentHome(address tokenAddress)": [
    "{tokenAddress:token} has been sent to ZetaChain in the last seven days, since the user's last command, and what the account holds may have come back.",
    "Each such trip costs the user a fee, so wait until seven days after the first. The user can start another now, with claim.",
  ],
  "AlreadySet()": ["This can be set only once, and it has been.", "wire:check shows what it was set to."],
  "NotAHubAsset(address zrc20)": [
    "The ZRC-20 {zrc20} does not stand for that asset of the hub's chain.",
    "Let wire pick it from ZetaChain's registry.",
  ],
  "ZETANotSupported()": [
    "ZETA itself cannot cross ZetaChain's gateways.",
    "Use an asset that has a ZRC-20. ZETA in a remote account can be paid out.",
  ],
  "NotWhitelistedInCustody()": NOT_WHITELISTED,
  "NotWhitelistedInCustody(address tokenAddress)": NOT_WHITELISTED,
  "AssetDepositNotAllowed(address tokenAddress)": [
    "ZetaChain has paused deposits of {tokenAddress:token} at its gateway.",
    "Try again when they have been resumed. What is on the hub can be paid out there.",
  ],
  "AdditionalActionDisabled()": [
    "ZetaChain's gateway takes one transfer in a transaction, and the wallet put this one behind another.",
    "Send it again.",
  ],
  "PayloadSizeExceeded()": TOO_LONG,
  "PayloadSizeExceeded(uint256 provided, uint256 maximum)": TOO_LONG,
  "MessageSizeExceeded()": TOO_LONG,
  "MessageSizeExceeded(uint256 provided, uint256 maximum)": TOO_LONG,
  "InsufficientGasLimit()": ["The call's gas limit is under ZetaChain's minimum.", "Raise the limit."],
  "InvalidGasLimit()": ["The call's gas limit is under the ZRC-20's own, or over 2,500,000.", "Change the limit."],
  "ZeroGasCoin()": ["ZetaChain has no gas coin for that chain.", "Use a chain that is connected to it."],
  "ZeroGasPrice()": ["ZetaChain has no gas price for that chain.", "Try again when its observers report one."],
  "LowBalance()": ["The account holds too little of the ZRC-20.", "Bring more, or draw less."],
  "LowAllowance()": ["The gas fee has not been approved.", "Approve it in the chain's gas ZRC-20, as send-home does."],
};

registerReverts(ZETA_REVERTS);

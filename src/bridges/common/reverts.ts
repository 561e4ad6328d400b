import { registerReverts } from "../../client/explain";
import type { RevertTable } from "../../client/reverts";

const PAY_WITH_VALUE =
  "Use an asset that the float has a price for, or ask the operator. Over LayerZero, give no fee limit to pay in ETH.";

/** The errors of remote accounts, commands and the float. Importing this file teaches them to `explainError`. */
export const GATEWAY_REVERTS: RevertTable = {
  "InsufficientValue(uint256 promised, uint256 delivered)": [
    "The delivery brought {delivered:eth}, and its command promised {promised:eth}.",
    "Deliver it again with the promised value.",
  ],
  "InsufficientCommandGas(uint256 required)": [
    "The delivery left its command less than {required} gas.",
    "Deliver it again with more gas.",
  ],
  "NestedDelivery()": [
    "The delivery was made from inside a call to the endpoint or the bridge.",
    "Deliver it again in a transaction of its own.",
  ],
  "MalformedCommand()": ["The message is not a version 1 command.", "docs/formats.md gives the layout."],
  "OnlyPlainDeposit()": [
    "Only a plain deposit can name a beneficiary, or come with a token that is not trusted for commands.",
    "Deposit with no payload and no return address, and send those in a request of their own.",
  ],
  "InvalidRemoteAddress(bytes remoteAddress)": [
    "{remoteAddress} is zero, or not an address of the sender's chain.",
    "Name an address of the same kind as the sender's.",
  ],
  "UnknownShortId(uint256 shortId)": ["No token has the short id {shortId}.", "Name the token by its address."],
  "NothingToSend(address tokenAddress)": [
    "The remote account has no {tokenAddress:token}, or less than the bridge can carry.",
    "Withdraw first, and wait for the request to complete. The balances task shows what there is.",
  ],
  "NoWayHome(address tokenAddress)": [
    "This bridge cannot take {tokenAddress:token} to the user's chain.",
    "Pay it out to an address on the hub.",
  ],
  "InvalidPayOutRecipient(bytes recipient)": [
    "Funds paid out to {recipient} would be lost.",
    "Name an address on the hub other than zero, the gateway and the endpoint.",
  ],
  "CommandExpired(uint256 deadline)": ["The signed command expired at {deadline:time}.", "Sign it again."],
  "WrongCommandNonce(uint256 expected, uint256 actual)": [
    "The signed command has nonce {actual}, and the account's next is {expected}.",
    "Anyone may have sent it already. Look at the balances before you sign it again.",
  ],
  "NotSignedByUser()": [
    "The command is not signed by the user's own key, for this gateway, origin and chain.",
    "Sign with the key of the user's address. A contract wallet needs a recovery address.",
  ],
  "NotRecoveryAddress(address recoveryAddress, address caller)": [
    "The account's recovery address is {recoveryAddress}, and not {caller}.",
    "Send it from that address. Address zero means that none was named.",
  ],
  "OnlyUserNamesAddresses()": [
    "A recovery address cannot name another, or a return address.",
    "Only the user can, by their bridge or their signature.",
  ],
  "InvalidSequence(uint64 last, uint64 actual)": [
    "The sequence number {actual} is not above the last, {last}, or is over a day ahead of the hub's clock.",
    "A later command may have overtaken this one. To change the recovery address, name it again.",
  ],
  "TripsStopped(address account)": [
    "Strangers can no longer send the funds of {account} home, as when its bridge has stopped.",
    "Its user can still take them, by a command of their own.",
  ],
  "NothingToDeposit()": ["Nothing is left to deposit after the fee.", "Send a larger amount."],
  "FeeAboveLimit(address tokenAddress, uint256 cost, uint256 limit)": [
    "The request's fee costs {cost:amount}, and at most {limit:amount} may go to it.",
    "Raise the fee limit or the amount, or give no limit.",
  ],
  "NoFloatPrice(address tokenAddress)": ["The fee float does not take {tokenAddress:token}.", PAY_WITH_VALUE],
  "FeeAboveFloatCap(uint256 fee, uint256 maxAdvance)": [
    "The application's fee is {fee:eth}, and the float advances at most {maxAdvance:eth}.",
    PAY_WITH_VALUE,
  ],
  "FloatTooLow(uint256 available, uint256 needed)": [
    "The fee float holds {available:eth}, and this needs {needed:eth}.",
    "Anyone can add to it. Over LayerZero, give no fee limit to pay in ETH.",
  ],
  "InvalidFloatRecipient(address recipient)": [
    "The float's funds would be lost at {recipient}.",
    "Name an address other than zero and the gateway.",
  ],
  "ReturnTakesFloat(uint256 float)": [
    "The gateway holds too little ETH for this return and its fee float of {float:eth}.",
    "Return a smaller amount.",
  ],
  "InsufficientBalance(uint256 balance, uint256 needed)": [
    "The account holds {balance:eth}, and this needs {needed:eth}.",
    "Send more ETH with the command.",
  ],
  "FailedDeployment()": ["The remote account could not be created.", "Try again with more gas."],
  "SafeCastOverflowedUintDowncast(uint8 bits, uint256 value)": [
    "{value} does not fit in {bits} bits.",
    "Use a smaller amount.",
  ],
};

registerReverts(GATEWAY_REVERTS);

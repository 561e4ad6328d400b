// Slither's findings that need no change, each with its reason. They stand here and not in the contracts, since a
// comment there would change the hash that ends the deployed code.
import type { Reason } from "./findings";

export const ACCEPTED: Reason[] = [
  {
    detector: "reentrancy-balance",
    places: ["Gateway._submit", "Gateway._submit"],
    reason:
      "`funds` is what arrived plus what the user draws, and no balance. It runs only inside a delivery, a hub command or a trip home, and each of those is `nonReentrant`.",
  },
  {
    detector: "reentrancy-no-eth",
    places: ["ZetaApp.sendHome", "ZetaReceiver._sendHome", "ZetaReceiver.sendHome", "ZetaRouter._forward"],
    reason: "The write is `$.slot := \u2026`, which only points at a namespace. Every way in is `nonReentrant`.",
  },
  {
    detector: "reentrancy-benign",
    places: [
      "AccountHost.setDepositsPaused",
      "FeeFloat.setFloatPrice",
      "FeeFloat.setFloatTerms",
      "FeeFloat.withdrawFloat",
      "ProcessorEndpoint.registerApplication",
      "TokenCustody.recoverSurplus",
      "TokenCustody.setDepositsPaused",
      "TokenCustody.setTokenAllowed",
      "ZetaReceiver.connect",
      "ZetaRouter.connect",
      "ZetaRouter.listAsset",
    ],
    reason:
      "The earlier call is the one that `restricted` makes to the access manager, before the function reads anything.",
  },
  {
    detector: "reentrancy-benign",
    places: ["LayerZeroGateway._funds", "LayerZeroGateway._receiveOutsidePool", "ZetaReceiver._depart"],
    reason: "It runs only inside a delivery, a hub command or a trip home, and each of those is `nonReentrant`.",
  },
  {
    detector: "reentrancy-events",
    places: [
      "AccountHost.setDepositsPaused",
      "FeeFloat.setFloatPrice",
      "FeeFloat.setFloatTerms",
      "FeeFloat.withdrawFloat",
      "ProcessorEndpoint.registerApplication",
      "TokenCustody.setDepositsPaused",
      "TokenCustody.setTokenAllowed",
      "ZetaReceiver.connect",
      "ZetaRouter.connect",
      "ZetaRouter.listAsset",
    ],
    reason:
      "The earlier call is the one that `restricted` makes to the access manager, before the function reads anything.",
  },
  {
    detector: "reentrancy-events",
    places: ["LayerZeroSpoke.send", "SolvencyReader.read"],
    reason: "The event needs the id that LayerZero's endpoint returns. Nothing is stored.",
  },
  {
    detector: "reentrancy-events",
    places: [
      "AccountHost._tryCommand",
      "Gateway._redirectRefusedClaim",
      "Gateway._submit",
      "ZetaApp._swapHome",
      "ZetaRouter._forward",
    ],
    reason: "It runs only inside a delivery, a hub command or a trip home, and each of those is `nonReentrant`.",
  },
  {
    detector: "incorrect-equality",
    places: ["Committee._requirePending", "ProcessorEndpoint.stateUpdate"],
    reason: "It compares a counter, or a time with zero for none. No gift of funds or choice of time can move either.",
  },
  {
    detector: "uninitialized-local",
    places: ["LayerZeroGateway._sendOft.param"],
    reason: "The fields that are not set must be empty: a trip home has no compose message and no OFT command.",
  },
  {
    detector: "unused-return",
    places: ["Committee.isValidSignature", "HubCommands._requireKey", "TypedData.requireSigned"],
    reason: "What is dropped only describes a bad signature. That gives address zero, which is refused as a signer.",
  },
  {
    detector: "unused-return",
    places: ["TokenCustody.recoverSurplus", "TokenCustody.recoverSurplus", "TokenCustody.solvency"],
    reason:
      "A balance that cannot be read counts as zero here, so that one broken token stops neither a view nor a recovery.",
  },
  {
    detector: "unused-return",
    places: ["ProcessorEndpoint._tryPermit"],
    reason: "Anyone can use a permit first. If the allowance is really missing, the transfer reverts.",
  },
  {
    detector: "unused-return",
    places: ["Committee.execute", "RemoteAccount.execute"],
    reason: "The call reverts if it fails, and its answer means nothing here.",
  },
  {
    detector: "unused-return",
    places: ["AccountHost._openAccount", "Swaps.buy"],
    reason: "The result is known before the call: the account's address, or the swap's cost.",
  },
  {
    detector: "unused-return",
    places: ["SolvencyReader.lzReduce", "ZetaRouter._arrive", "ZetaRouter._forward"],
    reason: "Only a part of the answer is needed.",
  },
  {
    detector: "missing-zero-check",
    places: ["ZetaAccount.constructor.zetaGateway"],
    reason: "A gateway passes the address that it uses itself. With a wrong one, it could take no delivery at all.",
  },
  {
    detector: "calls-loop",
    places: ["RequestLens.constructor", "RequestLens.constructor"],
    reason: "It is only ever simulated, with the endpoint that the client names.",
  },
  {
    detector: "timestamp",
    places: ["Committee._requirePending", "ProcessorEndpoint.stateUpdate"],
    reason:
      "Slither takes any comparison of a record that holds a time for one of times. These compare a counter, or a time with zero.",
  },
  {
    detector: "timestamp",
    places: [
      "Committee.execute",
      "Committee.freezeOverdue",
      "HubCommands._nameRecovery",
      "HubCommands.runSigned",
      "ProcessorEndpoint._requireElapsed",
      "ProcessorEndpoint.submitSponsoredRequest",
      "RateLimits.consume",
      "ZetaReceiver.sendHome",
    ],
    reason:
      "These are waits, deadlines and windows. A block's time that is seconds off moves them by seconds, and moves no funds.",
  },
  {
    detector: "assembly",
    places: ["Balances.tryRead"],
    reason: "It reads one word of a token's answer, so that the token cannot choose the cost.",
  },
  {
    detector: "assembly",
    places: ["RequestLens.constructor"],
    reason: "A constructor has no other way to return data.",
  },
  {
    detector: "assembly",
    places: [
      "AccountHost._host",
      "FeeFloat._float",
      "HubCommands._controls",
      "LayerZeroGateway._layerZero",
      "OwnerlessReturn._float",
      "ProcessorEndpoint._state",
      "TokenCustody._books",
      "ZetaReceiver._receiver",
      "ZetaRouter._router",
    ],
    reason: "It points at an ERC-7201 namespace.",
  },
  {
    detector: "low-level-calls",
    places: ["AccountHost._tryCommand", "Gateway._tryClaim", "LayerZeroGateway._ask", "ZetaApp._belongsTo"],
    reason: "The call may fail or have no answer, and the caller goes on.",
  },
  {
    detector: "naming-convention",
    places: [
      "AccountHost.__AccountHost_init",
      "Gateway.ENDPOINT",
      "IUniswapRouter.WETH",
      "RemoteAccount.HOST",
      "TokenCustody.__TokenCustody_init",
      "ZetaAccount.ZETA_GATEWAY",
      "ZetaApp.SYSTEM",
      "ZetaApp.UNISWAP",
      "ZetaApp.ZETA_GATEWAY",
      "ZetaReceiver.ZETA_GATEWAY",
      "ZetaRouter.HUB_CHAIN_ID",
    ],
    reason: "Immutables are in capitals, initialisers are named as OpenZeppelin's are, and `WETH` is Uniswap's name.",
  },
  {
    detector: "pragma",
    places: ["0.8.26"],
    reason: "The project's files all pin one version. The ranges are those of its dependencies.",
  },
  {
    detector: "unindexed-event-address",
    places: ["IZetaReceiver.Connected", "IZetaRouter.Connected"],
    reason: "Each is logged once in a contract's life, and an index would change a released event.",
  },
  {
    detector: "unused-state",
    places: ["AccountHost.COMMAND_GAS"],
    reason: "`LayerZeroGateway` and `ZetaReceiver` use it, though `ZetaGateway` does not.",
  },
  {
    detector: "unused-state",
    places: ["LayerZeroGateway.COMPOSE_COMMAND_OFFSET"],
    reason: "`lzCompose` uses it as the start of a slice, which Slither does not see.",
  },
];

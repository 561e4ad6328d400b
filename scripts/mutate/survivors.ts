/** Mutants that change no result, by name, each with the reason. Any other survivor fails the run. */
export const EXPLAINED_SURVIVORS: Record<string, string> = {
  "TokenCustody.solvency: off by one: balance > liabilities": "Capping a balance at an equal number changes nothing.",
  "TokenCustody.__TokenCustody_init: remove: onlyInitializing":
    "Only `initialize` calls it, and the `__AccessManaged_init` inside has the same guard.",
  "TokenCustody._settleDeposit: never: amount == 0": "The early return only saves the gas of booking zero.",
  "ProcessorEndpoint.freezeStalled: off by one: request.submittedAt > app.updatedAt":
    "It picks the later of two times, which are equal here.",
  "Balances.tryRead: off by one: gasleft() < GAS_REQUIRED": "The bound has a margin of more than one unit of gas.",
  "StateProof.root: off by one: node < proof[i]": "Two equal hashes are the same in either order.",
  "TypedData._hash: never: withdrawals.length == 0": "The early return only saves gas: the loop gives the same hash.",
};

import { toNumber, toQuantity } from "ethers";
import hre from "hardhat";
import { ConsoleLogger } from "hardhat/internal/hardhat-network/stack-traces/consoleLogger";
import type { RequestArguments } from "hardhat/types";

/** The balance of this unused address is the id of the mutant that is switched on. */
const SWITCH = "0x777777";
/** Hardhat hands whatever is sent here to its console logger, even from a call that reverts. */
const CONSOLE = "0x636F6e736F6c652e6c6f67";

export const NO_MUTANT = 0;
/** No mutant is on, and each says when it is reached. That is far quicker than tracing opcodes. */
export const REPORT_REACHED = 0xffffff;

export const SWITCH_SOURCE = `
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

function mutantOn(uint256 id) view returns (bool on) {
    assembly ("memory-safe") {
        let chosen := balance(${SWITCH})
        on := eq(chosen, id)
        if eq(chosen, ${REPORT_REACHED}) {
            let free := mload(0x40)
            mstore(free, id)
            pop(staticcall(gas(), ${CONSOLE}, free, 32, 0, 0))
        }
    }
}

// A loop that burnt all the gas of a test would fill the memory with Hardhat's trace of it.
function failIfEndless(uint256 gasAtStart) view returns (bool) {
    require(gasAtStart - gasleft() < 1_000_000);
    return true;
}

// Takes three ids: invert, never, always. The last two are reached only when they would change the result.
function mutateCondition(bool holds, uint256 id) view returns (bool) {
    unchecked {
        if (mutantOn(id)) return !holds;
        return holds ? !mutantOn(id + 1) : mutantOn(id + 2);
    }
}
`;

/** Chooses the mutant for the tests to come. */
export type SwitchTo = (id: number) => Promise<void>;

export function installSwitch(): SwitchTo {
  const { provider } = hre.network;
  const request = provider.request.bind(provider);
  const account = `0x${SWITCH.slice(2).padStart(40, "0")}`;
  let chosen = NO_MUTANT;
  const switchTo: SwitchTo = async (id) => {
    chosen = id;
    await request({ method: "hardhat_setBalance", params: [account, toQuantity(id)] });
  };
  // Each test starts by going back to a snapshot, which would also reset the switch.
  provider.request = async (args: RequestArguments) => {
    const result = await request(args);
    if (args.method === "evm_revert") await switchTo(chosen);
    return result;
  };
  return switchTo;
}

/** Takes over Hardhat's console, to hear from the mutants under `REPORT_REACHED`. */
export function onMutantReached(listener: (id: number) => void): void {
  ConsoleLogger.getDecodedLogs = (messages) => {
    for (const message of messages) listener(toNumber(message));
    return [];
  };
}

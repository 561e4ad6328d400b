// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "./interfaces/IProcessorEndpoint.sol";
import {Request} from "./interfaces/Types.sol";

/// @title Asks an endpoint about many requests in one `eth_call`
/// @notice It is never deployed. A client simulates its creation, and reads the answer where the code would be.
contract RequestLens {
    /// @dev Returns a byte for each request: 1 if it is queued, 2 if it is parked, and otherwise 0.
    constructor(IProcessorEndpoint endpoint, Request[] memory requests, bytes32[] memory ids) {
        bytes memory states = new bytes(requests.length);
        for (uint256 i = 0; i < requests.length; ++i) {
            if (endpoint.isQueued(requests[i])) states[i] = 0x01;
            else if (endpoint.isParked(ids[i])) states[i] = 0x02;
        }
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            return(add(states, 0x20), mload(states))
        }
    }
}

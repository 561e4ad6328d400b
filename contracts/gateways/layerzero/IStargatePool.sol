// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title What the gateway needs of a Stargate V2 pool, beyond its being an OFT
interface IStargatePool {
    /// @notice The most that the pool can send to a chain now, in shared units.
    function paths(uint32 eid) external view returns (uint64 credit);

    /// @notice 1 when the pool is open, 2 while it holds its re-entry lock, and 3 when it is paused.
    function status() external view returns (uint8);
}

// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {MessagingReceipt} from "@layerzerolabs/lz-evm-protocol-v2/contracts/interfaces/ILayerZeroEndpointV2.sol";

/// @title Learns by lzRead whether endpoints on other chains hold what they owe
/// @dev LayerZero delivers no response while an earlier read is unanswered. A caller therefore chooses nothing that
/// could leave one so: the owner lists the endpoints, the time is the sending block's, and no token can make `solvency`
/// revert. A verdict is as good as the owner's list and the channel's verifiers.
interface ISolvencyReader {
    /// @notice One asset of one endpoint, on the chain whose LayerZero id is `eid`.
    struct Target {
        uint32 eid;
        address processorEndpoint;
        address tokenAddress;
    }

    /// @param readAt The time of the state that was read. Zero if no answer has come, and `solvent` is then false.
    /// @param shortTargets Bit `i` is set if target `i` held less than it owed.
    struct Verdict {
        uint64 readAt;
        bool solvent;
        uint16 shortTargets;
    }

    /// @notice An endpoint was listed or, with zero confirmations, taken off the list.
    event EndpointSet(uint32 indexed eid, address indexed processorEndpoint, uint16 confirmations);
    /// @notice A read left. `targetsId` is `keccak256(abi.encode(targets))`.
    event ReadSent(bytes32 indexed guid, bytes32 indexed targetsId, uint64 readAt, Target[] targets);
    /// @notice A read was answered. The answer is not `stored` if the verdict held is as new, or newer.
    event ReadAnswered(bytes32 indexed guid, bytes32 indexed targetsId, Verdict verdict, bool stored);

    /// @notice A read takes from 1 to `MAX_TARGETS` targets.
    error InvalidTargetCount(uint256 count);
    /// @notice Targets must ascend by chain, endpoint and token, without repeats, so that a set has one verdict.
    error TargetsOutOfOrder(uint256 index);
    /// @notice The owner has not listed this endpoint.
    error EndpointNotListed(uint32 eid, address processorEndpoint);
    /// @notice No read channel is active.
    error NoReadChannel();

    /// @notice Lists an endpoint, so that anyone may read it. Only the owner may call it.
    /// @param confirmations The blocks that verifiers wait for on its chain. Zero takes it off the list.
    function setEndpoint(uint32 eid, address processorEndpoint, uint16 confirmations) external;

    /// @notice Reads the targets as of this block's time. `msg.value` pays LayerZero, and the caller gets what is left.
    /// @param options Added to the enforced options.
    function read(Target[] calldata targets, bytes calldata options) external payable returns (MessagingReceipt memory);

    /// @notice The `msg.value` that `read` needs.
    function quote(Target[] calldata targets, bytes calldata options) external view returns (uint256);

    /// @notice The newest verdict on exactly these targets. Check its time before relying on it.
    function verdictOf(Target[] calldata targets) external view returns (Verdict memory);

    /// @notice The confirmations that an endpoint is listed with, or zero.
    function confirmationsOf(uint32 eid, address processorEndpoint) external view returns (uint16);

    /// @notice The channel that reads go out on: the last one activated, or zero.
    function readChannel() external view returns (uint32);
}

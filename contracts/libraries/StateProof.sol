// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title Proofs of a balance under a state root, version 1
/// @dev The first byte of every preimage names its domain: 0 a balance, 1 a key-value entry, 2 an inner node. So
/// neither an entry nor a node can pass for a balance. A node hashes its children in ascending order.
library StateProof {
    bytes1 private constant BALANCE = 0x00;
    bytes1 private constant NODE = 0x02;

    function root(
        address account,
        address token,
        uint256 amount,
        bytes32[] calldata proof
    ) internal pure returns (bytes32 node) {
        node = keccak256(abi.encodePacked(BALANCE, account, token, amount));
        for (uint256 i = 0; i < proof.length; ++i) {
            (bytes32 low, bytes32 high) = node < proof[i] ? (node, proof[i]) : (proof[i], node);
            node = keccak256(abi.encodePacked(NODE, low, high));
        }
    }
}

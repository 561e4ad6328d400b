// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title The cheat codes of Foundry that the proofs use, as halmos has them
interface Vm {
    function assume(bool condition) external pure;
    function deal(address account, uint256 balance) external;
    function envUint(string calldata name) external view returns (uint256);
    function fee(uint256 baseFee) external;
    function getCode(string calldata artifact) external view returns (bytes memory);
    function prank(address caller) external;
    function warp(uint256 timestamp) external;
}

/// @title halmos's own cheat codes. What they create stands for every value of its type at once
interface Svm {
    function enableSymbolicStorage(address account) external;
    function createAddress(string calldata name) external pure returns (address);
    function createBool(string calldata name) external pure returns (bool);
    function createUint(uint256 bits, string calldata name) external pure returns (uint256);
}

Vm constant VM = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
Svm constant SVM = Svm(0xF3993A62377BCd56AE39D773740A5390411E8BC9);

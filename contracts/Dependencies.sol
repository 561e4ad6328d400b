// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

// OpenZeppelin contracts that are deployed as they are. Importing them here puts them in the build.
// solhint-disable no-unused-import
import {AccessManager} from "@openzeppelin/contracts/access/manager/AccessManager.sol";
import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";

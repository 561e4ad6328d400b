// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {IProcessorEndpoint} from "../interfaces/IProcessorEndpoint.sol";
import {Request, Settlement, SponsoredRequest, StateUpdate, Withdrawal} from "../interfaces/Types.sol";

/// @title EIP-712 hashes and signatures, version 1
library TypedData {
    bytes32 private constant DOMAIN_TYPE = keccak256(
        "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
    );
    bytes32 private constant NAME = keccak256("ProcessorEndpoint");
    bytes32 private constant VERSION = keccak256("1");

    bytes32 private constant REQUEST_TYPE = keccak256(
        "Request(uint64 applicationId,uint64 index,address sender,address feePayer,address tokenAddress,"
        "uint256 assetAmount,uint256 maxFeeValue,uint64 submittedAt,bytes32 payloadHash)"
    );
    bytes32 private constant SPONSORED_REQUEST_TYPE = keccak256(
        "SponsoredRequest(address sender,uint64 applicationId,address tokenAddress,uint256 assetAmount,"
        "uint256 maxFeeValue,bytes payload,uint256 nonce,uint256 deadline)"
    );
    bytes32 private constant WITHDRAWAL_TYPE = keccak256(
        "Withdrawal(address tokenAddress,address receiver,uint256 amount)"
    );
    bytes32 private constant SETTLEMENT_TYPE = keccak256(
        "Settlement(bytes32 requestId,uint8 outcome,uint256 fee,bytes result,Withdrawal[] withdrawals)"
        "Withdrawal(address tokenAddress,address receiver,uint256 amount)"
    );
    bytes32 private constant STATE_UPDATE_TYPE = keccak256(
        "StateUpdate(uint64 applicationId,uint64 firstIndex,bytes32 previousRoot,bytes32 newRoot,"
        "Settlement[] settlements,bytes diff)"
        "Settlement(bytes32 requestId,uint8 outcome,uint256 fee,bytes result,Withdrawal[] withdrawals)"
        "Withdrawal(address tokenAddress,address receiver,uint256 amount)"
    );

    /// @dev Reverts unless `signer` signed the struct for this contract on this chain. The key is tried before
    /// ERC-1271: that saves a cold account read, and keeps an EOA working after it delegates under EIP-7702.
    function requireSigned(bytes32 structHash, address signer, bytes calldata signature) internal view {
        bytes32 domain = keccak256(abi.encode(DOMAIN_TYPE, NAME, VERSION, block.chainid, address(this)));
        bytes32 digest = MessageHashUtils.toTypedDataHash(domain, structHash);

        (address recovered, ECDSA.RecoverError failure, ) = ECDSA.tryRecoverCalldata(digest, signature);
        if (failure == ECDSA.RecoverError.NoError && recovered == signer) return;
        if (SignatureChecker.isValidERC1271SignatureNowCalldata(signer, digest, signature)) return;
        revert IProcessorEndpoint.InvalidSignature(signer, digest);
    }

    function id(Request calldata request) internal pure returns (bytes32) {
        return keccak256(abi.encode(REQUEST_TYPE, request));
    }

    /// @dev The same as `id`. Copying each settled request to memory would cost more than this second version does.
    function idOfNew(Request memory request) internal pure returns (bytes32) {
        return keccak256(abi.encode(REQUEST_TYPE, request));
    }

    function hash(SponsoredRequest calldata sponsored) internal pure returns (bytes32) {
        return
            keccak256(
                abi.encode(
                    SPONSORED_REQUEST_TYPE,
                    sponsored.sender,
                    sponsored.applicationId,
                    sponsored.tokenAddress,
                    sponsored.assetAmount,
                    sponsored.maxFeeValue,
                    keccak256(sponsored.payload),
                    sponsored.nonce,
                    sponsored.deadline
                )
            );
    }

    /// @return structHash The update's hash.
    /// @return requestIds The id of each settlement's request, which the hash covers.
    function hash(StateUpdate calldata update) internal pure returns (bytes32 structHash, bytes32[] memory requestIds) {
        Settlement[] calldata settlements = update.settlements;
        requestIds = new bytes32[](settlements.length);
        bytes32[] memory hashes = new bytes32[](settlements.length);
        for (uint256 i = 0; i < settlements.length; ++i) {
            Settlement calldata settlement = settlements[i];
            requestIds[i] = id(settlement.request);
            hashes[i] = _hash(settlement, requestIds[i]);
        }
        structHash = keccak256(
            abi.encode(
                STATE_UPDATE_TYPE,
                update.applicationId,
                update.firstIndex,
                update.previousRoot,
                update.newRoot,
                keccak256(abi.encodePacked(hashes)),
                keccak256(update.diff)
            )
        );
    }

    function _hash(Settlement calldata settlement, bytes32 requestId) private pure returns (bytes32) {
        return
            keccak256(
                abi.encode(
                    SETTLEMENT_TYPE,
                    requestId,
                    settlement.outcome,
                    settlement.fee,
                    keccak256(settlement.result),
                    _hash(settlement.withdrawals)
                )
            );
    }

    function _hash(Withdrawal[] calldata withdrawals) private pure returns (bytes32) {
        if (withdrawals.length == 0) return keccak256("");
        bytes32[] memory hashes = new bytes32[](withdrawals.length);
        for (uint256 i = 0; i < withdrawals.length; ++i) {
            hashes[i] = keccak256(abi.encode(WITHDRAWAL_TYPE, withdrawals[i]));
        }
        return keccak256(abi.encodePacked(hashes));
    }
}

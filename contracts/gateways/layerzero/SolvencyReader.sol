// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IOAppMapper} from "@layerzerolabs/oapp-evm/contracts/oapp/interfaces/IOAppMapper.sol";
import {IOAppReducer} from "@layerzerolabs/oapp-evm/contracts/oapp/interfaces/IOAppReducer.sol";
import {OAppOptionsType3} from "@layerzerolabs/oapp-evm/contracts/oapp/libs/OAppOptionsType3.sol";
import {
    EVMCallComputeV1,
    EVMCallRequestV1,
    ReadCodecV1
} from "@layerzerolabs/oapp-evm/contracts/oapp/libs/ReadCodecV1.sol";
import {MessagingFee, MessagingReceipt, Origin} from "@layerzerolabs/oapp-evm/contracts/oapp/OApp.sol";
import {OAppRead} from "@layerzerolabs/oapp-evm/contracts/oapp/OAppRead.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {ITokenCustody} from "../../interfaces/ITokenCustody.sol";
import {ISolvencyReader} from "./ISolvencyReader.sol";

/// @title Learns by lzRead whether endpoints on other chains hold what they owe
contract SolvencyReader is ISolvencyReader, IOAppMapper, IOAppReducer, OAppRead, OAppOptionsType3 {
    /// @notice The message type of enforced options.
    uint16 public constant READ = 1;
    /// @notice The most targets in one read: one for each bit of `shortTargets`.
    uint256 public constant MAX_TARGETS = 16;

    /// @dev Labels the command, and so the layout of its response.
    uint16 private constant VERSION = 1;
    uint8 private constant MAP_AND_REDUCE = 2;
    /// @dev Both steps are pure, so no reorganisation of this chain can change their result.
    uint16 private constant COMPUTE_CONFIRMATIONS = 1;

    /// @inheritdoc ISolvencyReader
    uint32 public readChannel;
    /// @inheritdoc ISolvencyReader
    mapping(uint32 eid => mapping(address processorEndpoint => uint16)) public confirmationsOf;
    mapping(bytes32 targetsId => Verdict) private _verdicts;

    constructor(address lzEndpoint, address owner_) OAppRead(lzEndpoint, owner_) Ownable(owner_) {}

    /// @inheritdoc ISolvencyReader
    function setEndpoint(uint32 eid, address processorEndpoint, uint16 confirmations) external onlyOwner {
        confirmationsOf[eid][processorEndpoint] = confirmations;
        emit EndpointSet(eid, processorEndpoint, confirmations);
    }

    /// @inheritdoc ISolvencyReader
    function read(
        Target[] calldata targets,
        bytes calldata options
    ) external payable returns (MessagingReceipt memory receipt) {
        receipt = _lzSend(readChannel, _command(targets), _options(options), MessagingFee(msg.value, 0), msg.sender);
        emit ReadSent(receipt.guid, _id(targets), uint64(block.timestamp), targets);
    }

    /// @inheritdoc ISolvencyReader
    function quote(Target[] calldata targets, bytes calldata options) external view returns (uint256) {
        return _quote(readChannel, _command(targets), _options(options), false).nativeFee;
    }

    /// @inheritdoc ISolvencyReader
    function verdictOf(Target[] calldata targets) external view returns (Verdict memory) {
        return _verdicts[_id(targets)];
    }

    /// @notice Run by the verifiers on each target's answer: whether it is short.
    /// @dev The balance is dropped. A stranger's token could report another one to each verifier, and they would never
    /// agree; but nothing is owed of such a token, so it is never short.
    function lzMap(bytes calldata, bytes calldata response) external pure returns (bytes memory) {
        (uint256 balance, uint256 liabilities) = abi.decode(response, (uint256, uint256));
        return abi.encode(balance < liabilities);
    }

    /// @notice Run by the verifiers on the mapped answers: the targets' id, and the verdict on them.
    /// @dev The targets and the time come from the command, which LayerZero ties to the response by its hash.
    function lzReduce(bytes calldata command, bytes[] calldata responses) external pure returns (bytes memory) {
        (, EVMCallRequestV1[] memory requests, ) = ReadCodecV1.decode(command);
        Target[] memory targets = new Target[](requests.length);
        uint16 shortTargets = 0;
        for (uint256 i = 0; i < requests.length; ++i) {
            targets[i] = Target(requests[i].targetEid, requests[i].to, _tokenOf(requests[i].callData));
            if (abi.decode(responses[i], (bool))) shortTargets |= uint16(1 << i);
        }
        return abi.encode(_id(targets), Verdict(requests[0].blockNumOrTimestamp, shortTargets == 0, shortTargets));
    }

    /// @notice Opens or closes a read channel. Only the owner may call it.
    function setReadChannel(uint32 channelId, bool active) public override {
        super.setReadChannel(channelId, active);
        if (active) readChannel = channelId;
        else if (channelId == readChannel) readChannel = 0;
    }

    /// @dev `OAppReceiver` has checked the endpoint and the peer, which on a read channel is this contract.
    function _lzReceive(
        Origin calldata,
        bytes32 guid,
        bytes calldata message,
        address,
        bytes calldata
    ) internal override {
        (bytes32 targetsId, Verdict memory verdict) = abi.decode(message, (bytes32, Verdict));
        bool newer = verdict.readAt > _verdicts[targetsId].readAt;
        if (newer) _verdicts[targetsId] = verdict;
        emit ReadAnswered(guid, targetsId, verdict, newer);
    }

    function _command(Target[] calldata targets) private view returns (bytes memory) {
        if (targets.length == 0 || targets.length > MAX_TARGETS) revert InvalidTargetCount(targets.length);
        uint64 time = uint64(block.timestamp);
        EVMCallRequestV1[] memory requests = new EVMCallRequestV1[](targets.length);
        for (uint256 i = 0; i < targets.length; ++i) {
            Target calldata target = targets[i];
            if (i > 0 && !_precedes(targets[i - 1], target)) revert TargetsOutOfOrder(i);
            uint16 confirmations = confirmationsOf[target.eid][target.processorEndpoint];
            if (confirmations == 0) revert EndpointNotListed(target.eid, target.processorEndpoint);
            bytes memory data = abi.encodeCall(ITokenCustody.solvency, (target.tokenAddress));
            requests[i] = EVMCallRequestV1(0, target.eid, false, time, confirmations, target.processorEndpoint, data);
        }
        return
            ReadCodecV1.encode(
                VERSION,
                requests,
                EVMCallComputeV1(MAP_AND_REDUCE, endpoint.eid(), false, time, COMPUTE_CONFIRMATIONS, address(this))
            );
    }

    function _options(bytes calldata extra) private view returns (bytes memory) {
        if (readChannel == 0) revert NoReadChannel();
        return combineOptions(readChannel, READ, extra);
    }

    function _precedes(Target calldata a, Target calldata b) private pure returns (bool) {
        if (a.eid != b.eid) return a.eid < b.eid;
        if (a.processorEndpoint != b.processorEndpoint) return a.processorEndpoint < b.processorEndpoint;
        return a.tokenAddress < b.tokenAddress;
    }

    function _id(Target[] memory targets) private pure returns (bytes32) {
        return keccak256(abi.encode(targets));
    }

    /// @dev The padding stretches the selector to a word, so that the argument is the second word.
    function _tokenOf(bytes memory solvencyCall) private pure returns (address tokenAddress) {
        (, tokenAddress) = abi.decode(bytes.concat(bytes28(0), solvencyCall), (bytes32, address));
    }
}

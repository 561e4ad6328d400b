// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title Sells ETH for request fees, at posted prices, to users who bring only a token
/// @dev The float is the operator's money. It holds nothing of any user's.
interface IFeeFloat {
    /// @notice ETH was added to the float.
    event FloatFunded(address indexed from, uint256 value);
    /// @notice ETH was taken out of the float.
    event FloatWithdrawn(address indexed recipient, uint256 value);
    /// @notice The float has a new collector and cap.
    event FloatTermsSet(address indexed collector, uint256 maxAdvance);
    /// @notice A token has a new price.
    event FloatPriceSet(address indexed tokenAddress, uint256 price);
    /// @notice An account bought `fee` in ETH for `cost` of a token.
    event FeeAdvanced(address indexed account, address indexed tokenAddress, uint256 cost, uint256 fee);

    /// @notice The float does not take this token.
    error NoFloatPrice(address tokenAddress);
    /// @notice The application's minimum fee is above what the float advances for one request.
    error FeeAboveFloatCap(uint256 fee, uint256 maxAdvance);
    /// @notice The float holds too little.
    error FloatTooLow(uint256 available, uint256 needed);
    /// @notice The collector, and a withdrawal's recipient, must be neither zero nor this contract.
    error InvalidFloatRecipient(address recipient);

    /// @notice Adds `msg.value` to the float. Anyone may, but only the float role can take it out.
    function fundFloat() external payable;

    /// @notice Takes ETH out of the float. Needs the float role.
    function withdrawFloat(address payable recipient, uint96 value) external;

    /// @notice Sets who receives the tokens that users pay, and the largest fee to advance. Needs the float role.
    function setFloatTerms(address collector, uint96 maxAdvance) external;

    /// @notice Posts the price of 1 ETH in a token's base units. Zero withdraws it. Needs the float role.
    function setFloatPrice(address tokenAddress, uint256 price) external;

    /// @notice The float's ETH, and its terms.
    function floatStatus() external view returns (uint256 available, address collector, uint256 maxAdvance);

    /// @notice The price of 1 ETH in a token's base units, or zero.
    function floatPrice(address tokenAddress) external view returns (uint256);

    /// @notice What a fee costs in a token, rounded up. It reverts if the float would not advance it.
    function floatCost(address tokenAddress, uint256 fee) external view returns (uint256);
}

// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @notice A bucket that holds `limit`, and fills from empty in `window` seconds.
struct RateLimit {
    uint128 limit;
    uint32 window;
    uint128 used;
    uint40 usedAt;
}

/// @title Works a `RateLimit`
/// @dev OpenZeppelin's `RateLimiter` needs a later compiler than ZetaChain's interfaces allow, and LayerZero's has no
/// namespaced storage.
library RateLimits {
    /// @notice A deposit is larger than what its OFT may still bring in.
    error RateLimitExceeded(uint256 amount, uint256 available);
    /// @notice A rate limit needs a window of at least one second.
    error ZeroWindow();

    /// @dev What is in use stays in use under the new terms.
    function configure(RateLimit storage self, uint128 limit, uint32 window) internal {
        if (window == 0) revert ZeroWindow();
        if (self.window != 0) consume(self, 0);
        (self.limit, self.window) = (limit, window);
    }

    function consume(RateLimit storage self, uint256 amount) internal {
        uint256 used = _used(self);
        uint256 free = Math.saturatingSub(self.limit, used);
        if (amount > free) revert RateLimitExceeded(amount, free);
        (self.used, self.usedAt) = (uint128(used + amount), uint40(block.timestamp));
    }

    function available(RateLimit storage self) internal view returns (uint256) {
        return self.window == 0 ? 0 : Math.saturatingSub(self.limit, _used(self));
    }

    function _used(RateLimit storage self) private view returns (uint256) {
        return Math.saturatingSub(self.used, (self.limit * (block.timestamp - self.usedAt)) / self.window);
    }
}

import { expect } from "chai";
import { faultOf } from "../../../src/chain/failures";
import { redact } from "../../../src/chain/redact";

describe("A node's failure", () => {
  for (const [fault, wordings] of Object.entries({
    busy: [
      [-32016, "over rate limit"],
      [429, "Your app has exceeded its compute units per second capacity"],
      [-32005, "Too Many Requests error received from a host"],
      [-32007, "15/second request limit reached"],
      [-32005, "project ID request rate exceeded"],
    ],
    pruned: [
      [4444, "pruned history unavailable"],
      [-32000, "missing trie node 1f (path )"],
      [-32000, "historical state 1f is not available"],
      [-32603, "state at block #5 is pruned"],
      [-32000, "height 5 is not available, lowest height is 90"],
    ],
    behind: [
      [-32000, "header not found"],
      [-32001, "block not found: 0x10"],
      [-32000, "unknown block"],
      [-32019, "block is out of range"],
      [-32602, "block range extends beyond current head block"],
      [-32000, "transaction indexing is in progress"],
      [-32602, "BlockOutOfRangeError: block height is 10 but requested was 12"],
    ],
    tooBig: [
      [-32614, "eth_getLogs is limited to a 500 range"],
      [-32005, "query returned more than 10000 results"],
      [-32000, "requested too many blocks from 1 to 9000, maximum is set to 2048"],
      [-32600, "block range is too wide"],
      [-32020, "backend response too large"],
      [-32000, "oversized data"],
      [-32000, "exceeds block gas limit"],
      [-32000, "intrinsic gas too high -- tx.gas_limit > env.block.gas_limit"],
    ],
    nonceUsed: [[-32000, "nonce too low: next nonce 5, tx nonce 4"]],
    noncePending: [
      [-32000, "already known"],
      [-32000, "replacement transaction underpriced"],
    ],
    underpriced: [[-32000, "max fee per gas less than block base fee"]],
    funds: [[-32000, "insufficient funds for gas * price + value"]],
    reverted: [
      [3, "execution reverted: over rate limit"],
      [-32603, "EVM error InvalidFEOpcode"],
    ],
    refused: [
      [4001, "User rejected the request."],
      [-32603, "Ledger device: UNKNOWN_ERROR (0x6985)"],
      [-32601, "the method eth_foo does not exist"],
    ],
    unknown: [
      [-32603, "internal error"],
      ["UNKNOWN_ERROR", 'could not coalesce error (payload={ "params": [ { "nonce": "0x6985" } ] })'],
    ],
  })) {
    it(`is judged as ${fault} in each provider's words`, () => {
      for (const [code, message] of wordings)
        expect(faultOf({ info: { error: { code, message } } }), message).to.equal(fault);
    });
  }

  it("loses the RPC address, and each part of it that may be a key", () => {
    const url = "https://user:password1@rpc.example.org/v2/abcdefgh12?key=ijklmnop34";
    const text = `${url} or /v2/abcdefgh12 on rpc.example.org with ijklmnop34 and password1`;
    expect(redact(text, [url])).to.equal("[hidden] or /v2/[hidden] on [hidden] with [hidden] and [hidden]");
  });
});

import { expect } from "chai";
import { stargateOfts } from "../../../../src";
import { MAINNET, TESTNET } from "../../../../src/operations/networks/sets";

describe("The live sets' Stargate pools", () => {
  it("are listed on the hub for plain deposits, and only when given a limit", () => {
    const terms = { trusted: false, window: 86_400 };
    expect(stargateOfts(MAINNET, {})).to.deep.equal([]);
    expect(stargateOfts(MAINNET, { USDC: 5n, ETH: 7n })).to.deep.equal([
      { hub: { address: "0x27a16dc786820B16E5c9028b75B99F6f604b5d26" }, limit: 5n, ...terms },
      { hub: { address: "0xdc181Bd607330aeeBEF6ea62e03e5e1Fb4B6F7C7" }, limit: 7n, ...terms },
    ]);
  });

  it("are refused on a set whose hub has none", () => {
    expect(() => stargateOfts(TESTNET, { ETH: 1n })).to.throw("No Stargate pool of ETH is known on base-sepolia.");
  });
});

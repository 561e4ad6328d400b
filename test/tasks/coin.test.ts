import { expect } from "chai";
import { ZeroAddress, parseEther } from "ethers";
import hre from "hardhat";
import { COINS } from "../../src/chain/coins";
import { Transport } from "../../src/chain/transport";
import { loadHub } from "../helpers/hub";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { listPlainToken } from "../helpers/tokens";

describe("A hub whose coin is not ETH", () => {
  const config = hre.config.networks.hardhat;
  const { processorEndpoint } = config;
  let hub;
  beforeEach(async () => {
    hub = await loadHub();
    config.processorEndpoint = { ...processorEndpoint, coin: "BNB" };
  });
  afterEach(() => (config.processorEndpoint = processorEndpoint));

  it("takes the coin by its symbol and by default, and prints that symbol", async () => {
    for (const args of [{ token: "bnb" }, {}]) {
      const { stdout } = await runTask("deposit", { amount: "5", from: "1", ...args });
      expect(stdout).to.contain("5 BNB").and.contain("a fee of up to 0.0001 BNB").and.not.contain("ETH");
    }
    expect((await hub.endpoint.solvency(ZeroAddress)).liabilities).to.be.above(parseEther("10"));
  });

  it("refuses a symbol that the coin shares with a listed token, and takes the address of each", async () => {
    const token = await listPlainToken(hub, "ETH");
    await token.mint(hub.alice, parseEther("1"));
    const { cause, remedy } = await taskError("deposit", { amount: "5", token: "ETH", from: "1" });
    expect(cause).to.equal(`The symbol "ETH" is shared by this chain's coin, BNB, and ${token.target}.`);
    expect(remedy).to.contain(ZeroAddress);
    for (const [address, symbol] of [
      [ZeroAddress, "BNB"],
      [token.target, "ETH"],
    ])
      expect((await taskJson("deposit", { amount: "1e-6", token: address, from: "1" })).deposit).to.include({ symbol });
  });

  it("knows the coins of some chains, as viem has them", async () => {
    const chains = Object.values(await import("viem/chains"));
    for (const id of Object.keys(COINS)) {
      const { coin } = new Transport([hre.network.provider], { chainId: BigInt(id) });
      const known = chains.filter((chain) => chain.id === Number(id)).map(({ nativeCurrency }) => nativeCurrency);
      // ZetaChain's own testnet calls it ZETA.
      const named = known.find(({ symbol }) => symbol.replace("aZETA", "ZETA") === coin);
      expect(named?.decimals, coin).to.equal(18);
    }
  });
});

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, parseEther } from "ethers";
import { SLOW_SIGNATURES, hasNativeSecp256k1 } from "../../../src/processor/native";
import { ETH } from "../../../src/protocol/types";
import { queueBundle, signed, takeOut } from "../../helpers/bundles";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { scratchDirectory } from "../../helpers/processor";
import { submit } from "../../helpers/requests";

describe("A processor", () => {
  const [node, scratch] = [faultyNode(), scratchDirectory()];

  it("warns where secp256k1 has no binary, and only there, and runs messages all the same", async () => {
    const [hub, wallet] = [await loadHub(), Wallet.createRandom()];
    await setBalance(wallet.address, parseEther("1"));
    await hub.endpoint.setSigner(1, wallet.address);
    await submit(hub, hub.alice, { amount: 10n });
    await queueBundle(hub, [signed(hub, hub.alice, 0, takeOut(3n))]);
    const { address, startBlock } = hub.deployment;
    const PROCESSOR = JSON.stringify({ url: node.url, key: wallet.privateKey, address, startBlock, pollMs: 5 });
    const child = require.resolve("../../helpers/processor-child.cjs");
    const warns = async (env) =>
      (await promisify(execFile)(process.execPath, [child], { env })).stderr.includes(SLOW_SIGNATURES);

    // The package looks for its binary in this folder.
    expect(await warns({ PROCESSOR, SECP256K1_PREBUILD: scratch.path })).to.equal(true);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(3n);
    expect(await warns({ PROCESSOR })).to.equal(!hasNativeSecp256k1());
  });
});

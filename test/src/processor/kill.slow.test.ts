import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, id, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { ETH } from "../../../src/protocol/types";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { expectSettledOnce, scratchDirectory } from "../../helpers/processor";
import { FEE } from "../../helpers/requests";

const [REQUESTS, KILLS, SEED] = [1_000, 20, "kill"];
const random = (label, below) => Number(BigInt(id(`${SEED} ${label}`)) % BigInt(below));

/** Each round deposits 10 wei, gives 3 away, withdraws 2, and fails to withdraw too much. */
async function submitRounds({ endpoint, others }) {
  for (let i = 0; i < REQUESTS; i++) {
    const round = Math.floor(i / 4);
    const action = [
      { type: "deposit" },
      { type: "transfer", tokenId: 0, to: id(`payee ${round}`).slice(0, 42), amount: 3n },
      { type: "withdraw", tokenId: 0, amount: 2n },
      { type: "withdraw", tokenId: 0, amount: 10n ** 9n },
    ][i % 4];
    const amount = action.type === "deposit" ? 10n : 0n;
    const data = endpoint.interface.encodeFunctionData("submitRequest", [
      1,
      ETH,
      amount,
      FEE,
      encodeLedgerAction(action),
    ]);
    const transaction = { from: others[round % 10].address, to: endpoint.target, data, gas: "0x40000" };
    await hre.network.provider.send("eth_sendTransaction", [{ ...transaction, value: toQuantity(amount + FEE) }]);
  }
}

describe("a processor that is killed", () => {
  const scratch = scratchDirectory();
  const node = faultyNode();
  let child;
  afterEach(() => child?.kill("SIGKILL"));

  it("settles each of 1,000 requests once through 20 SIGKILLs, and ends at a clean replay's root", async () => {
    const hub = await loadHub();
    const wallet = Wallet.createRandom();
    await setBalance(wallet.address, parseEther("100"));
    await hub.endpoint.setSigner(1, wallet.address);
    await submitRounds(hub);

    const { address, startBlock } = hub.deployment;
    const settings = { url: node.url, key: wallet.privateKey, address, startBlock, dataDir: scratch.path };
    const env = { PROCESSOR: JSON.stringify({ ...settings, batchSize: 4, pollMs: 5 }) };
    async function live() {
      child = spawn(process.execPath, [require.resolve("../../helpers/processor-child.cjs")], { env });
      const [stdout, stderr, [code, signal]] = await Promise.all([
        text(child.stdout),
        text(child.stderr),
        once(child, "close"),
      ]);
      return { stdout, stderr, end: signal ?? code };
    }

    for (let kill = 0; kill < KILLS; kill++) {
      // A life gets through some updates at most. The delay lets a kill fall between calls too: in a batch, or in a save.
      let callsLeft = 1 + random(`call ${kill}`, 50);
      node.fault = async (_, forward) => {
        const [victim, isLast] = [child, --callsLeft === 0];
        const answer = await forward();
        const delay = random(`delay ${kill}`, 8);
        if (isLast && delay === 0) victim.kill("SIGKILL");
        else if (isLast) setTimeout(() => victim.kill("SIGKILL"), delay);
        return answer;
      };
      const { end, stderr } = await live();
      expect(end, stderr).to.equal("SIGKILL");
      expect(stderr).not.to.contain("Rebuilding");
    }
    expect((await hub.endpoint.getApplication(1)).head).to.be.within(1, REQUESTS - 1);

    node.fault = undefined;
    const { stdout, stderr, end } = await live();
    expect([end, stdout.trim()], stderr).to.deep.equal([0, (await hub.endpoint.getApplication(1)).stateRoot]);
    await expectSettledOnce(hub, REQUESTS);
    expect(await hub.endpoint.appCustody(1, ETH)).to.equal(250n * 8n);
    expect(await hub.endpoint.pendingClaims(ETH, hub.others[0])).to.equal(25n * 2n);
  }).timeout(600_000);
});

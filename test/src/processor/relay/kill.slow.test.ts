import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, id, parseEther } from "ethers";
import { faultyNode } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { expectSettledOnce, scratchDirectory, until } from "../../../helpers/processor";
import { ask, fund, keyOf, messageOf, transfer } from "../../../helpers/relay";

const [SENDERS, EACH, KILLS, SEED] = [20, 250, 20, "relay"];
const random = (label, below) => Number(BigInt(id(`${SEED} ${label}`)) % BigInt(below));

describe("a relay that is killed", () => {
  const scratch = scratchDirectory();
  const node = faultyNode();
  let child;
  afterEach(() => child?.kill("SIGKILL"));

  it("runs each of 5,000 accepted messages once through 20 SIGKILLs, and ends at a clean replay's root", async () => {
    const hub = await loadHub();
    const [wallet, payee] = [Wallet.createRandom(), keyOf("payee")];
    await setBalance(wallet.address, parseEther("100"));
    await hub.endpoint.setSigner(1, wallet.address);
    const unsent = [];
    for (let sender = 0; sender < SENDERS; sender++) {
      // Each has twice what it pays, so that a message which ran twice would show.
      await fund(hub, keyOf(sender), BigInt(2 * EACH));
      const [key, payload] = [keyOf(sender), transfer(payee, 1n)];
      const sign = (_, nonce) => messageOf(hub, key, nonce, payload, { lifetime: 3_000 });
      unsent.push(await Promise.all(Array.from({ length: EACH }, sign)));
    }

    const { address, startBlock } = hub.deployment;
    const settings = { url: node.url, key: wallet.privateKey, address, startBlock, dataDir: scratch.path };
    const env = { PROCESSOR: JSON.stringify({ ...settings, pollMs: 5, relay: { waitMs: 50 } }) };
    const accepted = [];
    /** Posts until `most` are accepted, or the relay dies. A message that got no answer is posted again in the next life. */
    async function live(onAccepted, most = Infinity) {
      child = spawn(process.execPath, [require.resolve("../../../helpers/processor-child.cjs")], { env });
      const ended = Promise.all([text(child.stderr), once(child, "close")]);
      const url = String((await once(child.stdout, "data"))[0]).trim();
      const post = async (messages) => {
        while (messages.length > 0 && accepted.length < most) {
          const answer = await ask(`${url}/messages`, messages[0]).catch(() => undefined);
          if (answer === undefined) return;
          if (answer.code === "busy") continue;
          expect(answer.status, answer.cause).to.equal(202);
          messages.shift();
          onAccepted(accepted.push(answer.id));
        }
      };
      await Promise.all(unsent.map(post));
      return { url, ended };
    }

    for (let kill = 0; kill < KILLS; kill++) {
      // Half of the kills follow a message, and half a call to the node, such as a bundle's or an update's.
      const after = accepted.length + 1 + random(`messages ${kill}`, 200);
      // However fast the relay is, each life leaves the later ones their share, or they would wait for ever.
      const most = accepted.length + (SENDERS * EACH) / KILLS - SENDERS;
      let callsLeft = kill % 2 === 0 ? 0 : 1 + random(`calls ${kill}`, 12);
      node.fault = async (_, forward) => {
        const [victim, answer] = [child, await forward()];
        if (accepted.length >= after && --callsLeft === 0) victim.kill("SIGKILL");
        return answer;
      };
      const { ended } = await live((count) => kill % 2 === 0 && count === after && child.kill("SIGKILL"), most);
      const [stderr, [, signal]] = await ended;
      expect(signal, stderr).to.equal("SIGKILL");
      expect(stderr).not.to.match(/Rebuilding|afresh/);
    }

    node.fault = undefined;
    const { url } = await live(() => undefined);
    await until(async () => (await ask(`${url}/accounts/${payee.address}`)).status === 200);
    expect(new Set(accepted).size).to.equal(SENDERS * EACH);
    for (const messageId of accepted) {
      let state;
      await until(async () => (state = (await ask(`${url}/messages/${messageId}`)).state) !== "queued");
      expect(state, messageId).to.equal("completed");
    }
    expect((await ask(`${url}/accounts/${payee.address}`)).balances[0].amount).to.equal(String(SENDERS * EACH));
    await expectSettledOnce(hub, Number((await hub.endpoint.getApplication(1)).tail));
  }).timeout(900_000);
});

import { expect } from "chai";
import { ZeroAddress as ETH } from "ethers";
import { Outcome } from "../../src/protocol/types";
import { fatesIn, pay, queueBundle, settlementsOf, signed, takeOut } from "../helpers/bundles";
import { drain, expectHonest, openProcessor, recordingLogger } from "../helpers/processor";
import { loadRelease } from "./chain";
import { RELEASES, fixture, releasedClient } from "./fixture";

const DEMO = 1;

for (const number of RELEASES) describe(`Application 1, as release ${number} left it`, () => holds(number));

function holds(number) {
  const { storedRoot, remoteAccounts } = fixture(number, "history.json");
  let release, hub;

  beforeEach(async () => {
    release = await loadRelease(number);
    const [admin, alice, bob, carol, newcomer] = [0, 1, 2, 9, 8].map((index) => release.hub.signer(index));
    const endpoint = release.hub.contract("ProcessorEndpoint");
    hub = { deployment: release.deployment, endpoint, admin, alice, bob, carol, newcomer };
  });

  const fatesAfter = async (messages, options) => {
    await queueBundle(hub, messages);
    return fatesIn(settlementsOf(await drain(hub, options)).at(-1));
  };

  it("takes bundles on its store, which then keeps their nonces", async () => {
    const options = { dataDir: release.dataDir, logger: recordingLogger() };
    const rootInStore = async () => {
      const processor = await openProcessor(hub, options);
      return processor.close().then(() => processor.root);
    };
    const messages = [0, 1].map((nonce) => signed(hub, hub.alice, nonce, pay(hub.bob, 1n)));
    expect(await rootInStore()).to.equal(storedRoot);
    expect(await fatesAfter(messages.slice(0, 1), options)).to.deep.equal(["completed"]);
    expect(await rootInStore()).to.equal((await hub.endpoint.getApplication(1)).stateRoot);
    expect(await fatesAfter(messages, options)).to.deep.equal(["outOfTurn", "completed"]);

    // Release 1's store does not say what the minimum fee is.
    await queueBundle(hub, messages, { maxFee: await hub.endpoint.minFee(1) });
    expect(settlementsOf(await drain(hub, options)).map(({ outcome }) => outcome)).to.deep.equal([Outcome.Failed]);
    expect(options.logger.warnings).to.deep.equal([]);
    await expectHonest(hub);
  });

  it("lets the release's own code prove every balance after bundles, and all of custody exits", async () => {
    const { endpoint, alice, bob, newcomer } = hub;
    const first = [signed(hub, alice, 0, pay(newcomer, 70n, DEMO)), signed(hub, newcomer, 0, takeOut(20n, DEMO))];
    expect(await fatesAfter(first)).to.deep.equal(["completed", "completed"]);
    // New balances now lie behind the nonces' leaf, and that leaf changes.
    const second = [signed(hub, alice, 1, pay(newcomer, 3n)), signed(hub, bob, 0, "0xff"), first[0]];
    expect((await fatesAfter(second)).map((fate) => fate.split(":")[0])).to.deep.equal([
      "completed",
      "failed",
      "outOfTurn",
    ]);

    await endpoint.freeze(1);
    const state = await releasedClient(number).rebuildState(release.hub.provider, release.deployment, 1n);
    expect(state.balancesOf(newcomer.address).map(({ amount }) => amount)).to.deep.equal([50n, 3n]);
    const balances = [...release.hub.accounts, ...Object.values(remoteAccounts)].flatMap(state.balancesOf);
    for (const { account, tokenAddress, amount, proof } of balances) {
      const owed = await endpoint.pendingClaims(tokenAddress, account);
      await endpoint.exit(1, account, tokenAddress, amount, proof);
      expect(await endpoint.pendingClaims(tokenAddress, account)).to.equal(owed + amount);
    }
    for (const token of [ETH, release.hub.record("DemoToken").address]) {
      expect(await endpoint.appCustody(1, token)).to.equal(await endpoint.queuedDeposits(1, token));
    }
  });
}

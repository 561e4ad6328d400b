import { expect } from "chai";
import { ARTIFACTS } from "../../src/devnet/zeta/artifacts";
import { invoke } from "../../src/devnet/zeta/protocol";
import { ZetaRelayer } from "../../src/devnet/zeta/relayer";
import { LocalChain } from "../../src/devnet/local-chain";
import { ZETA, ZETA_OPERATOR, labelledAddress } from "../../src/operations/networks/devnet";
import { balanceOn } from "../contracts/gateways/zeta/world";
import { loadDevnet } from "../helpers/devnet";
import { runTask, taskJson } from "../helpers/tasks";
import { loadRelease } from "./chain";

const DEMO = { via: "zeta", token: "DEMO" };
const units = ({ baseUnits }) => BigInt(baseUnits);

describe("Release 1's contracts for ZetaChain, once its gateways run this devnet's code", () => {
  let release, relayer, upgradeProtocol;
  const task = (name, args, network = "remote") => release.on(network, () => taskJson(name, args));
  const demoOf = (chain, holder) => balanceOn(chain, chain.record("DemoToken").address, holder);
  const upgrade = async (contract) => {
    const { status } = await task("upgrade", { contract }, contract === "ZetaRouter" ? "zeta" : "localhost");
    expect(status).to.equal("executed");
  };

  beforeEach(async () => {
    // The devnet creates its ZRC-20s at the same addresses as it did then.
    const { assets } = (await loadDevnet()).zeta;
    release = await loadRelease(1);
    const chains = [];
    for (const { name, provider, settings, rpc, accounts } of [release.zetaChain, release.hub, release.remote]) {
      chains.push(new LocalChain(name, (await provider.getNetwork()).chainId, settings, rpc, accounts));
    }
    relayer = new ZetaRelayer(chains[0], chains.slice(1), assets);
    await relayer.reset();
    upgradeProtocol = async () => {
      for (const chain of chains) {
        const gateway = chain.name === "zeta" ? ARTIFACTS.gatewayZevm : ARTIFACTS.gatewayEvm;
        const code = await chain.create(ZETA_OPERATOR, gateway);
        await invoke(chain, { from: ZETA_OPERATOR, to: ZETA.gateway }, gateway, "upgradeToAndCall", [code, "0x"]);
      }
    };
  });

  async function addresses() {
    const [router, receiver] = [release.zetaChain.contract("ZetaRouter"), release.hub.contract("ZetaReceiver")];
    const origin = (await release.remote.provider.getNetwork()).chainId;
    const users = release.remote.accounts.slice(0, 6).map((sender) => ({ origin, sender }));
    return Promise.all(
      users.flatMap((user) => [router.accountOf(user), receiver.accountOf(user), receiver.transitAccountOf(user)]),
    );
  }

  /** Carries what is under way by one leg, and returns the legs that follow. */
  async function advance(transfers) {
    for (const transfer of transfers) expect((await relayer.carry(transfer)).status).to.equal("delivered");
    return relayer.take();
  }

  async function claimArrives(from, flags = {}) {
    const wallet = release.remote.accounts[from];
    const before = await demoOf(release.remote, wallet);
    const [{ expected }] = (await task("claim", { ...DEMO, from: String(from), ...flags })).claims;
    await relayer.relay();
    expect((await demoOf(release.remote, wallet)) - before).to.equal(units(expected));
    return units(expected);
  }

  it("keep every account's address through an upgrade, and all that was held or in flight comes out", async () => {
    const before = await addresses();
    const start = await demoOf(release.remote, release.remote.accounts[4]);
    // Account 1's deposit stays in transit, and account 2's in its account on the hub.
    for (const [from, network] of [
      ["1", "zeta"],
      ["2", "localhost"],
    ]) {
      await task("deposit", { ...DEMO, from, amount: "10" });
      await task("pause", { via: "zeta" }, network);
      await relayer.relay();
      await task("unpause", { via: "zeta" }, network);
    }
    // In flight: account 4's claim as a call without an asset, and two deposits, one on each leg.
    const [claim] = (await task("claim", { ...DEMO, from: "4" })).claims;
    await task("deposit", { ...DEMO, from: "3", amount: "10" });
    const toHub = await advance(await relayer.take());
    expect(toHub.map(({ amount }) => amount > 0n)).to.deep.equal([false, true]);
    await task("deposit", { ...DEMO, from: "5", amount: "10" });

    await upgradeProtocol();
    await upgrade("ZetaReceiver");
    await upgrade("ZetaRouter");
    expect(await addresses()).to.deep.equal(before);
    for (let legs = toHub; legs.length > 0;) legs = await advance(legs);

    expect((await demoOf(release.remote, release.remote.accounts[4])) - start).to.be.at.least(units(claim.minimum));
    expect(await claimArrives(1, { inTransit: true })).to.be.above(9_900_000n);
    expect(await claimArrives(2)).to.be.above(9_500_000n);
    const settle = () => task("process", { dataDir: release.dataDir }, "localhost");
    for (const from of [3, 4, 5]) {
      await settle();
      await task("withdraw", { ...DEMO, from: String(from), amount: "all" });
      await relayer.relay();
      await settle();
      expect(await claimArrives(from)).to.be.above(9_000_000n);
    }
  });

  for (const upgraded of [[], ["ZetaRouter"], ["ZetaReceiver"]]) {
    it(`bring a claim home and pay one out with ${upgraded[0] ?? "neither"} upgraded`, async () => {
      await upgradeProtocol();
      for (const contract of upgraded) await upgrade(contract);
      expect(await claimArrives(4)).to.be.above(4_900_000n);

      await task("withdraw", { ...DEMO, from: "4", amount: "3" });
      await relayer.relay();
      await task("process", { dataDir: release.dataDir }, "localhost");
      const to = labelledAddress("payee");
      await task("claim", { ...DEMO, from: "4", to });
      await relayer.relay();
      expect(await demoOf(release.hub, to)).to.equal(3_000_000n);
    });
  }

  it("fail wire:check until the router is upgraded", async () => {
    const failures = async () => {
      const { stdout } = await release.on("zeta", () => runTask("wire:check", { json: true }));
      const { findings } = JSON.parse(stdout);
      return findings.filter(({ subject, status }) => subject.startsWith("Zeta") && status === "fail");
    };
    expect(await failures()).to.deep.equal([]);
    await upgradeProtocol();
    expect((await failures()).map(({ detail }) => detail)).to.deep.equal([
      `${ZETA.gateway} has no function call, which this ZetaRouter needs: upgrade the router`,
    ]);
    await upgrade("ZetaRouter");
    expect(await failures()).to.deep.equal([]);
  });
});

import { join } from "node:path";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { LayerZeroRelayer } from "../../src/devnet/layerzero/relayer";
import { LocalChain } from "../../src/devnet/local-chain";
import { ZetaRelayer } from "../../src/devnet/zeta/relayer";
import { fileRecords } from "../../src/operations/deploy/records";
import { balanceOn } from "../contracts/gateways/zeta/world";
import { loadDevnet } from "../helpers/devnet";
import { taskError, taskJson } from "../helpers/tasks";
import { loadRelease } from "./chain";

const GATEWAYS = { layerzero: "LayerZeroGateway", zeta: "ZetaReceiver" };
const [KEPT, ON_ITS_WAY, JUST_SENT, RECOVERY] = ["1", "2", "3", "7"];

describe("Release 2's gateways", () => {
  let release, relayers;
  const task = (name, args, network = "remote", run = taskJson) => release.on(network, () => run(name, args));
  const demoOf = (holder) => balanceOn(release.hub, release.hub.record("DemoToken").address, holder);

  beforeEach(async () => {
    const { assets } = (await loadDevnet()).zeta;
    release = await loadRelease(2);
    const chains = [];
    for (const { name, provider, settings, rpc, accounts } of [release.zetaChain, release.hub, release.remote]) {
      const records = fileRecords(join(release.deployments, name));
      chains.push(new LocalChain(name, (await provider.getNetwork()).chainId, settings, rpc, accounts, records));
    }
    relayers = {
      layerzero: new LayerZeroRelayer(new Map(chains.slice(1).map((chain) => [chain.settings.layerZero.eid, chain]))),
      zeta: new ZetaRelayer(chains[0], chains.slice(1), assets),
    };
    for (const relayer of Object.values(relayers)) await relayer.reset();
  });

  for (const [via, contract] of Object.entries(GATEWAYS)) {
    it(`upgrade ${contract} alone with funds held and messages in flight, and nothing moves`, async () => {
      const [relayer, gateway] = [relayers[via], release.hub.contract(contract)];
      const deposit = (from, more) => task("deposit", { via, token: "DEMO", amount: "10", from, ...more });
      const noBridge = (name, from, args, run) => task(name, { via, noBridge: true, from, ...args }, "remote", run);
      await deposit(KEPT, { returnTo: "6" });
      await task("pause", { via }, "localhost");
      await relayer.relay();
      await task("unpause", { via }, "localhost");
      await deposit(ON_ITS_WAY);
      // Its tokens wait in the gateway, or its call has left ZetaChain.
      let finish;
      if (via === "zeta") {
        await relayer.carry((await relayer.take())[0]);
        const [toHub] = await relayer.take();
        finish = () => relayer.carry(toHub);
      } else {
        const [packet] = await relayer.takePackets();
        await relayer.verify(packet).then(() => relayer.execute(packet));
        const [compose] = await relayer.takeComposes();
        finish = () => relayer.compose(compose);
      }
      await deposit(JUST_SENT);
      expect((await noBridge("claim", KEPT, {}, taskError)).cause).to.include("has older code");
      expect((await task("name-recovery", { via, to: RECOVERY }, "remote", taskError)).cause).to.include(
        "has older code",
      );

      const everything = async () => {
        const seen = [await gateway.floatStatus(), await gateway.accountImplementation(), await demoOf(gateway.target)];
        for (const from of ["1", "2", "3", "4", "5"]) {
          const { tripsStopped, ...balances } = await task("balances", { via, from });
          seen.push({ ...balances, tripsStopped: Boolean(tripsStopped) });
        }
        return [...seen, await task("solvency", {}, "localhost")];
      };
      const before = await everything();
      expect((await task("upgrade", { contract }, "localhost")).status).to.equal("executed");
      expect(await everything()).to.deep.equal(before);

      // Release 2's spoke and router carry the new command, and the pauser needs no new role.
      await task("name-recovery", { via, to: RECOVERY, from: JUST_SENT });
      await task("pause", { via, trips: true }, "localhost");
      await finish();
      await relayer.relay();
      await release.hub.rpc.send("evm_increaseTime", [86_400]);
      await release.hub.rpc.send("evm_mine");
      for (const [user, from] of [[KEPT], [ON_ITS_WAY], [JUST_SENT, RECOVERY]]) {
        const [as, payee] = [from && user, release.hub.accounts[from ?? user]];
        const { openRequests, assets, recoveryAddress = ZeroAddress } = await noBridge("balances", user);
        expect(recoveryAddress).to.equal(from ? payee : ZeroAddress);
        const { held, queued } = assets.find(({ symbol }) => symbol === "DEMO");
        const [start, owned] = [await demoOf(payee), BigInt(held.baseUnits) + BigInt(queued.baseUnits)];
        for (const { requestId: request } of openRequests) await noBridge("cancel", from ?? user, { as, request });
        await noBridge("claim", from ?? user, { as });
        expect(owned).to.be.above(9_000_000n);
        expect((await demoOf(payee)) - start).to.equal(owned);
      }
    });
  }
});

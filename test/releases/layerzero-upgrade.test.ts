import { join } from "node:path";
import { expect } from "chai";
import { parseEther, parseUnits, zeroPadValue } from "ethers";
import { encodeOptions } from "../../src";
import { encodeCommand } from "../../src/bridges/common/commands";
import { LayerZeroRelayer } from "../../src/devnet/layerzero/relayer";
import { LocalChain } from "../../src/devnet/local-chain";
import { fileRecords } from "../../src/operations/deploy/records";
import { implementationOf } from "../../src/chain/code";
import { EIDS } from "../../src/operations/networks/devnet";
import { rebuilt } from "../helpers/administration";
import { deliverPackets, sendOft } from "../helpers/oft-sends";
import { taskJson } from "../helpers/tasks";
import { loadRelease } from "./chain";
import { RELEASES, fixture } from "./fixture";

const contract = "LayerZeroGateway";
const demo = (amount) => parseUnits(amount, 6);
const DEPOSIT = { operation: "deposit", applicationId: 1n, value: parseEther("0.0001") };

for (const number of RELEASES) describe(`Release ${number}'s LayerZero gateway`, () => holds(number));

function holds(number) {
  let release, relayer, gateway, token;
  const task = (name, args = {}, network = "localhost") => release.on(network, () => taskJson(name, args));
  const settle = async () => {
    await relayer.relay();
    await task("process", { dataDir: release.dataDir });
  };
  const oftOf = (index) => release.remote.contract("DemoToken", index);
  const userOf = (index) => ({ origin: EIDS.remote, sender: zeroPadValue(release.remote.accounts[index], 32) });

  beforeEach(async () => {
    release = await loadRelease(number);
    [gateway, token] = [contract, "DemoToken"].map((name) => release.hub.contract(name));
    const chains = new Map();
    for (const { name, settings, rpc, accounts, provider } of [release.hub, release.remote]) {
      const [{ chainId }, records] = [await provider.getNetwork(), fileRecords(join(release.deployments, name))];
      chains.set(settings.layerZero.eid, new LocalChain(name, chainId, settings, rpc, accounts, records));
    }
    relayer = new LayerZeroRelayer(chains);
    await relayer.reset();
  });

  it("is upgraded with funds in accounts and messages at every stage, and all of it comes home", async () => {
    const { hub, remote } = release;
    // Account 4 has 20 DEMO in the ledger and a claim of 5 already.
    const users = [4, 5, 6, 7, 8];
    const wallets = () => Promise.all(users.map((index) => oftOf(index).balanceOf(remote.accounts[index])));
    const accounts = () => Promise.all(users.map((index) => gateway.accountOf(userOf(index))));
    const [walletsBefore, accountsBefore] = [await wallets(), await accounts()];
    expect(accountsBefore[0]).to.equal(fixture(number, "history.json").remoteAccounts.layerzero);

    // A failed command leaves 5's tokens in its account. 6's tokens wait in the gateway for their compose message.
    await sendOft(oftOf(5), gateway.target, demo("11"), { ...DEPOSIT, applicationId: 99n });
    await relayer.relay();
    await sendOft(oftOf(6), gateway.target, demo("12"), DEPOSIT);
    const [compose] = await deliverPackets(relayer);
    // 7's packet is committed. 8's, and 4's command to pay out its claim, are not even verified.
    await sendOft(oftOf(7), gateway.target, demo("13"), DEPOSIT);
    const [committed] = await relayer.takePackets();
    expect(await relayer.verify(committed)).to.equal(true);
    await sendOft(oftOf(8), gateway.target, demo("14"), DEPOSIT);
    const [spoke, payee] = [remote.contract("LayerZeroSpoke", 4), `0x${"11".repeat(20)}`];
    const payOut = [
      EIDS.hub,
      encodeCommand({ operation: "payOut", token: token.target, data: payee }),
      encodeOptions({}),
    ];
    await spoke.send(...payOut, { value: await spoke.quote(...payOut) });
    const held = (address) => token.balanceOf(address);
    expect([await held(accountsBefore[1]), await held(gateway.target)]).to.deep.equal([demo("11"), demo("12")]);

    // Another source hash makes this an upgrade even while the source is the same.
    const { address: old } = hub.record(`${contract}_Implementation`);
    await hub.rpc.send("hardhat_setCode", [old, rebuilt(await hub.provider.getCode(old))]);
    expect((await task("upgrade", { contract })).status).to.equal("executed");
    expect(await implementationOf(hub.provider, gateway.target)).not.to.equal(old);
    expect(await accounts()).to.deep.equal(accountsBefore);

    expect((await relayer.compose(compose)).failure).to.equal(undefined);
    expect((await relayer.execute(committed)).failure).to.equal(undefined);
    await settle();
    expect(await held(payee)).to.equal(demo("5"));

    const viaBridge = (name, index, args = {}) =>
      task(name, { via: "layerzero", token: "DEMO", from: String(index), ...args }, "remote");
    for (const index of [4, 6, 7, 8]) await viaBridge("withdraw", index, { amount: "all" });
    await settle();
    for (const index of users) await viaBridge("claim", index);
    await relayer.relay();
    const gains = (await wallets()).map((after, i) => after - walletsBefore[i]);
    expect(gains).to.deep.equal([demo("20"), 0n, 0n, 0n, 0n]);
    expect(await held(gateway.target)).to.equal(0n);
  });

  it("returns ownerless tokens with no upgrade, and still runs the release's code", async () => {
    const to = `0x${"11".repeat(20)}`;
    await sendOft(oftOf(5), gateway.target, demo("3"));
    await relayer.relay();
    expect((await task("ownerless:return", { contract, token: "DEMO", amount: "3", to })).status).to.equal("executed");
    expect(await token.balanceOf(to)).to.equal(demo("3"));
    expect(await implementationOf(release.hub.provider, gateway.target)).to.equal(
      release.hub.record(`${contract}_Implementation`).address,
    );
  });
}

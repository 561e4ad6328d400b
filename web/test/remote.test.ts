import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { zeroPadValue } from "ethers";
import hre from "hardhat";
import { GatewayClient } from "../../src/bridges/common/gateway";
import { observeSolana } from "../../src/devnet/zeta/foreign";
import { CHAIN_IDS, EIDS } from "../../src/operations/networks/devnet";
import { balanceOn } from "../../test/contracts/gateways/zeta/world";
import { registerConfidential, settleConfidential } from "../../test/helpers/confidential-devnet";
import { onNetwork, relayAndSettle, withServices } from "../../test/helpers/devnet";
import { taskJson } from "../../test/helpers/tasks";
import { staged } from "./stage";

const [DEMO, DAY] = [1_000_000n, 86_400];
const SOLANA = "9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM";
const BRIDGES = { layerzero: "LayerZero", zeta: "ZetaChain" };

describe("The page, for a user of another chain", function () {
  this.timeout(240_000);
  const stage = staged();
  const on = (network, name, args) => onNetwork(stage().devnet, network, () => taskJson(name, args));
  const deposit = (args) => on("remote", "deposit", { token: "DEMO", from: "1", ...args });
  const demoOf = (holder) => balanceOn(stage().chain, stage().demo, holder);

  async function visit(wallet, app = "1") {
    const s = stage();
    const chains = [
      { name: "remote", layerzero: EIDS.remote, zeta: CHAIN_IDS.remote },
      { name: "Solana", zeta: CHAIN_IDS.solana },
    ];
    await s.visit({ preset: { ...s.preset(), rpc: undefined, chains }, wallet, query: "#way-out" });
    await s.fill("Application", app);
    await s.press("Open");
    await s.page.getByText("Look up a remote account").click();
    return s;
  }
  async function lookUp(via, chain, address) {
    const s = stage();
    await s.pick(BRIDGES[via]);
    if (address) await s.fill("Your address", address);
    await s.page.getByLabel("Your chain").selectOption({ label: chain });
    await s.press("Look up");
    await s.sees("Your account here");
  }
  const act = async (label, verb, outcome) => (await stage().press(`${label}…`), stage().confirm(verb, outcome));

  for (const via of Object.keys(BRIDGES)) {
    it(`gets a queued deposit and a confidential balance out with only a wallet, once ${BRIDGES[via]} and the processor are gone`, async () => {
      const { devnet, alice } = stage();
      await registerConfidential(devnet);
      await deposit({ via, app: "2", amount: "25" });
      await settleConfidential(devnet);
      for (const amount of ["10", "5"]) await deposit({ via, app: "2", amount });
      await devnet.relay();
      await stage().pass(8 * DAY);
      const { endpoint } = stage().client(0);
      const [before, owned] = [await demoOf(alice), await endpoint.appCustody(2n, stage().demo)];

      const s = await visit(alice, "2");
      await lookUp(via, "remote");
      await s.sees("Anyone can send what you are owed into the bridge.");
      await s.sees("A remote account's key comes from a signature");
      await s.inspect(`remote-${via}`);
      await act("Stop trips home", "Stop them", "Strangers cannot send your funds into the bridge now.");
      await s.page.getByRole("button", { name: "Take it back…" }).last().click();
      await s.confirm("Take it back", "Pay out brings it to your wallet.");
      await act("Freeze", "Freeze for good", "The application is frozen.");
      await s.press("Unlock with a signature");
      await act("Exit", "Exit", "Pay out brings it to your wallet.");
      await act("Pay out", "Pay out", /^Paid .* ETH and .* DEMO\.$/);
      await s.sees("It has nothing now.");
      expect((await demoOf(alice)) - before).to.equal(owned);
      expect(owned).to.be.above(38n * DEMO);
    });
  }

  it("names a recovery address, and withdraws while the application runs", async () => {
    const { devnet, alice, bob } = stage();
    await deposit({ via: "layerzero", amount: "25" });
    await relayAndSettle(devnet);
    await stage().operate();
    const [s, before] = [await visit(alice), await demoOf(alice)];
    await lookUp("layerzero", "remote");
    await s.fill("New recovery address, or empty for none", bob);
    await act("Set it", "Name it", "It is your recovery address now.");
    await s.sees(`The recovery address is ${bob}.`);
    await s.press("Withdraw DEMO…");
    await s.sees("anyone can send the funds into the bridge", s.dialog);
    await s.confirm("Withdraw", "It is withdrawn.");
    await act("Pay out", "Pay out", /^Paid .*25 DEMO/);
    expect((await demoOf(alice)) - before).to.equal(25n * DEMO);
  });

  it("lets a Solana user's recovery address cancel and pay out, and nobody else", async () => {
    const { devnet, alice, bob } = stage();
    for (const args of [
      { action: "name-recovery", to: bob },
      { token: "DEMO", amount: "5" },
    ]) {
      const { pay, receiver, payload, abortAddress } = await on("zeta", "memo:encode", {
        origin: "solana",
        account: SOLANA,
        ...args,
      });
      observeSolana(devnet.zeta, {
        from: SOLANA,
        amount: BigInt(pay.baseUnits),
        receiver,
        message: payload,
        abortAddress,
      });
    }
    await devnet.relay();
    await stage().pass(DAY);
    const [before, owned] = [await demoOf(bob), await stage().client(0).endpoint.appCustody(1n, stage().demo)];

    const s = await visit(alice);
    await lookUp("zeta", "Solana", SOLANA);
    await s.sees("connect the key of that address, or the recovery address.");
    await s.lacks("Take it back…");
    await visit(bob);
    await lookUp("zeta", "Solana", SOLANA);
    await act("Take it back", "Take it back", "It is taken back.");
    await act("Pay out", "Pay out", /^Paid .* DEMO/);
    expect((await demoOf(bob)) - before).to.equal(owned);
    expect(s.wallet.signed).to.have.members(Array(3).fill("eth_sendTransaction"));
  });

  it("lists the chains that the gateway serves by name, and takes no other id for one", async () => {
    const s = await visit(stage().alice);
    const listed = () => s.page.getByLabel("Your chain").locator("option").allInnerTexts();
    await s.page.getByLabel("Your chain").selectOption({ label: "remote" });
    expect(await listed()).to.deep.equal(["Pick one", "remote", "Another"]);
    await s.page.getByLabel("Your chain").selectOption({ label: "Another" });
    await s.fill("Its name or id", `${CHAIN_IDS.remote}`);
    await s.press("Look up");
    await s.sees(`${CHAIN_IDS.remote} is the chain id of remote. LayerZero knows that chain as ${EIDS.remote}.`);
    await s.inspect("remote-form");
    await s.fill("Its name or id", "324");
    await s.press("Look up");
    await s.sees("Nothing shows that this gateway has served that chain.");

    await s.page.getByText("Look up a remote account").click();
    await s.fill("Gateway's address", s.chain.addressOf("ZetaReceiver"));
    await s.press("Look up");
    await s.sees("is not this endpoint's gateway for that bridge");
  });

  it("says where a remote account's claim goes, and names commands that need no deployment files", async () => {
    const { devnet, alice, bob, demo } = stage();
    const gateway = new GatewayClient(stage().client(0), stage().chain.addressOf("LayerZeroGateway"));
    const account = await gateway.accountOf({
      origin: BigInt(EIDS.remote),
      sender: zeroPadValue(devnet.hub.accounts[0], 32),
    });
    await deposit({ via: "layerzero", amount: "25", from: "0" });
    await stage()
      .client(alice)
      .ledger()
      .deposit({ tokenAddress: demo, amount: 9n * DEMO });
    await relayAndSettle(devnet);
    await stage()
      .client(alice)
      .ledger()
      .withdraw({ tokenAddress: demo, amount: 9n * DEMO, to: account });
    await stage().settle();

    const s = await visit(bob);
    await s.page.getByRole("button", { name: /^Account/ }).click();
    await s.fill("Look at an address", account);
    await s.press("Show");
    await s.press("Claim…");
    await s.sees("This is a remote account on this chain, and no wallet.", s.dialog);
    await s.confirm("Claim", "Paid 9 DEMO.");
    await lookUp("layerzero", "remote", devnet.hub.accounts[0]);
    await s.sees("It holds 9 DEMO.");

    await s.page.getByText("The same with the tasks").click();
    const lines = await s.page.locator("code", { hasText: "npx hardhat" }).allInnerTexts();
    const run = (line) => {
      const flags = [...line.replace("TOKEN", "DEMO").matchAll(/--([\w-]+)(?: (?!--)(\S+))?/g)];
      const camel = (flag) => flag.replace(/-(\w)/g, (_, letter) => letter.toUpperCase());
      const { network, ...args } = Object.fromEntries(flags.map(([, flag, value = true]) => [camel(flag), value]));
      return onNetwork(devnet, { YOURS: "remote", HUB: "localhost" }[network], async () => {
        const empty = (hre.config.paths.deployments = mkdtempSync(join(tmpdir(), "no-files-")));
        s.cleanups.push(() => rmSync(empty, { recursive: true }));
        return withServices(devnet, () => taskJson(line.split(" ")[2], args));
      });
    };
    expect((await run(lines[0])).state).to.equal("completed");
    expect((await run(lines[1])).claims[0]).to.include({ state: "paid", amount: "34" });
    await s.client(0).freeze(1n);
    expect((await run(lines[2])).account).to.equal(account);
    expect((await run(lines[3])).claims.map(({ symbol, state }) => [symbol, state])).to.deep.equal([["ETH", "paid"]]);
  });
});

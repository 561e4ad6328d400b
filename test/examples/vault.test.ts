import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { concat, getBytes, hexlify, parseEther, toBeHex, ZeroAddress } from "ethers";
import loadWabt from "wabt";
import { TestApplication } from "../../src/testing";
import { loadHub } from "../helpers/hub";
import { taskJson } from "../helpers/tasks";

const littleEndian = (value, bytes) => hexlify(getBytes(toBeHex(value, bytes)).reverse());
const eth = (amount) => littleEndian(parseEther(amount), 16);

describe("the vault, a guest in WebAssembly text", () => {
  let dir, app, endpoint, admin, alice, bob;

  beforeEach(async () => {
    ({ endpoint, admin, alice, bob } = await loadHub());
    dir = mkdtempSync(join(tmpdir(), "vault-"));
    const wasm = join(dir, "vault.wasm");
    const text = readFileSync(join(__dirname, "../../examples/guests/vault.wat"), "utf8");
    writeFileSync(wasm, (await loadWabt()).parseWat("vault.wat", text).toBinary({}).buffer);
    app = (await taskJson("app:register", { wasm })).applicationId;
  });

  afterEach(() => rmSync(dir, { recursive: true }));

  const send = (sender, payload, amount?) => taskJson("request", { app, from: sender.address, payload, amount });

  /** Runs the queue with the module on chain, and gives the outcomes once a replay has confirmed them. */
  async function settle() {
    const { updates, stateRoot } = await taskJson("process", { app, dataDir: join(dir, "state") });
    expect(await taskJson("app:verify", { app })).to.include({ verdict: "passed", stateRoot });
    return updates.flatMap((update) => update.requests);
  }

  async function expectEth(account, settled, claimable) {
    const { assets } = await taskJson("balances", { app, account: account.address });
    const asset = assets.find(({ tokenAddress }) => tokenAddress === ZeroAddress);
    expect(BigInt(asset.settled.baseUnits), "settled").to.equal(parseEther(settled));
    expect(BigInt(asset.claimable.baseUnits), "claimable").to.equal(parseEther(claimable));
  }

  const noticesOf = async (account) => (await taskJson("notices", { app, account: account.address })).notices;

  it("credits deposits, and counts each sender's across updates", async () => {
    await send(alice, "0x", "1");
    await send(alice, "0x", "20");
    await send(bob, "0x", "0.5");
    const outcomes = await settle();
    await send(alice, "0x", "3");
    outcomes.push(...(await settle()));

    expect(outcomes.map(({ result }) => result)).to.deep.equal([1, 2, 1, 3].map((count) => littleEndian(count, 8)));
    await expectEth(alice, "24", "0");
    await expectEth(bob, "0.5", "0");
  });

  it("transfers more than 64 bits of wei, and notifies only the recipient", async () => {
    await send(alice, "0x", "50");
    const { requestId } = await send(alice, concat(["0x01", bob.address, eth("20")]));
    await settle();

    await expectEth(alice, "30", "0");
    await expectEth(bob, "20", "0");
    const notices = await noticesOf(bob);
    expect(notices).to.have.length(1);
    expect(notices[0]).to.include({ requestId, account: bob.address, data: concat([alice.address, eth("20")]) });
    expect(await noticesOf(alice)).to.deep.equal([]);
  });

  it("withdraws into a claim, which pays the wallet", async () => {
    await send(alice, "0x", "2");
    await send(alice, concat(["0x02", eth("0.75")]));
    await settle();
    await expectEth(alice, "1.25", "0.75");

    const before = await alice.provider.getBalance(alice);
    await taskJson("claim", { payee: alice.address });
    expect((await alice.provider.getBalance(alice)) - before).to.equal(parseEther("0.75"));
    await expectEth(alice, "1.25", "0");
  });

  it("fails other requests with a reason, and refunds their deposits as claims", async () => {
    await send(alice, "0x", "1");
    await send(alice, "0x01", "0.25");
    await send(alice, concat(["0x01", bob.address, eth("1"), "0x00"]));
    await send(alice, "0x");
    await send(alice, concat(["0x01", bob.address, eth("2")]));
    await send(alice, concat(["0x02", eth("1")]), "0.5");
    const [, ...failures] = await settle();

    expect(failures.map(({ state, reason }) => [state, reason])).to.deep.equal([
      ["failed", "unreadable payload"],
      ["failed", "unreadable payload"],
      ["failed", "an empty payload needs a deposit"],
      ["failed", `insufficient balance: ${parseEther("1")} held, ${parseEther("2")} needed, in base units`],
      ["failed", `the application left ${parseEther("0.5")} of ${ZeroAddress} without an owner`],
    ]);
    await expectEth(alice, "1", "0.75");
    await expectEth(bob, "0", "0");
    expect(await noticesOf(bob)).to.deep.equal([]);
  });

  it("refuses a deposit of any token, since it could not pay one out", () => {
    const vault = TestApplication.load(join(dir, "vault.wasm"));
    for (let byte = 0n; byte < 20n; byte++) {
      const tokenAddress = toBeHex(1n << (8n * byte), 20);
      const { reason } = vault.run({ sender: alice.address, tokenAddress, assetAmount: 5n });
      expect(reason, tokenAddress).to.equal("the vault takes only ETH");
    }
  });

  it("never sees a payload that starts with one of the host's bytes", async () => {
    expect(admin.address).to.match(/^0xf3/);
    await send(alice, "0x", "1");
    // The task would refuse it.
    const fee = await endpoint.minFee(app);
    await endpoint
      .connect(alice)
      .submitRequest(app, ZeroAddress, 0, fee, concat([admin.address, eth("1")]), { value: fee });
    const [, transfer] = await settle();

    expect(transfer).to.include({
      state: "failed",
      reason: "payloads that start with 0xf0 to 0xf7 belong to the host",
    });
    await expectEth(alice, "1", "0");
    expect(await noticesOf(admin)).to.deep.equal([]);
  });
});

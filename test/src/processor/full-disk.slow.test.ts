import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, parseEther } from "ethers";
import { faultyNode } from "../../helpers/faulty-node";
import { headerOf } from "../../helpers/files";
import { loadHub } from "../../helpers/hub";
import { drain, expectSettledOnce, scratchDirectory, until } from "../../helpers/processor";
import { ask, fund, keyOf, messageOf, transfer } from "../../helpers/relay";

// Under a file size limit of zero, each write to a file fails in the kernel, as on a full disk.
describe("a processor on a full disk", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  let hub, wallet, child, url, log;
  before(function () {
    if (spawnSync("prlimit", ["--version"]).error) this.skip();
  });
  beforeEach(async () => {
    [hub, wallet, log] = [await loadHub(), Wallet.createRandom(), ""];
    await fund(hub, keyOf("payer"), 100n);
    await drain(hub);
    await setBalance(wallet.address, parseEther("100"));
    await hub.endpoint.setSigner(1, wallet.address);
  });
  afterEach(() => child?.kill("SIGKILL"));

  function launch(limit, waitMs) {
    const { address, startBlock } = hub.deployment;
    const settings = { url: node.url, key: wallet.privateKey, address, startBlock, dataDir: scratch.path };
    const env = { PROCESSOR: JSON.stringify({ ...settings, pollMs: 5, relay: { waitMs } }) };
    const program = [process.execPath, require.resolve("../../helpers/processor-child.cjs")];
    child = spawn("prlimit", [`--fsize=${limit}:`, ...program], { env });
    child.stderr.on("data", (text) => (log += text));
  }

  async function start(limit, waitMs) {
    launch(limit, waitMs);
    url = String((await Promise.race([once(child.stdout, "data"), once(child, "close")]))[0]).trim();
    expect(child.exitCode, log).to.equal(null);
    await until(async () => (await ask(`${url}/accounts/${wallet.address}`)).status === 200);
  }

  const setLimit = (limit) => execFileSync("prlimit", ["--pid", String(child.pid), `--fsize=${limit}:`]);
  const pay = async (nonce) =>
    ask(`${url}/messages`, await messageOf(hub, keyOf("payer"), nonce, transfer(keyOf("payee"), 1n)));
  const completed = ({ id }) => until(async () => (await ask(`${url}/messages/${id}`)).state === "completed");
  const tail = async () => Number((await hub.endpoint.getApplication(1)).tail);

  async function expectRefusingAndSettling(nonce) {
    const refusal = await pay(nonce);
    expect(refusal).to.include({ status: 503, code: "busy" });
    expect(refusal.cause).to.contain("cannot write to its disk");
    await fund(hub, keyOf("other"), 1n);
    await until(async () => Number((await hub.endpoint.getApplication(1)).head) === (await tail()));
    await until(() => log.includes("The store cannot be written"));
  }

  /** The store catches up with no new block to prompt it, unless a held message makes one. */
  async function expectRecovery(nonce) {
    setLimit("unlimited");
    const store = join(scratch.path, "state.mdb");
    const isSaved = async () => (await headerOf(store)).checkpoint.head === (await tail());
    await until(() => readdirSync(scratch.path).includes("state.mdb") && isSaved().catch(() => false));
    await completed(await pay(nonce));
    expect(log).not.to.match(/Rebuilding|afresh|Mending/);
    const files = ["feed.mdb", "relay.mdb", "state.mdb"].flatMap((name) => [name, `${name}-lock`]);
    expect(readdirSync(scratch.path)).to.have.members(files);
  }

  it("refuses messages, settles the queue, keeps its files through a restart, and recovers by itself", async () => {
    await start("unlimited", 60_000);
    const held = await pay(0);
    expect(held.status).to.equal(202);
    setLimit(0);
    await expectRefusingAndSettling(1);

    child.kill("SIGKILL");
    await once(child, "close");
    log = "";
    await start(0, 10);
    await expectRefusingAndSettling(1);
    await expectRecovery(1);
    await completed(held);
    await expectSettledOnce(hub, await tail());
  });

  it("does the same when it has no files yet", async () => {
    await start(0, 10);
    await expectRefusingAndSettling(0);
    await expectRecovery(0);
  });

  it("does not judge a file that breaks LMDB until there is room", async () => {
    writeFileSync(join(scratch.path, "relay.mdb"), "x".repeat(20_000));
    writeFileSync(join(scratch.path, "relay.mdb-lock"), Buffer.alloc(20_000));
    launch(0, 10);
    expect(await once(child, "close")).to.deep.equal([1, null]);
    expect(log).to.contain(`cannot be kept in ${scratch.path}: EFBIG`);
    expect(readdirSync(scratch.path).filter((name) => !name.endsWith("-lock"))).to.deep.equal(["relay.mdb"]);
  });
});

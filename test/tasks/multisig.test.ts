import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { expect } from "chai";
import { ContractFactory, Wallet, id, parseEther } from "ethers";
import { checksumText } from "../../src/operations/admin/safe-batch";
import { Deployer } from "../../src/operations/deploy/deployer";
import { ROLES } from "../../src/operations/deploy/roles";
import { analysisOf } from "../../src/operations/upgrade/build";
import { upgrade } from "../../src/operations/upgrade/upgrade";
import {
  AccessManager__factory,
  DemoOft__factory,
  LayerZeroGateway__factory,
  PlainToken__factory,
  ProcessorEndpoint__factory,
} from "../../src/typechain";
import { DELAY, delegate, govern, rebuilt } from "../helpers/administration";
import { failureOf } from "../helpers/client";
import { loadDevnet, onNetwork, relayAndSettle } from "../helpers/devnet";
import { withMessages } from "../helpers/messages";
import { deploySafe, executeBatch } from "../helpers/safe";
import { assemble, messengerText } from "../helpers/manifests";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";
import { devnetConfig, oApp, wiringTasks } from "../helpers/wiring";

const OWNERS = ["first", "second", "third"].map((name) => new Wallet(id(`${name} owner`)));
const STRANGER = `0x${"11".repeat(20)}`;

describe("One way to administer", () => {
  let devnet, hub, safe, outDir, endpoint, manager, gateway, token;
  beforeEach(() => (outDir = mkdtempSync(join(tmpdir(), "batches-"))));
  afterEach(() => rmSync(outDir, { recursive: true, force: true }));

  const onHub = (test) => async () => {
    devnet = await loadDevnet();
    ({ hub } = devnet);
    endpoint = ProcessorEndpoint__factory.connect(hub.addressOf("ProcessorEndpoint"), hub.signer());
    manager = AccessManager__factory.connect(hub.addressOf("AccessManager"), hub.signer());
    gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.signer());
    token = DemoOft__factory.connect(hub.addressOf("DemoToken"), hub.signer());
    safe = await deploySafe(hub.signer(), OWNERS, 2);
    await hub.signer().sendTransaction({ to: safe, value: parseEther("1") });
    await onNetwork(devnet, "localhost", test);
  };
  const deployer = () => new Deployer({ signer: hub.signer(), records: hub.records, live: false });
  const handOver = () => govern(deployer(), Object.fromEntries(Object.keys(ROLES).map((role) => [role, safe])));
  const execute = ({ path }, chain = hub) => executeBatch(chain.signer(), OWNERS.slice(1), path);
  const pass = async (seconds) => {
    await hub.rpc.send("evm_increaseTime", [seconds]);
    await hub.rpc.send("evm_mine");
  };
  async function sendingNothing(work) {
    const before = await hub.provider.getBlockNumber();
    const result = await work();
    expect(await hub.provider.getBlockNumber()).to.equal(before);
    return result;
  }
  const propose = (task, flags) => taskJson(task, { from: safe, outDir, ...flags });
  async function throughSafe(task, flags) {
    const { status, calls, files, transactionHash } = await sendingNothing(() => propose(task, flags));
    expect([status, files.length, transactionHash], task).to.eql(["unsent", 1, undefined]);
    expect(calls[0]).to.include({ network: "localhost", from: safe, action: "propose" });
    await execute(files[0]);
  }

  it(
    "lists a token, pauses, recovers a surplus and runs a float through a Safe",
    onHub(async () => {
      await handOver();
      const other = (await new PlainToken__factory(hub.signer()).deploy("OTHER")).target;
      await throughSafe("token:allow", { token: other });
      await throughSafe("token:remove", { token: "DEMO" });
      expect([await endpoint.isTokenAllowed(other), await endpoint.isTokenAllowed(token)]).to.eql([true, false]);

      const via = "layerzero";
      for (const [task, paused] of [
        ["pause", true],
        ["unpause", false],
      ]) {
        for (const flags of [{}, { via }]) await throughSafe(task, flags);
        expect([await endpoint.depositsPaused(), await gateway.depositsPaused()]).to.eql([paused, paused]);
      }
      await token.transfer(endpoint, 5n);
      await throughSafe("surplus:recover", { token: "DEMO" });
      expect(await token.balanceOf(safe)).to.equal(5n);

      await throughSafe("float:fund", { via, amount: "0.5" });
      await throughSafe("float:withdraw", { via, amount: "0.25", to: STRANGER });
      await throughSafe("float:terms", { via, collector: safe, maxAdvance: "0.002" });
      await throughSafe("float:price", { via: "zeta", token: "DEMO", price: "3" });
      expect([...(await gateway.floatStatus())]).to.have.members([parseEther("1.25"), safe, parseEther("0.002")]);
      expect((await taskJson("float:show", { via: "zeta" })).prices[0].amount).to.equal("3");
    }),
  );

  it(
    "registers, finds, changes, hands over and freezes an application through a Safe",
    onHub(async () => {
      await handOver();
      const { stdout } = await runTask("app:register", { from: safe, outDir, owner: safe, signer: "0" });
      expect(stdout).to.include(
        `Not done yet. Once it is executed, run npx hardhat app:list --owner ${safe} --network`,
      );
      expect(stdout).not.to.match(/Registered|Next/);
      await execute({ path: join(outDir, readdirSync(outDir)[0]) });
      const { applications } = await taskJson("app:list", { owner: safe });
      expect(applications.map(({ applicationId }) => applicationId)).to.eql(["2"]);

      await taskJson("app:owner", { to: safe });
      await throughSafe("app:owner", { accept: true });
      await throughSafe("app:refuse-token", { token: "DEMO" });
      const { requestId } = await taskJson("deposit", { amount: "1", token: "DEMO" });
      await relayAndSettle(devnet);
      expect((await taskJson("status", { request: requestId })).state).to.equal("failed");
      await throughSafe("app:signer", { signer: STRANGER });
      await throughSafe("app:fees", { minFee: "0.5" });
      await throughSafe("freeze");
      const { owner, signer, minFee, frozen } = await endpoint.getApplication(1);
      expect([owner, signer, minFee, frozen]).to.eql([safe, STRANGER, parseEther("0.5"), true]);
    }),
  );

  it(
    "gives a Safe one batch to schedule and one to execute, and removes each once it is used",
    onHub(async () => {
      const name = "ProcessorEndpoint";
      const files = new Map([...hub.records.keys()].map((key) => [key, hub.records.get(key)]));
      const { abi, bytecode } = ProcessorEndpoint__factory;
      try {
        await upgrade(deployer(), {
          name,
          build: { ...analysisOf(name), factory: new ContractFactory(abi, rebuilt(bytecode)) },
        });
        await handOver();
        const planned = await sendingNothing(() => propose("upgrade", { dryRun: true }));
        const first = await propose("upgrade");
        expect([first.implementation, first.calls]).to.eql([planned.undeployed, planned.calls]);
        await execute(first.files[0]);
        await throughSafe("upgrade", { cancel: true });
        expect((await taskJson("roles")).scheduled).to.eql([]);

        await token.transfer(gateway, 2_000_000n);
        const changes = {
          upgrade: {},
          "role:grant": { role: "pauser", account: "1" },
          "role:revoke": { role: "float", account: safe },
          "ownerless:return": { contract: "LayerZeroGateway", token: "DEMO", amount: "2", to: STRANGER },
        };
        const executions = [];
        for (const [task, flags] of Object.entries(changes)) {
          const {
            files: [schedule, execution],
          } = await propose(task, flags);
          await execute(schedule);
          expect(await propose(task, flags)).to.deep.include({ status: "waiting", files: [execution] });
          expect(existsSync(schedule.path)).to.equal(false);
          executions.push(execution);
        }
        const { data } = await failureOf(execute(executions[0]));
        expect(manager.interface.parseError(data).name).to.equal("AccessManagerNotReady");
        await pass(DELAY);
        for (const execution of executions) await execute(execution);
        for (const [task, flags] of Object.entries(changes))
          expect((await propose(task, flags)).status, task).to.equal("unchanged");
        expect([readdirSync(outDir), await token.balanceOf(STRANGER)]).to.eql([[], 2_000_000n]);
      } finally {
        files.forEach((record, key) => hub.records.set(key, record));
      }
    }),
  );

  it(
    "schedules first for any holder who has a delay, and fails for a script until the call is made",
    onHub(async () => {
      for (const holder of [safe, hub.accounts[1]]) await manager.grantRole(ROLES.pauser, holder, 3600);
      const { files } = await propose("pause");
      await execute(files[0]);
      const keyed = () => runTask("pause", { via: "layerzero", from: "1", json: true });
      for (const status of ["scheduled", "waiting"]) {
        const { stdout, exitCode } = await keyed();
        expect([JSON.parse(stdout).status, exitCode]).to.eql([status, 1]);
      }
      await pass(3600);
      await execute(files[1]);
      await keyed();
      expect([await endpoint.depositsPaused(), await gateway.depositsPaused()]).to.eql([true, true]);
    }),
  );

  it(
    "writes no batch for a Safe that lacks the role, or for an address with no key and no code",
    onHub(async () => {
      const holder = hub.accounts[0];
      expect(await taskError("float:price", { via: "zeta", token: "DEMO", price: "3", from: safe, outDir })).to.include(
        {
          cause: `${safe} does not hold the float role.`,
          remedy: `It is held by ${holder}. Add --from ${holder}.`,
        },
      );
      expect((await taskError("role:grant", { role: "pauser", account: "1", from: safe, outDir })).cause).to.equal(
        `${safe} does not hold the admin role.`,
      );
      await manager.grantRole(ROLES.pauser, STRANGER, 0);
      expect((await taskError("pause", { from: STRANGER, outDir })).cause).to.include(
        `no key for ${STRANGER}, which is no contract`,
      );
      expect((await propose("pause", { from: STRANGER, dryRun: true })).calls[0].from).to.equal(STRANGER);
      expect(readdirSync(outDir)).to.eql([]);
    }),
  );

  it(
    "takes a key that delegates by EIP-7702 for no multisig",
    onHub(async () => {
      const key = new Wallet(id("a delegating key"));
      await delegate(hub, key, safe);
      await manager.grantRole(ROLES.pauser, key, 0);
      expect((await taskError("pause", { from: key.address, outDir })).cause).to.include("which is no contract");
      expect(readdirSync(outDir)).to.eql([]);
    }),
  );

  it(
    "prints a batch's warning once, and says that the Builder does not show it",
    onHub(async () => {
      await handOver();
      const { stderr } = await runTask("role:revoke", { role: "pauser", account: safe, from: safe, outDir });
      expect(stderr.match(/^Warning: .*/gm)).to.eql([
        "Warning: No other holder is known, so nobody can act as pauser until the admin grants it again. " +
          "The Transaction Builder does not show this, so tell those who sign.",
      ]);
    }),
  );

  it(
    "prints in a dry run the very call that it then sends, and claims nothing",
    onHub(async () => {
      const tasks = {
        pause: {},
        "float:fund": { via: "zeta", amount: "0.1" },
        "app:accept-token": { token: "DEMO" },
        "role:grant": { role: "pauser", account: "1" },
      };
      for (const [task, flags] of Object.entries(tasks)) {
        const planned = await sendingNothing(() => taskJson(task, { ...flags, dryRun: true }));
        expect(planned).to.deep.include({ status: "unsent", dryRun: true, files: [] });
        const { stdout } = await sendingNothing(() => runTask(task, { ...flags, dryRun: true }));
        expect(stdout)
          .to.include(planned.calls[0].data)
          .and.not.match(/ now |Added|Queued|Next/);
        const { calls, transactionHash } = await taskJson(task, flags);
        expect(calls).to.eql([{ ...planned.calls[0], transactionHash }]);
        const { to, data, value } = await hub.provider.getTransaction(transactionHash);
        expect(calls[0]).to.include({ to, data, value: String(value) });
      }
      const sponsored = await taskJson("app:accept-token", { token: "DEMO", sponsor: "2" });
      expect(sponsored.calls.map(({ from }) => from)).to.eql([hub.accounts[2]]);
    }),
  );

  it(
    "replaces a batch only with a newer answer to the same question, and gives each the Builder's checksum",
    onHub(async () => {
      await handOver();
      const price = (text, via = "zeta") => propose("float:price", { via, token: "DEMO", price: text });
      const kept = [...(await propose("pause")).files, ...(await price("5", "layerzero")).files];
      await price("3");
      await taskJson("wire", { outDir });
      const [{ path }] = (await price("4")).files;
      const names = kept.map((file) => basename(file.path));
      expect(readdirSync(outDir)).to.have.members([...names, basename(path)]);

      const file = JSON.parse(readFileSync(path, "utf8"));
      const { checksum, ...meta } = file.meta;
      expect(meta.description).to.equal("To set the float's price of 1 ETH to 4 DEMO.");
      expect(checksumText({ b: [1, "x"], a: { c: null } })).to.equal('{["a","b"]{["c"]null,},[1,"x"],}');
      expect(checksum).to.equal(id(checksumText({ ...file, meta: { ...meta, name: null } })));

      expect((await price("2000")).status).to.equal("unchanged");
      expect(readdirSync(outDir)).to.have.members(names);
    }),
  );

  it(
    "asks at a terminal before what cannot be undone, unless told --yes",
    onHub(async () => {
      await token.transfer(endpoint, 5n);
      const tasks = {
        "surplus:recover": { token: "DEMO" },
        "float:withdraw": { via: "zeta", amount: "0.1" },
        "role:revoke": { role: "pauser", account: "0" },
        freeze: {},
      };
      for (const [task, flags] of Object.entries(tasks)) {
        const { cause } = await sendingNothing(() => atTerminal("", () => taskError(task, flags)));
        expect(cause, task).to.equal("It was not confirmed.");
        const yes = task !== "freeze";
        expect((await atTerminal(yes ? "" : "yes", () => taskJson(task, { ...flags, yes }))).status).to.equal(
          "executed",
        );
      }
    }),
  );

  it(
    "registers a module through a Safe",
    onHub(async () => {
      await handOver();
      const wasm = join(outDir, "guest.wasm");
      writeFileSync(wasm, await assemble(messengerText()));
      const { code, files } = await taskJson("app:register", { from: safe, outDir, owner: safe, wasm });
      await execute(files[0]);
      expect((await taskJson("status", { app: "2" })).code)
        .to.eql(code)
        .and.to.include({ onChain: true });
    }),
  );

  it(
    "keeps the secret of a confidential application that a Safe registers",
    onHub(async () => {
      await handOver();
      const [app, secretFile] = ["2", join(outDir, "secret.json")];
      const { files } = await propose("app:register", { confidential: true, secretFile, signer: "0" });
      const { secret } = JSON.parse(readFileSync(secretFile, "utf8"));
      expect(readFileSync(files[0].path, "utf8")).not.to.include(secret.slice(2));
      await execute(files[0]);
      expect(await taskJson("app:verify", { app, secretFile })).to.include({ verdict: "passed" });
    }),
  );

  it(
    "warns of an application with no --owner, and suggests a processor that signs with its signer",
    onHub(async () => {
      const { stdout, stderr } = await runTask("app:register", { signer: "2" });
      expect(stderr).to.include(`with no --owner the registrar, ${hub.accounts[0]}, owns the application`);
      expect(stdout).to.include("Next: npx hardhat process --watch --app 2 --from 2 --network localhost");
      for (const flags of [{ appConfig: "0x" }, { signer: STRANGER }]) {
        const other = await runTask("app:register", { owner: "1", ...flags });
        expect(other.stdout + other.stderr)
          .to.include("Registered")
          .and.not.match(/Next|Warning|<file>/);
      }
    }),
  );

  it(
    "skips a message through a delegate that is a Safe",
    withMessages(async ({ devnet, gateway, command, standing }) => {
      const delegate = await deploySafe(devnet.hub.signer(), OWNERS, 2);
      await gateway.setDelegate(delegate);
      const tx = await command();
      const { files, calls } = await taskJson("message:skip", { tx, from: delegate, outDir });
      expect(calls[0].network).to.equal("localhost");
      await execute(files[0], devnet.hub);
      expect(await standing(tx)).to.equal("skipped failed");
    }),
  );

  it("pauses ZetaChain's router through a Safe on that chain", async () => {
    const devnet = await loadDevnet();
    const zeta = devnet.chains.find(({ name }) => name === "zeta");
    const from = await deploySafe(zeta.signer(), OWNERS, 2);
    await AccessManager__factory.connect(zeta.addressOf("AccessManager"), zeta.signer()).grantRole(
      ROLES.pauser,
      from,
      0,
    );
    const pause = () => onNetwork(devnet, "zeta", () => taskJson("pause", { via: "zeta", from, outDir }));
    await execute((await pause()).files[0], zeta);
    expect(await pause()).to.include({ status: "unchanged", gateway: zeta.addressOf("ZetaRouter") });
  });

  describe("wire", () => {
    const run = wiringTasks();

    it("asks before it gives a contract away, and then writes batches that the Safe executes as one", async () => {
      const devnet = await loadDevnet();
      const { remote } = devnet;
      const owner = await deploySafe(remote.signer(), OWNERS, 2);
      const config = devnetConfig(({ remotes }) => Object.assign(remotes[0], { owner, delegate: owner }));
      const refused = await atTerminal("no", () => run(devnet, "wire", { config }));
      expect(refused.stderr).to.include("LayerZeroSpoke on remote: owner cannot be undone.");
      expect(await oApp(remote, "LayerZeroSpoke").owner()).not.to.equal(owner);
      await atTerminal("yes", () => run(devnet, "wire", { config }));

      const back = devnetConfig(({ remotes }) => Object.assign(remotes[0], { owner: STRANGER, delegate: STRANGER }));
      const { files } = await run(devnet, "wire", { config: back });
      expect(files[0].calls).to.be.above(1);
      await execute(files[0], remote);
      expect(await oApp(remote, "LayerZeroSpoke").owner()).to.equal(STRANGER);
    });
  });
});

import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { expect } from "chai";
import hre from "hardhat";
import { connectNetwork } from "../../src/devnet/hardhat-internals";
import { TASK_GROUPS } from "../../tasks/groups";
import { Chain } from "../../tasks/runtime/chain";
import { failureOf } from "../helpers/client";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { FaultyNode, RpcFault } from "../helpers/faulty-node";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const nextOf = ({ stdout }) => /^Next[^:]*: npx hardhat (.*) --network localhost$/m.exec(stdout)?.[1];

describe("Hints", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  it("tells whoever claims too early that their withdrawal is still queued", async () => {
    await taskJson("deposit", { amount: "5", token: "DEMO", from: "1" });
    await taskJson("withdraw", { amount: "2", token: "DEMO", from: "1" });
    const early = await runTask("claim", { from: "1" });
    expect(early.stdout).to.include("There is nothing to claim yet: a withdrawal of 2 DEMO is still queued.");
    expect([early.exitCode, nextOf(early)]).to.deep.equal([0, "process"]);
    expect((await runTask("claim", { from: "2" })).stdout).to.include("is owed no claims.");
    expect((await runTask("claim", { from: "1", token: "ETH" })).stdout).to.include("is owed no ETH.");
    await drain(hub);
    expect((await runTask("claim", { from: "1" })).stdout).to.include("Paid 2 DEMO");
  });

  it("fails no deposit that is queued because the node then gives no hint", async () => {
    const devnet = await loadDevnet();
    const node = await new FaultyNode(devnet.hub.rpc).start();
    const selector = hub.endpoint.interface.getFunction("getApplication").selector;
    node.fault = ({ method, params }, forward) =>
      method === "eth_call" && params[0].data.startsWith(selector) && node.count("eth_getTransactionReceipt") > 0
        ? Promise.reject(new RpcFault(-32000, "missing trie node"))
        : forward();
    await onNetwork(devnet, "localhost", async () => {
      hre.config.networks.localhost.url = node.url;
      hre.network.provider = await connectNetwork(hre.config, "localhost");
      expect((await taskJson("deposit", { amount: "1" })).state).to.equal("queued");
    }).finally(() => node.stop());
  });

  it("blames the missing --network, and not a missing deposit, for an empty balance", async () => {
    const { remedy } = await taskError("withdraw", { amount: "1" });
    expect(remedy).to.include("Add the --network that you deposited on").and.not.include("Deposit first");
  });

  it("does not offer a plain node for a network that only the devnet serves", async () => {
    const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    await once(server, "listening");
    const config = hre.config.networks.remote as { url: string };
    const { url } = config;
    config.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    try {
      const { remedy } = await failureOf(Chain.connect(hre, "remote"));
      expect(remedy).to.match(/^Start npx hardhat devnet .* A plain node serves only localhost/);
    } finally {
      config.url = url;
      server.close();
    }
  });

  it("names --module for an application that is not a ledger, in no command that would fail", async () => {
    const { applicationId: app } = await taskJson("app:register", { appConfig: "0xff" });
    const queued = await runTask("request", { app, payload: "0x01" });
    const [, request] = /^status --request (0x\w{64})$/.exec(nextOf(queued));
    for (const { stdout } of [queued, await runTask("status", { request }), await runTask("balances", { app })]) {
      expect(stdout).to.include(`add --module and its file to npx hardhat process --app ${app}`);
      expect(stdout).not.to.match(/^Next.*process/m);
    }
    expect(nextOf(await runTask("request", { payload: "0x01" }))).to.equal("process");
  });

  it("suggests the processor only with a key that can sign for it", async () => {
    const nextIn = async (signer) => {
      const { applicationId: app } = await taskJson("app:register", { signer });
      return nextOf(await runTask("deposit", { app, amount: "1" }));
    };
    expect(await nextIn("4")).to.equal("process --app 2 --from 4");
    expect(await nextIn(`0x${"11".repeat(20)}`)).to.match(/^status --request 0x/);
  });
});

describe("The list of tasks", () => {
  it("starts with first steps, then has our groups, then every other task, each once", async () => {
    const { stdout } = await runTask("help");
    expect(stdout).to.match(/^START HERE:[^]*npx hardhat devnet[^]*FOR USERS:[^]*AVAILABLE TASKS:/);
    const listed = [...stdout.matchAll(/^ {2}([a-z][\w:-]*)(?: {2}|\s*\t)/gm)].map(([, name]) => name);
    const grouped = TASK_GROUPS.flatMap(({ names }) => names);
    expect(listed.slice(0, grouped.length)).to.deep.equal(grouped);
    const all = Object.values(hre.tasks).flatMap(({ name, isSubtask }) => (isSubtask ? [] : name));
    expect(listed).to.have.members([...all, ...Object.keys(hre.scopes)]);
  });

  it("leaves the help of one task as it is", async () => {
    const { stdout } = await runTask("help", { scopeOrTask: "withdraw" });
    expect(stdout).to.include("--amount").and.not.include("START HERE");
  });
});

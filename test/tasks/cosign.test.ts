import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect } from "chai";
import { installCommittee } from "../helpers/committee";
import { faultyNode } from "../helpers/faulty-node";
import { loadHub } from "../helpers/hub";
import { scratchDirectory, until } from "../helpers/processor";
import { submit } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("cosign, and process --cosigners", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  let child;
  afterEach(() => child?.kill("SIGKILL"));

  it("signs for a processor, logs JSON, serves its health, and stops on SIGTERM", async () => {
    const hub = await loadHub();
    await installCommittee(hub, [hub.admin, hub.alice]);
    const flags = ["--endpoint", hub.endpoint.target, "--data-dir", scratch.path, "--network", "localhost"];
    const args = [
      require.resolve("hardhat/internal/cli/cli"),
      ..."cosign --from 1 --serve 0 --port 0".split(" "),
      ...flags,
    ];
    const inherited = Object.entries(process.env).filter(([name]) => !/^(HARDHAT|TS_NODE)_/.test(name));
    child = spawn(process.execPath, args, { env: { ...Object.fromEntries(inherited), LOCALHOST_RPC_URL: node.url } });
    const closed = once(child, "close");
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
    const logged = async (message) => {
      await until(() => output.includes(`"${message}"}\n`) || child.exitCode !== null);
      return JSON.parse(output.split("\n").find((line) => line.includes(`"${message}"}`)));
    };
    const { port, service } = await logged("Starting");
    await logged("Verified");

    await submit(hub, hub.bob, { amount: 1n });
    const { stateRoot } = await taskJson("process", { cosigners: ` ${service}/` });
    expect(await logged("Signed an update")).to.include({ asker: hub.admin.address, count: 1, stateRoot });
    expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).to.equal(200);
    child.kill("SIGTERM");
    expect(await closed).to.deep.equal([0, null]);
  });

  it("says what is missing on either side", async () => {
    const hub = await loadHub();
    const cosigners = "http://127.0.0.1:1";
    const refusal = async (from) => (await runTask("cosign", { from, serve: "0" })).stderr;
    expect(await refusal("1")).to.contain(`the signer of application 1, ${hub.admin.address}, is not a committee`);
    expect((await taskError("process", { cosigners })).remedy).to.contain("Leave out --cosigners");

    await installCommittee(hub, [hub.admin, hub.alice]);
    await submit(hub, hub.bob, { amount: 1n });
    expect(await refusal("2")).to.contain(`${hub.bob.address} is not a member`);
    expect((await taskError("process", { cosigners, from: "2" })).cause).to.contain("is not a member");
    for (const watch of [false, true]) {
      const { stderr } = await runTask("process", { watch });
      expect(stderr)
        .to.contain("2 members have signed, and no co-signers are named")
        .and.contain("--cosigners URL,URL");
    }
  });
});

import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import hre from "hardhat";
import { pageFiles } from "../../src/operations/page/files";
import { servePage } from "../../tasks/actions/web";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { taskError, taskJson } from "../helpers/tasks";

const presetIn = (html) => JSON.parse(/id="preset">(.*?)<\/script>/.exec(html)[1]);

describe("web", () => {
  let out;
  beforeEach(() => (out = mkdtempSync(join(tmpdir(), "processor-endpoint-"))));
  afterEach(() => rmSync(out, { recursive: true }));
  const written = () => presetIn(readFileSync(join(out, "index.html"), "utf8"));

  it("writes under 1.5 MB, which names no endpoint without --network", async () => {
    const { files, bytes } = await taskJson("web", { out });
    expect(readdirSync(out)).to.have.members(files);
    expect(bytes).to.equal(Buffer.concat(files.map((name) => readFileSync(join(out, name)))).length);
    expect(bytes).to.be.below(1_500_000);
    expect(written()).to.deep.equal({});
  });

  it("names the hub's contracts, from a remote network too", async () => {
    const devnet = await loadDevnet();
    await onNetwork(devnet, "remote", () => taskJson("web", { out }));
    expect(written()).to.deep.include({
      endpoint: devnet.deployment.address,
      chainId: "31337",
      gateways: { layerzero: devnet.hub.addressOf("LayerZeroGateway"), zeta: devnet.hub.addressOf("ZetaReceiver") },
    });
    expect(written().rpc).to.match(/^http:\/\/127\.0\.0\.1:\d+$/);
  });

  it("never writes an RPC address that may hold a key", async () => {
    await onNetwork(await loadDevnet(), "localhost", () => {
      hre.config.networks.localhost.url += "/v2/key";
      return taskJson("web", { out });
    });
    expect(written()).to.have.property("endpoint");
    expect(written()).not.to.have.property("rpc");
  });

  it("keeps a setting as text", async () => {
    const services = { 1: "https://service.example.org/</script><script>$&" };
    expect(presetIn((await pageFiles({ services }))["index.html"])).to.deep.equal({ services });
  });

  it("serves its files on loopback, and nothing else", async () => {
    const server = await servePage({}, 0);
    try {
      expect(server.url).to.match(/^http:\/\/127\.0\.0\.1:/);
      const answers = await Promise.all(["/", "/page.js", "/main.tsx"].map((path) => fetch(server.url + path)));
      expect(answers.map(({ status }) => status)).to.deep.equal([200, 200, 404]);
      expect(answers[0].headers.get("content-security-policy")).to.equal("frame-ancestors 'none'");
    } finally {
      await server.close();
    }
  });

  it("names a port that is taken, a folder that is a file, and flags that clash", async () => {
    const taken = createServer().listen(0, "127.0.0.1");
    await once(taken, "listening");
    const port = `${taken.address().port}`;
    const refusal = await taskError("web", { port }).finally(() => taken.close());
    expect(refusal.cause).to.include(`Port ${port} cannot be used`);
    writeFileSync(join(out, "file"), "");
    expect((await taskError("web", { out: join(out, "file") })).cause).to.include("cannot be written");
    expect((await taskError("web", { out, port })).cause).to.equal("--port does not go with --out.");
  });
});

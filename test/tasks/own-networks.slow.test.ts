import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "chai";
import { LAYERZERO } from "../../src/operations/networks/devnet";
import { DemoOft__factory } from "../../src/typechain";
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { liveGraphSet } from "../../src/operations/networks/layerzero";
import { TRIAL, WALLETS, YONDER, liveChains } from "../helpers/live";
import { Project } from "../helpers/project";

describe("A team's own networks", () => {
  const live = liveChains({ remotes: 2 });
  const deploy = (...names) =>
    names.reduce((run, name) => run.then(() => live.succeed(name, "deploy")), Promise.resolve());
  const having = (status, { findings }) => findings.filter((finding) => finding.status === status);

  it("are deployed, wired and checked as the docs' example says, in a project with no LayerZero config", async () => {
    const page = readFileSync("docs/operators/networks.md", "utf8");
    const block = (language) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "s").exec(page)[1];
    const project = new Project();
    try {
      const config = block("ts")
        .replace('"processor-endpoint/hardhat"', JSON.stringify(resolve("tasks/plugin")))
        .replace(/0x2{40}/, WALLETS.wiring.address);
      writeFileSync(join(project.root, "hardhat.config.ts"), config);
      project.setVariables({
        ...Object.fromEntries(Object.entries(live.env).filter(([name]) => name.endsWith("_RPC_URL"))),
        HOME_DEPLOYER_KEY: WALLETS.deployer.privateKey,
        HOME_OTHER_KEYS: WALLETS.wiring.privateKey,
      });
      let result;
      for (const line of block("sh").trim().split("\n")) result = await project.json(line.replace("npx hardhat ", ""));
      expect(result).to.include({ failed: 0, unchecked: 0 });
      expect(result.findings.map(({ subject }) => subject)).to.include.members([
        "LayerZeroSpoke on away -> LayerZeroGateway on home",
        "LayerZeroSpoke on yonder -> LayerZeroGateway on home",
        "ZetaRouter on omni",
      ]);
    } finally {
      await project.remove();
    }
  }).timeout(240_000);

  it("take a second remote, whose deposit arrives, beside a built-in hub with only its URL changed", async () => {
    live.networks.home = { url: live.env.HOME_RPC_URL };
    for (const name of ["HOME", "AWAY", "OMNI"]) delete live.env[`${name}_RPC_URL`];
    await deploy("home", "yonder");
    const as = (role) => ({ from: WALLETS[role].address });
    await live.succeed("home", "app:register", { signer: "1", owner: "1", ...as("registrar") });

    const oftOn = (name) =>
      new DemoOft__factory(WALLETS.deployer.connect(live.chains[name].provider)).deploy(
        LAYERZERO.endpoint,
        [WALLETS.payer],
        10n ** 7n,
      );
    const [token, remote] = [await oftOn("home"), await oftOn("yonder")];
    await live.succeed("home", "token:allow", { token: token.target, ...as("allowlist") });
    const remotes = [{ eid: YONDER.eid, address: remote.target }];
    const ofts = [{ hub: { address: token.target }, remotes, trusted: true, limit: 10n ** 9n, window: 60 }];
    live.networks.home.processorEndpoint = { layerZero: { ofts } };
    expect((await live.succeed("yonder", "wire")).stderr).to.include("Network away is left out");
    const checked = await live.succeed("home", "wire:check");
    expect(having("unchecked", checked).map(({ subject }) => subject)).to.eql(["ZetaReceiver on home"]);

    await live.succeed("yonder", "deposit", { amount: "5", token: "DEMO", via: "layerzero", ...as("payer") });
    await live.relayer().relay();
    expect(await token.balanceOf(live.records("home").get("ProcessorEndpoint").address)).to.equal(5_000_000n);
  });

  it("never leave out in silence a network that is deployed, or that the hub trusts", async () => {
    await deploy("home", "away", "omni", "yonder");
    await live.succeed("home", "wire");
    const layerzeroConfig = live.saveGraph(layerZeroGraph({ ...liveGraphSet(TRIAL, live.env), remotes: [] }));
    expect(
      having("unchecked", await live.run("home", "wire:check", { layerzeroConfig })).map(({ subject }) => subject),
    ).to.have.members(["LayerZeroSpoke on away", "SolvencyReader on away", "LayerZeroSpoke on yonder"]);

    const forget = (name) => rmSync(join(live.folder, "deployments", name), { recursive: true });
    const cause = async () => (await live.run("home", "wire:check")).error.cause;
    delete live.env.AWAY_RPC_URL;
    expect(await cause()).to.equal("AWAY_RPC_URL is not set.");
    forget("away");
    expect(await cause()).to.match(/other peers: the config lacks 0x\w+ on endpoint id 30902/);
    delete live.env.OMNI_RPC_URL;
    forget("omni");
    expect(await cause()).to.equal("OMNI_RPC_URL is not set.");
  });

  it("may be a hub with no bridge, which a broken network of another hub does not stop", async () => {
    live.networks = {
      home: { url: "", processorEndpoint: { layerZero: false, zeta: false } },
      yonder: { url: "", processorEndpoint: { hubb: "home" } },
    };
    await deploy("home");
    expect(live.records("home").keys()).to.have.members([
      "AccessManager",
      "ProcessorEndpoint",
      "ProcessorEndpoint_Implementation",
    ]);
    expect((await live.succeed("home", "wire")).calls).to.eql([]);
    expect((await live.succeed("home", "wire:check")).findings).to.eql([]);
    expect((await live.run("yonder", "deploy")).error.cause).to.equal(
      "networks.yonder.processorEndpoint.hubb: There is no such key.",
    );
    expect(await live.nonce("yonder")).to.equal(0);
  });
});

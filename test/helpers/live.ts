import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Wallet, id, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { Deployer } from "../../src/operations/deploy/deployer";
import { deployDemoToken } from "../../src/operations/deploy/hub";
import { fileRecords, memoryRecords } from "../../src/operations/deploy/records";
import { ROLES } from "../../src/operations/deploy/roles";
import { installLayerZero } from "../../src/devnet/layerzero/protocol";
import { CHAIN_IDS, DVNS, EIDS, LAYERZERO, READ_CHANNEL, ZETA } from "../../src/operations/networks/devnet";
import { LocalChain } from "../../src/devnet/local-chain";
import { addAssets } from "../../src/devnet/zeta/assets";
import { installConnectedChain, installZetaChain } from "../../src/devnet/zeta/protocol";
import { connectNetwork, serveChain } from "../../src/devnet/hardhat-internals";
import { LayerZeroRelayer } from "../../src/devnet/layerzero/relayer";
import { explainMissingUrl, resolveLiveNetworks } from "../../tasks/runtime/live";
import { liveNetworks } from "../../src/operations/networks/networks";
import { POLL_MS } from "./devnet";
import { runTask } from "./tasks";

const connected = (name, chainId, eid) => ({
  ...LAYERZERO,
  name,
  chainId,
  eid,
  zetaGateway: ZETA.gateway,
  readChannel: READ_CHANNEL,
  dvns: { LayerZero: LAYERZERO.firstDvn },
});

/** A live set like the testnet's, at the addresses where the devnet installs the protocols. */
export const TRIAL = {
  name: "trial",
  hub: connected("home", CHAIN_IDS.localhost, EIDS.hub),
  remote: connected("away", CHAIN_IDS.remote, EIDS.remote),
  zeta: { ...ZETA, name: "omni", chainId: CHAIN_IDS.zeta, bitcoinChainId: CHAIN_IDS.bitcoin, solanaChainId: 902 },
};

/** A second remote chain, which no set has. */
export const YONDER = connected("yonder", 31_340, 30_903);

/** A key for each use, which only these chains fund. */
export const WALLETS = Object.fromEntries(
  ["deployer", "signer", "payer", "owner", "delegate", ...Object.keys(ROLES)].map((use) => [
    use,
    new Wallet(id(`trial ${use}`)),
  ]),
);

const HARDHAT_DEFAULTS = {
  accounts: "remote",
  gas: "auto",
  gasPrice: "auto",
  gasMultiplier: 1,
  httpHeaders: {},
  timeout: 20_000,
};

function variables() {
  const env = {
    TRIAL_DEPLOYER_KEY: WALLETS.deployer.privateKey.slice(2),
    TRIAL_SIGNER_KEY: WALLETS.signer.privateKey,
    TRIAL_PAYER_KEY: WALLETS.payer.privateKey,
    TRIAL_OTHER_KEYS: ["allowlist", "registrar", "wiring", "float"].map((role) => WALLETS[role].privateKey).join(", "),
    TRIAL_ZETA: "on",
    AWAY_READ_DVNS: DVNS.join(","),
  };
  for (const role of Object.keys(ROLES)) {
    for (const network of ["HOME", "OMNI"]) env[`${network}_${role.toUpperCase()}`] = WALLETS[role].address;
  }
  for (const network of ["HOME", "AWAY"]) {
    env[`${network}_OAPP_OWNER`] = WALLETS.owner.address;
    env[`${network}_OAPP_DELEGATE`] = WALLETS.delegate.address.toLowerCase();
    env[`${network}_SECOND_DVN`] = LAYERZERO.secondDvn;
  }
  return env;
}

/** What a team writes in its Hardhat config to add `YONDER` to the hub. */
const yonderNetwork = () => ({
  url: "",
  chainId: YONDER.chainId,
  processorEndpoint: {
    hub: "home",
    layerZero: {
      eid: YONDER.eid,
      endpoint: LAYERZERO.endpoint,
      sendLibrary: LAYERZERO.sendLibrary,
      receiveLibrary: LAYERZERO.receiveLibrary,
      executor: LAYERZERO.executor,
      dvns: { LayerZero: LAYERZERO.firstDvn, second: LAYERZERO.secondDvn },
      owner: WALLETS.owner.address,
      delegate: WALLETS.delegate.address,
    },
    zeta: { network: "omni", gateway: ZETA.gateway },
  },
});

async function startChains(more) {
  const chains = {};
  const eids = [...Object.values(EIDS), ...more.map(({ eid }) => eid)];
  for (const { name, chainId, eid } of [TRIAL.hub, TRIAL.remote, TRIAL.zeta, ...more]) {
    const chain = (chains[name] = await LocalChain.start(hre.config, name, chainId, {}, memoryRecords()));
    for (const { address } of Object.values(WALLETS)) {
      await chain.rpc.send("hardhat_setBalance", [address, toQuantity(parseEther("10"))]);
    }
    if (eid === undefined) await installZetaChain(chain);
    else {
      await installLayerZero(chain, eid, eids);
      await installConnectedChain(chain);
      // A token of somebody else's, which ZetaChain carries.
      await deployDemoToken(new Deployer({ signer: chain.signer(), records: chain.records, live: false }), []);
    }
  }
  await addAssets(chains.omni, [chains.home, chains.away, ...more.map(({ name }) => chains[name])]);
  return chains;
}

/**
 * Gives each test of a suite three served chains with the real protocols, and nothing of ours, as the set `TRIAL`.
 * `live.networks` stands for the networks of the user's Hardhat config. With `remotes: 2` it starts with `yonder`.
 */
export function liveChains({ remotes = 1 } = {}) {
  const more = remotes === 2 ? [YONDER] : [];
  const live = { chains: {}, env: {}, networks: {}, folder: "" };
  let servers, snapshots;
  const each = (method, params = () => []) =>
    Promise.all(Object.values(live.chains).map(({ rpc }, i) => rpc.send(method, params(i))));

  before(async () => {
    live.chains = await startChains(more);
    servers = await Promise.all(Object.values(live.chains).map(({ rpc }) => serveChain(rpc, 0)));
  });
  beforeEach(async () => {
    snapshots = await each("evm_snapshot");
    live.folder = mkdtempSync(join(tmpdir(), "live-"));
    const urls = Object.keys(live.chains).map((name, i) => [`${name.toUpperCase()}_RPC_URL`, servers[i].url]);
    live.env = { ...variables(), ...Object.fromEntries(urls) };
    live.networks = remotes === 2 ? { yonder: yonderNetwork() } : {};
  });
  afterEach(async () => {
    await each("evm_revert", (i) => [snapshots[i]]);
    rmSync(live.folder, { recursive: true, force: true });
  });
  after(() => Promise.all(servers.map((server) => server.close())));

  /** Runs a task as `--network name` would with `live.env`. `change` may edit that network's config. */
  async function run(name, task, flags = {}, change = () => undefined) {
    const { config, network } = hre;
    const saved = { network: { ...network }, deployments: config.paths.deployments };
    const networks = {};
    for (const [own, written] of Object.entries(live.networks)) networks[own] = { ...HARDHAT_DEFAULTS, ...written };
    resolveLiveNetworks(
      { networks, paths: { deployments: join(live.folder, "deployments") } },
      [TRIAL],
      live.env,
      live.networks,
    );
    Object.assign(config.networks, networks);
    for (const network of Object.values(networks))
      network.processorEndpoint &&= { pollMs: POLL_MS, ...network.processorEndpoint };
    change(config.networks[name]);
    config.paths.deployments = join(live.folder, "deployments");
    if (task.startsWith("wire")) flags = { ...flags, outDir: live.folder };
    try {
      const provider = config.networks[name].url ? await connectNetwork(config, name) : {};
      Object.assign(network, {
        name,
        provider,
        config: config.networks[name],
        live: config.networks[name].live ?? true,
      });
      explainMissingUrl(hre);
      const result = await runTask(task, { json: true, ...flags });
      return { ...result, ...(flags.json === false ? {} : JSON.parse(result.stdout)) };
    } finally {
      Object.assign(network, saved.network);
      config.paths.deployments = saved.deployments;
      for (const added of Object.keys(networks)) delete config.networks[added];
    }
  }

  return Object.assign(live, {
    run,
    /** The same, but it throws if the task fails. */
    async succeed(...args) {
      const result = await run(...args);
      if (result.exitCode !== 0) throw new Error(`${args[1]} failed on ${args[0]}: ${result.stderr}`);
      return result;
    },
    /** Every chain as a network of a project's own, for a `Project`. Its keys are `HOME_DEPLOYER_KEY` and so on. */
    ownNetworks: () => ({
      ...Object.fromEntries(
        liveNetworks(TRIAL, live.env).map(({ name, chainId, settings }) => [
          name,
          { url: "", chainId, processorEndpoint: settings },
        ]),
      ),
      ...live.networks,
    }),
    /** Carries LayerZero's messages between the chains. Make one for each test. */
    relayer: () =>
      new LayerZeroRelayer(
        new Map([TRIAL.hub, TRIAL.remote, ...more].map(({ name, eid }) => [eid, live.chains[name]])),
      ),
    /** Saves a LayerZero config, and returns the path for `--layerzero-config`. */
    saveGraph(graph) {
      const path = join(live.folder, "graph.json");
      writeFileSync(
        path,
        JSON.stringify(graph, (_, value) => (typeof value === "bigint" ? String(value) : value)),
      );
      return path;
    },
    records: (name) => fileRecords(join(live.folder, "deployments", name)),
    nonce: (name) => live.chains[name].provider.getTransactionCount(WALLETS.deployer.address),
  });
}

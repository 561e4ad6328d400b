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
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { addLiveSet, explainMissingUrl } from "../../tasks/runtime/live";
import { liveGraphSet } from "../../src/operations/networks/layerzero";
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

/** A key for each use, which only these chains fund. */
export const WALLETS = Object.fromEntries(
  ["deployer", "signer", "payer", "owner", "delegate", ...Object.keys(ROLES)].map((use) => [
    use,
    new Wallet(id(`trial ${use}`)),
  ]),
);

function variables() {
  const env = {
    TRIAL_DEPLOYER_KEY: WALLETS.deployer.privateKey.slice(2),
    TRIAL_SIGNER_KEY: WALLETS.signer.privateKey,
    TRIAL_PAYER_KEY: WALLETS.payer.privateKey,
    TRIAL_OTHER_KEYS: ["allowlist", "registrar", "wiring", "float"].map((role) => WALLETS[role].privateKey).join(", "),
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

async function startChains() {
  const chains = {};
  for (const { name, chainId, eid } of [TRIAL.hub, TRIAL.remote, TRIAL.zeta]) {
    const chain = (chains[name] = await LocalChain.start(hre.config, name, chainId, {}, memoryRecords()));
    for (const { address } of Object.values(WALLETS)) {
      await chain.rpc.send("hardhat_setBalance", [address, toQuantity(parseEther("10"))]);
    }
    if (eid === undefined) await installZetaChain(chain);
    else {
      await installLayerZero(chain, eid);
      await installConnectedChain(chain);
      // A token of somebody else's, which ZetaChain carries.
      await deployDemoToken(new Deployer({ signer: chain.signer(), records: chain.records, live: false }), []);
    }
  }
  await addAssets(chains.omni, [chains.home, chains.away]);
  return chains;
}

/** Gives each test of a suite three served chains with the real protocols, and nothing of ours, as the set `TRIAL`. */
export function liveChains() {
  const live = { chains: {}, env: {}, folder: "" };
  let servers, snapshots;
  const each = (method, params = () => []) =>
    Promise.all(Object.values(live.chains).map(({ rpc }, i) => rpc.send(method, params(i))));

  before(async () => {
    // hardhat-deploy keeps the first chain id that it sees, which is also the hub's.
    await hre.getChainId();
    live.chains = await startChains();
    servers = await Promise.all(Object.values(live.chains).map(({ rpc }) => serveChain(rpc, 0)));
  });
  beforeEach(async () => {
    snapshots = await each("evm_snapshot");
    live.folder = mkdtempSync(join(tmpdir(), "live-"));
    const [HOME_RPC_URL, AWAY_RPC_URL, OMNI_RPC_URL] = servers.map(({ url }) => url);
    live.env = { ...variables(), HOME_RPC_URL, AWAY_RPC_URL, OMNI_RPC_URL };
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
    addLiveSet(config, TRIAL, live.env);
    change(config.networks[name]);
    config.paths.deployments = join(live.folder, "deployments");
    if (task.startsWith("wire")) {
      flags = { ...flags, layerzeroConfig: join(live.folder, "graph.json"), outDir: live.folder };
      const graph = layerZeroGraph(liveGraphSet(TRIAL, live.env));
      writeFileSync(
        flags.layerzeroConfig,
        JSON.stringify(graph, (_, value) => (typeof value === "bigint" ? String(value) : value)),
      );
    }
    try {
      const provider = config.networks[name].url ? await connectNetwork(config, name) : {};
      Object.assign(network, { name, provider, config: config.networks[name], live: config.networks[name].live });
      explainMissingUrl(hre);
      const result = await runTask(task, { json: true, ...flags });
      return { ...result, ...(flags.json === false ? {} : JSON.parse(result.stdout)) };
    } finally {
      Object.assign(network, saved.network);
      config.paths.deployments = saved.deployments;
      for (const added of Object.keys(live.chains)) delete config.networks[added];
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
    records: (name) => fileRecords(join(live.folder, "deployments", name)),
    nonce: (name) => live.chains[name].provider.getTransactionCount(WALLETS.deployer.address),
  });
}

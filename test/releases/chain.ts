import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { BrowserProvider, Contract, JsonRpcSigner, getAddress } from "ethers";
import hre from "hardhat";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { onNetwork } from "../helpers/devnet";
import { fixture } from "./fixture";

const replayed = new Map();

/**
 * The devnet's three chains as a release left them, whatever earlier tests did, with fresh copies of its files. Nothing
 * relays between them. record/history.ts tells what happened on them.
 */
export async function loadRelease(number) {
  if (!replayed.has(number)) replayed.set(number, replayAll(number));
  const { chains, files, scratch, restore } = await replayed.get(number);
  await restore();

  const root = mkdtempSync(join(scratch, "copy-"));
  for (const [path, content] of Object.entries(files)) write(join(root, path), Buffer.from(content, "base64"));
  const file = (path) => join(root, path);
  const [deployments, dataDir] = [file("deployments"), file("stores/1")];

  const [hub, remote, zetaChain] = ["localhost", "remote", "zeta"].map((name) => chains.find((c) => c.name === name));
  const { address, chainId, startBlock } = hub.record("ProcessorEndpoint");
  return {
    ...{ hub, remote, zetaChain, file, deployments, dataDir },
    deployment: { address, chainId: BigInt(chainId), startBlock },
    /** Runs `work` as if Hardhat had been started with `--network name` beside these chains and files. */
    on: (name, work) =>
      onNetwork({ chains }, name, () => {
        hre.config.paths.deployments = deployments;
        return work();
      }),
  };
}

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

async function replayAll(number) {
  const files = fixture(number, "files.json");
  const scratch = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

  const chains = [];
  for (const recorded of fixture(number, "chains.json")) chains.push(await replay(recorded, files));
  const take = () => Promise.all(chains.map(({ rpc }) => rpc.send("evm_snapshot")));
  let snapshots = await take();
  const restore = async () => {
    await Promise.all(chains.map(({ rpc }, i) => rpc.send("evm_revert", [snapshots[i]])));
    snapshots = await take();
  };
  return { chains, files, scratch, restore };
}

/** The files and the store name blocks by their hashes, so only the very same chain will do. */
async function replay({ name, genesis, calls, lastHash }, files) {
  const hardhat = { ...hre.config.networks.hardhat, ...genesis, loggingEnabled: false };
  const rpc = await createProvider({ ...hre.config, networks: { hardhat } }, "hardhat");
  for (const [method, ...params] of calls) await rpc.send(method, params);

  const provider = new BrowserProvider(rpc, genesis.chainId, { staticNetwork: true, cacheTimeout: -1 });
  const { hash } = await provider.getBlock("latest");
  if (hash !== lastHash) throw new Error(`The replay of ${name} ends in block ${hash}, and not in ${lastHash}.`);

  const accounts = (await rpc.send("eth_accounts")).map(getAddress);
  const signer = (index = 0) => new JsonRpcSigner(provider, accounts[index]);
  const record = (contract) => JSON.parse(atob(files[`deployments/${name}/${contract}.json`]));
  return {
    ...{ name, rpc, provider, accounts, signer, record },
    settings: hre.config.networks[name].processorEndpoint,
    /** A deployed contract, with the release's ABI, that sends from one of the accounts. */
    contract: (contract, from = 0) => new Contract(record(contract).address, record(contract).abi, signer(from)),
  };
}

// Measures the whole `balances` command from a snapshot, and then from the cache that it left, on a real endpoint.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import Table from "cli-table3";
import { ZeroHash, parseEther } from "ethers";
import hre from "hardhat";
import type { LocalChain } from "../../src/devnet/local-chain";
import { type PublicLeaf, proveLeaves } from "../../src/protocol/public-leaves";
import { encodeSnapshot } from "../../src/protocol/snapshot";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { ETH, type EndpointDeployment, Outcome } from "../../src/protocol/types";
import { accountAt } from "./processor/workload";

/** The first shows what the command costs whatever the size. */
const SIZES = [1, 100_000, 1_000_000];
const BALANCE = parseEther("1");
const REPORT_USAGE = 'process.on("exit", () => console.error(JSON.stringify(process.resourceUsage())));';

/** Starts a chain whose application 1 has the root of so many balances, and gives its snapshot. */
async function chainWith(accounts: number): Promise<{ chain: LocalChain; address: string; snapshot: string }> {
  const [{ LocalChain }, { Deployer }, { deployLocalHub }, { EndpointClient }] = await Promise.all([
    import("../../src/devnet/local-chain"),
    import("../../src/operations/deploy/deployer"),
    import("../../src/operations/deploy/hub"),
    import("../../src/client"),
  ]);
  const chain = await LocalChain.start(hre.config, "benchmark", 31_337, {}, new Map());
  const signer = chain.signer();
  const { endpoint } = await deployLocalHub(new Deployer({ signer, records: chain.records, live: false }), []);
  const deployment: EndpointDeployment = {
    address: await endpoint.getAddress(),
    chainId: chain.chainId,
    startBlock: 0,
  };
  const { request } = await new EndpointClient(deployment, signer).ledger().deposit({ amount: BALANCE });

  const leafAt = (i: number): PublicLeaf => ({
    kind: "newBalance",
    account: accountAt(i),
    tokenAddress: ETH,
    amount: BALANCE,
  });
  const leaves = Array.from({ length: accounts }, (_, i) => leafAt(i));
  const { root } = await proveLeaves(leaves);
  const settlements = [{ request, outcome: Outcome.Completed, fee: 0n, result: "0x", withdrawals: [] }];
  // The diff is empty, so only the snapshot can give these balances.
  const update = {
    applicationId: 1n,
    firstIndex: 0n,
    previousRoot: ZeroHash,
    newRoot: root,
    settlements,
    diff: "0x01",
  };
  const sent = await endpoint.stateUpdate(update, await signStateUpdate(signer, deployment, update));
  const place = { blockNumber: sent.blockNumber as number, blockHash: sent.blockHash as string, head: 1, tail: 1 };
  const snapshot = encodeSnapshot({
    endpoint: deployment,
    applicationId: 1n,
    ...place,
    stateRoot: root,
    leaves,
    requests: [],
  });
  return { chain, address: deployment.address, snapshot };
}

/** Seconds on the clock, and peak megabytes. */
async function timeBalances(url: string, preload: string, flags: string[]): Promise<string[]> {
  const task = ["balances", "--account", accountAt(0), "--network", "localhost", "--json", ...flags];
  const args = ["--require", preload, require.resolve("hardhat/internal/cli/cli"), ...task];
  const start = performance.now();
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
    env: { ...process.env, LOCALHOST_RPC_URL: url },
  });
  const seconds = (performance.now() - start) / 1_000;
  const { assets } = JSON.parse(stdout) as { assets: { settled: { baseUnits: string } }[] };
  if (BigInt(assets[0].settled.baseUnits) !== BALANCE) throw new Error(`balances printed ${stdout}`);
  const { maxRSS } = JSON.parse(stderr.trim().split("\n").at(-1) as string) as NodeJS.ResourceUsage;
  return [seconds.toFixed(1), ((maxRSS * 1_024) / 1e6).toFixed(0)];
}

async function main(): Promise<void> {
  await hre.run("compile", { quiet: true });
  const { serveChain } = await import("../../src/devnet/hardhat-internals");
  console.log(`Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}.`);
  const head = ["Accounts", "File, MB", "From it, s", "Peak MB", "From the cache, s", "Peak MB"];
  const table = new Table({ head, style: { head: [], border: [], compact: true } });
  for (const accounts of SIZES) {
    const { chain, address, snapshot } = await chainWith(accounts);
    const [server, directory] = [await serveChain(chain.rpc, 0), mkdtempSync(join(tmpdir(), "processor-endpoint-"))];
    const [file, preload] = [join(directory, "snapshot.json"), join(directory, "usage.cjs")];
    writeFileSync(file, snapshot);
    writeFileSync(preload, REPORT_USAGE);
    const flags = ["--endpoint", address, "--cache-dir", directory];
    try {
      const cold = await timeBalances(server.url, preload, [...flags, "--snapshot", file]);
      const warm = await timeBalances(server.url, preload, flags);
      table.push([accounts.toLocaleString("en-US"), (snapshot.length / 1e6).toFixed(1), ...cold, ...warm]);
    } finally {
      rmSync(directory, { recursive: true, force: true });
      await server.close();
    }
  }
  console.log(table.toString());
}

void main();

// Times whole commands on a real endpoint: `balances` through served proofs, and `exit` from a snapshot of version 2.
// It also measures what stalled downloads cost a service. Two arguments replace the largest number of accounts for each.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { promisify } from "node:util";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import Table from "cli-table3";
import { parseEther } from "ethers";
import hre from "hardhat";
import { type Balance, State, balanceId } from "../../src/host/state";
import type { Processor } from "../../src/processor/processor";
import { encodeDiff } from "../../src/protocol/diff";
import { createStateHasher } from "../../src/protocol/hashing";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { ETH, Outcome } from "../../src/protocol/types";
import { accountAt } from "./processor/workload";

const [PROOFS_SIZE = 1_000_000, EXIT_SIZE = 5_000_000] = process.argv.slice(2).map(Number);
const BALANCE = parseEther("1");
/** How many updates the service is behind in a busy application. */
const BEHIND = 25;
const RUNS = 3;
const STALLED = 20;
const REPORT_USAGE = 'process.on("exit", () => console.error(JSON.stringify(process.resourceUsage())));';

interface Timed {
  seconds: number;
  peakMb: number;
  json: Record<string, unknown>;
}

/** An application with a service. */
interface Stage {
  service: string;
  directory: string;
  /** Lands an update that changes another account, and that the service does not see. */
  moveOn: () => Promise<void>;
  freeze: () => Promise<unknown>;
  /** Runs a task for the first account, in a process of its own. */
  time: (...task: string[]) => Promise<Timed>;
}

const balanceOf = (i: number, amount = BALANCE): Balance => ({
  kind: "balance",
  account: accountAt(i),
  tokenAddress: ETH,
  amount,
});

/** The first update logs no diff, so only the service can give the balances. */
async function onStage<T>(accounts: number, work: (stage: Stage) => Promise<T>): Promise<T> {
  const [{ LocalChain }, { serveChain }, { Deployer }, { deployLocalHub }, { EndpointClient, Service }] =
    await Promise.all([
      import("../../src/devnet/local-chain"),
      import("../../src/devnet/hardhat-internals"),
      import("../../src/operations/deploy/deployer"),
      import("../../src/operations/deploy/hub"),
      import("../../src"),
    ]);
  const chain = await LocalChain.start(hre.config, "benchmark", 31_337, {}, new Map());
  const signer = chain.signer();
  const { endpoint } = await deployLocalHub(new Deployer({ signer, records: chain.records, live: false }), []);
  const deployment = { address: await endpoint.getAddress(), chainId: chain.chainId, startBlock: 0 };
  const client = new EndpointClient(deployment, signer);
  const post = async (newRoot: string, diff: string): Promise<{ blockNumber: unknown; blockHash: unknown }> => {
    const { request } = await client.ledger().deposit({ amount: BALANCE });
    const settlements = [{ request, outcome: Outcome.Completed, fee: 0n, result: "0x", withdrawals: [] }];
    const { stateRoot: previousRoot } = await client.application(1n);
    const update = { applicationId: 1n, firstIndex: request.index, previousRoot, newRoot, settlements, diff };
    const { blockNumber, blockHash } = await endpoint.stateUpdate(
      update,
      await signStateUpdate(signer, deployment, update),
    );
    return { blockNumber, blockHash };
  };

  const leaves = Array.from({ length: accounts }, (_, i) => balanceOf(i));
  const state = new State(await createStateHasher(), leaves);
  const replica = { state, tokens: [ETH], head: 1, tail: 1, parked: new Map(), queued: () => [] };
  const confirmed = { ...(await post(state.root, encodeDiff([]))), deployment, applicationId: 1n, replica };
  const [server, service] = [await serveChain(chain.rpc, 0), await Service.start({ port: 0 })];
  service.observe({ confirmed, version: state.root } as unknown as Processor);
  const directory = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  const preload = join(directory, "usage.cjs");
  writeFileSync(preload, REPORT_USAGE);

  let amount = BALANCE;
  async function moveOn(): Promise<void> {
    const { root, diff } = state.prepare(new Map([[balanceId(accountAt(1), ETH), balanceOf(1, ++amount)]]));
    await post(root, diff);
  }
  async function time(...task: string[]): Promise<Timed> {
    const flags = ["--account", accountAt(0), "--endpoint", deployment.address, "--cache-dir", directory, "--json"];
    const cli = ["--require", preload, require.resolve("hardhat/internal/cli/cli"), "--network", "localhost"];
    const start = performance.now();
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [...cli, ...task, ...flags], {
      env: { ...process.env, LOCALHOST_RPC_URL: server.url },
    });
    const seconds = (performance.now() - start) / 1_000;
    if (!stdout.includes(`"${BALANCE}"`)) throw new Error(`${task[0]} printed ${stdout}`);
    const { maxRSS } = JSON.parse(stderr.trim().split("\n").at(-1) as string) as NodeJS.ResourceUsage;
    return { seconds, peakMb: (maxRSS * 1_024) / 1e6, json: JSON.parse(stdout) as Timed["json"] };
  }
  try {
    return await work({ service: service.url, directory, moveOn, freeze: () => client.freeze(1n), time });
  } finally {
    rmSync(directory, { recursive: true, force: true });
    await Promise.all([server.close(), service.close()]);
  }
}

const cells = ({ seconds, peakMb }: Timed): string[] => [seconds.toFixed(1), peakMb.toFixed(0)];

async function throughProofs({ service, moveOn, time }: Stage): Promise<string[]> {
  const best = async (): Promise<string[]> => {
    const runs: Timed[] = [];
    while (runs.length < RUNS) runs.push(await time("balances", "--service", service));
    if (runs.some(({ json }) => json.servedAt === undefined)) throw new Error("balances did without the proofs");
    return cells(runs.sort((a, b) => a.seconds - b.seconds)[0]);
  };
  const idle = await best();
  for (let i = 0; i < BEHIND; i++) await moveOn();
  return [...idle, ...(await best())];
}

/** On the heap and beside it, once the garbage is gone. Buffers are freed a collection late. */
function heldBytes(): number {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc(); gc();");
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Version 1, which is the larger. */
async function stalling({ service }: Stage): Promise<string[]> {
  const [before, stops] = [heldBytes(), monitorEventLoopDelay()];
  const sockets = Array.from({ length: STALLED }, () => connect(Number(new URL(service).port), "127.0.0.1"));
  stops.enable();
  for (const socket of sockets) socket.write("GET /snapshot HTTP/1.1\r\nHost: service\r\n\r\n");
  await Promise.all(sockets.map((socket) => once(socket, "readable")));
  stops.disable();
  const grown = heldBytes() - before;
  for (const socket of sockets) socket.destroy();
  return [grown, stops.max].map((figure) => (figure / 1e6).toFixed(0));
}

async function fromSnapshot({ service, directory, freeze, time }: Stage): Promise<string[]> {
  const { streamSnapshot } = await import("../../src");
  const [file, stops, start] = [join(directory, "snapshot"), monitorEventLoopDelay(), performance.now()];
  stops.enable();
  await writeFile(file, streamSnapshot(`${service}/snapshot`));
  stops.disable();
  const served = [(statSync(file).size / 1e6).toFixed(0), ((performance.now() - start) / 1_000).toFixed(1)];
  await freeze();
  return [...served, (stops.max / 1e6).toFixed(0), ...cells(await time("exit", "--snapshot", file))];
}

async function report(head: string[], sizes: number[], work: (stage: Stage) => Promise<string[]>): Promise<void> {
  const table = new Table({ head: ["Accounts", ...head], style: { head: [], border: [], compact: true } });
  for (const accounts of sizes) table.push([accounts.toLocaleString("en-US"), ...(await onStage(accounts, work))]);
  console.log(table.toString());
}

async function main(): Promise<void> {
  await hre.run("compile", { quiet: true });
  console.log(`Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}.`);
  await report([`${STALLED} stalled downloads, MB`, "Longest stop, ms"], [PROOFS_SIZE], stalling);
  await report(["balances, s", "Peak MB", `${BEHIND} updates behind, s`, "Peak MB"], [100, PROOFS_SIZE], throughProofs);
  await report(["File, MB", "Served, s", "Longest stop, ms", "exit, s", "Peak MB"], [100, EXIT_SIZE], fromSnapshot);
}

void main();

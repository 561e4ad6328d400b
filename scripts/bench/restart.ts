// Measures a restart on a store that is built directly. The arguments are the numbers of public and confidential accounts.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import Table from "cli-table3";
import { ZeroHash, id } from "ethers";
import { programsOf } from "../../src/host/program";
import { hostLeaf, keyId } from "../../src/host/host-leaves";
import { Vault } from "../../src/host/sealed/vault";
import { identifierFor } from "../../src/host/signatures";
import { type Writes, balanceId, nonceId } from "../../src/host/state";
import { Replica, type ReplicaOptions } from "../../src/processor/replica";
import { revisionsOf } from "../../src/processor/revision";
import { Store } from "../../src/processor/store";
import { createStateHasher } from "../../src/protocol/hashing";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { DEFAULT_CROWD } from "../../src/protocol/sealed/crowds";
import { ETH } from "../../src/protocol/types";

type Kind = "public" | "confidential";

const ENDPOINT = { chainId: 31_337n, address: `0x${"11".repeat(20)}` };
const SIZES = { public: 1_000_000, confidential: 100_000 };
const AT_ONCE = 10_000;

async function open(kind: Kind, directory: string): Promise<{ store: Store; options: ReplicaOptions }> {
  const hasher = await createStateHasher();
  const vault = kind === "public" ? undefined : new Vault(id("benchmark"), ENDPOINT, 1n);
  const warn = (_: object, message: string): never => {
    throw new Error(message);
  };
  const logger = { info: warn, warn };
  const store = new Store(directory, { identity: "benchmark", revisions: revisionsOf({}), vault, logger });
  const [programOf, identify] = [programsOf(1n, {}, vault), identifierFor(ENDPOINT, hasher)];
  return {
    store,
    options: { applicationId: 1n, endpointAddress: ENDPOINT.address, programOf, hasher, identify, vault },
  };
}

/** Each account has a balance and a nonce, and in a confidential application a viewing key too. */
async function build(kind: Kind, directory: string, accounts: number): Promise<void> {
  const { store, options } = await open(kind, directory);
  const replica = new Replica(options);
  const confidential = options.vault && { publicKey: options.vault.publicKey, crowdSize: DEFAULT_CROWD };
  const manifest =
    confidential && encodeManifest({ code: { kind: "ledger" }, config: "0x", limits: DEFAULT_LIMITS, confidential });
  replica.apply({ name: "ApplicationRegistered", config: manifest ?? "0x" });
  replica.queue.owner = ENDPOINT.address;
  for (let first = 0; first < accounts; first += AT_ONCE) {
    const writes: Writes = new Map();
    for (let i = first; i < Math.min(first + AT_ONCE, accounts); i++) {
      const key = `0x${hash("sha256", String(i))}`;
      const [account, amount] = [key.slice(0, 42), 10n ** 18n + BigInt(i)];
      const balance = { kind: "balance", account, tokenAddress: ETH, amount } as const;
      writes.set(balanceId(account, ETH), confidential ? { ...balance, tokenId: 0 } : balance);
      writes.set(nonceId(account), { kind: "nonce", account, nonce: 1n });
      if (confidential) writes.set(...hostLeaf(keyId(account), key));
    }
    replica.state.apply(replica.state.prepare(writes, 0));
  }
  replica.save(store, 0, ZeroHash);
  await store.close();
}

/** CPU-seconds in all threads, and in the children that have ended, such as the store's probe. It needs Linux. */
function cpuSeconds(): number {
  const ticks = readFileSync("/proc/self/stat", "utf8").split(") ")[1].split(" ").slice(11, 15);
  return ticks.reduce((sum, each) => sum + Number(each), 0) / 100;
}

/** Prints the CPU-seconds, the seconds on the clock and the peak megabytes. */
async function restart(kind: Kind, directory: string): Promise<void> {
  const [cpu, start] = [cpuSeconds(), performance.now()];
  const { store, options } = await open(kind, directory);
  const stored = store.load();
  const { state } = new Replica(options, stored);
  if (state.isDamaged || state.root !== stored?.checkpoint.root) throw new Error("The store is wrong.");
  const seconds = [cpuSeconds() - cpu, (performance.now() - start) / 1_000].map((each) => each.toFixed(1));
  console.log(JSON.stringify([...seconds, ((process.resourceUsage().maxRSS * 1_024) / 1e6).toFixed(0)]));
  await store.close();
}

/** Each step has a process of its own, so that a restart finds nothing compiled and an empty heap. */
const inChild = (...args: string[]): string =>
  execFileSync(process.execPath, ["--require", "ts-node/register/transpile-only", __filename, ...args], {
    encoding: "utf8",
  });

function main(sizes: string[]): void {
  if (sizes.some((size) => !/^[1-9]\d*$/.test(size)))
    throw new Error(`${sizes.join(" ")} are not numbers of accounts.`);
  console.log(`Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}.`);
  const head = ["Application", "Accounts", "File, MB", "CPU, s", "Clock, s", "Peak MB"];
  const table = new Table({ head, style: { head: [], border: [], compact: true } });
  for (const [i, [kind, usual]] of Object.entries(SIZES).entries()) {
    const [accounts, directory] = [Number(sizes.at(i) ?? usual), mkdtempSync(join(tmpdir(), "processor-endpoint-"))];
    try {
      inChild("build", kind, directory, String(accounts));
      const megabytes = (statSync(join(directory, "state.mdb")).size / 1e6).toFixed(0);
      const figures = JSON.parse(inChild("restart", kind, directory)) as string[];
      table.push([kind, accounts.toLocaleString("en-US"), megabytes, ...figures]);
    } finally {
      rmSync(directory, { recursive: true, force: true });
    }
  }
  console.log(table.toString());
}

const [step, kind, directory, accounts] = process.argv.slice(2);
if (step === "build") void build(kind as Kind, directory, Number(accounts));
else if (step === "restart") void restart(kind as Kind, directory);
else main(process.argv.slice(2));

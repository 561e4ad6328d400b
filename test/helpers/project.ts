import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { JsonRpcProvider } from "ethers";

const REPOSITORY = resolve(__dirname, "../..");

/**
 * A Hardhat project in a temporary folder, with no sources, whose config only imports the tasks. Its commands run in
 * processes of their own, and leave this repository's deployments alone. Call `remove` when done.
 */
export class Project {
  root = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  url = undefined;
  provider = undefined;
  #node = undefined;

  /** @param networks Those of its own, as a Hardhat config has them. */
  constructor(networks = {}) {
    symlinkSync(join(REPOSITORY, "node_modules"), join(this.root, "node_modules"), "junction");
    writeFileSync(join(this.root, "tsconfig.json"), JSON.stringify({ extends: join(REPOSITORY, "tsconfig.json") }));
    this.setNetworks(networks);
  }

  setNetworks(networks) {
    writeFileSync(
      join(this.root, "hardhat.config.ts"),
      `import ${JSON.stringify(join(REPOSITORY, "tasks"))};\nexport default ${JSON.stringify({ solidity: "0.8.26", networks })};\n`,
    );
  }

  /** Writes the project's `.env`. */
  setVariables(env) {
    writeFileSync(
      join(this.root, ".env"),
      Object.entries(env)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(""),
    );
  }

  /** Starts `hardhat node` on a free port, which `--network localhost` then means. */
  async startNode(...flags) {
    this.#node = this.#spawn(["node", "--hostname", "127.0.0.1", "--port", "0", ...flags]);
    let output = "";
    this.url = await new Promise((found, failed) => {
      this.#node.stderr.on("data", (chunk) => (output += chunk));
      this.#node.on("exit", () => failed(new Error(`The node ended: ${output}`)));
      this.#node.stdout.on("data", (chunk) => {
        const url = /server at (http:\S+)/.exec(String(chunk))?.[1];
        if (url) found(url);
      });
    });
    this.provider = new JsonRpcProvider(this.url, undefined, {
      staticNetwork: true,
      cacheTimeout: -1,
      batchMaxCount: 1,
    });
  }

  async stopNode() {
    this.provider?.destroy();
    if (this.#node?.kill()) await once(this.#node, "close");
    this.#node = undefined;
  }

  /** Starts `npx hardhat <line>`, on localhost unless the line names a network. Its output grows as it runs. */
  start(line) {
    const args = line.split(" ");
    if (!args.includes("--network")) {
      if (this.url === undefined) throw new Error("Start the node first, so that localhost means a port of our own.");
      args.push("--network", "localhost");
    }
    const child = this.#spawn(args);
    const output = { stdout: "", stderr: "" };
    for (const stream of Object.keys(output)) child[stream].on("data", (chunk) => (output[stream] += chunk));
    return { child, output, ended: once(child, "close").then(([exitCode]) => ({ ...output, exitCode })) };
  }

  /** The same, to its end. */
  run(line) {
    return this.start(line).ended;
  }

  /** The same with `--json`. It throws if the task fails. */
  async json(line) {
    const { stdout, stderr, exitCode } = await this.run(`${line} --json`);
    if (exitCode !== 0) throw new Error(`${line} failed: ${stderr}`);
    return JSON.parse(stdout);
  }

  async remove() {
    await this.stopNode();
    rmSync(this.root, { recursive: true, force: true });
  }

  #spawn(args) {
    const inherited = Object.entries(process.env).filter(([name]) => !/^(HARDHAT|TS_NODE)_/.test(name));
    const env = { ...Object.fromEntries(inherited), LOCALHOST_RPC_URL: this.url, NO_COLOR: "1" };
    const cli = ["--require", require.resolve("./warm-start.cjs"), require.resolve("hardhat/internal/cli/cli")];
    return spawn(process.execPath, [...cli, ...args], { cwd: this.root, env });
  }
}

import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

const HARDHAT = "node_modules/hardhat/internal/cli/cli.js";

/** An npm project outside this checkout, empty at first. */
export class Consumer {
  /** What `npm run` and ts-node add to the environment would point its commands back at this checkout. */
  readonly env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(HARDHAT_|TS_NODE_|NODE_PATH$|npm_config_local_prefix$)/.test(name),
    ),
  );
  private readonly servers: ChildProcess[] = [];

  constructor(readonly root: string) {
    mkdirSync(join(root, "contracts"), { recursive: true });
    this.write("package.json", '{ "private": true }');
  }

  write(file: string, text: string): void {
    writeFileSync(join(this.root, file), text);
  }

  /** Runs a command line, which must end with `status`, and returns its standard output. */
  run(line: string, status = 0): string {
    console.log(`$ ${line}`);
    const result = spawnSync(line, { cwd: this.root, env: this.env, shell: true, encoding: "utf8" });
    if (result.status === status) return result.stdout;
    throw new Error(`It ended with ${result.status}, not ${status}:\n${result.stdout}${result.stderr}`);
  }

  task<Result>(line: string, status = 0): Result {
    return JSON.parse(this.run(`node ${HARDHAT} ${line} --json`, status)) as Result;
  }

  /** Starts a task that serves until `stop`, and waits for it to print `ready`. */
  async serve(line: string, ready: RegExp): Promise<RegExpExecArray> {
    console.log(`$ hardhat ${line} &`);
    const log = join(this.root, "server.log");
    // A file, because nothing would empty a pipe while `run` waits.
    const output = openSync(log, "w");
    const server = spawn(process.execPath, [HARDHAT, ...line.split(" ")], {
      cwd: this.root,
      env: this.env,
      stdio: ["ignore", output, output],
    });
    closeSync(output);
    this.servers.push(server);
    while (isRunning(server)) {
      const match = ready.exec(readFileSync(log, "utf8"));
      if (match !== null) return match;
      await setTimeout(200);
    }
    throw new Error(`It ended before it was ready:\n${readFileSync(log, "utf8")}`);
  }

  async stop(): Promise<void> {
    for (const server of this.servers.splice(0).filter(isRunning)) {
      server.kill();
      await once(server, "exit");
    }
  }
}

const isRunning = ({ exitCode, signalCode }: ChildProcess): boolean => exitCode === null && signalCode === null;

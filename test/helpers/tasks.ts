import hre from "hardhat";

/**
 * Runs a task in this process, on the chain as it stands, and captures what a shell would see.
 * Flags are given as Hardhat names them: `runTask("deposit", { amount: "1.5", maxFee: "0.01", wait: true })`.
 */
export async function runTask(name, args = {}) {
  const captured = { stdout: "", stderr: "" };
  const { exitCode } = process;
  const restores = Object.keys(captured).map((stream) => {
    const { write } = process[stream];
    process[stream].write = (chunk) => ((captured[stream] += chunk), true);
    return () => (process[stream].write = write);
  });
  // A question must not wait for whoever runs the tests. `atTerminal` brings an input of its own.
  if (process.stdin.fd === 0) restores.push(hideTerminal());
  process.exitCode = 0;
  try {
    await hre.run(name, args);
    return { ...captured, exitCode: process.exitCode };
  } finally {
    restores.forEach((restore) => restore());
    process.exitCode = exitCode;
  }
}

function hideTerminal() {
  const { isTTY } = process.stdin;
  process.stdin.isTTY = false;
  return () => (process.stdin.isTTY = isTTY);
}

/** Runs a task with `--json`, and returns the value that it printed. It throws if the task fails. */
export async function taskJson(name, args = {}) {
  const { stdout, stderr, exitCode } = await runTask(name, { ...args, json: true });
  if (exitCode !== 0) throw new Error(`${name} failed: ${stderr}`);
  return JSON.parse(stdout);
}

/** Runs a task with `--json`, and returns its `error`. It throws if the task succeeds. */
export async function taskError(name, args = {}) {
  const { stdout, exitCode } = await runTask(name, { ...args, json: true });
  if (exitCode === 0) throw new Error(`${name} succeeded: ${stdout}`);
  return JSON.parse(stdout).error;
}

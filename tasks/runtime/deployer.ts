import { join } from "node:path";
import type { DeployFunction } from "hardhat-deploy/types";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { Deployer, type DeployerOptions } from "../../src/operations/deploy/deployer";
import { type DeploymentRecords, fileRecords, memoryRecords } from "../../src/operations/deploy/records";
import { UserError } from "../../src/errors";
import { requireSettings } from "./live";
import { Chain } from "./chain";
import { networkNameOf } from "./node";

interface Run extends Pick<DeployerOptions, "fees" | "review" | "onGasUsed"> {
  /** Told of each transaction, in a line. */
  log: (line: string) => void;
  /** The connection of the task that started the run. */
  chain?: Chain;
  /** What a script threw. hardhat-deploy passes on only the text of its stack. */
  failure?: unknown;
}

// Each task gets its own view of the environment, so these are kept by network.
type Network = HardhatRuntimeEnvironment["network"];
const throwAwayRecords = new WeakMap<Network, DeploymentRecords>();
const runs = new WeakMap<Network, Run>();

/** The current network's records: files, unless the chain ends with this process. */
export function recordsOf(hre: HardhatRuntimeEnvironment): DeploymentRecords {
  const network = networkNameOf(hre);
  if (network !== "hardhat") return fileRecords(join(hre.config.paths.deployments, network));

  const records = throwAwayRecords.get(hre.network) ?? memoryRecords();
  throwAwayRecords.set(hre.network, records);
  return records;
}

/** A deployer for the current network that sends from account 0. */
export async function deployerOf(hre: HardhatRuntimeEnvironment): Promise<Deployer> {
  const { name, live, config } = hre.network;
  const run = runs.get(hre.network);
  const chain = run?.chain ?? (await Chain.connect(hre, name));
  if (live && config.chainId === undefined) {
    throw new UserError(
      `The live network ${name} has no chainId, so its node cannot be checked.`,
      "Set it in the Hardhat config, or live: false if it is a local chain.",
    );
  }
  const signer = chain.signer();
  requireSettings(config);
  await chain.provider.catchUp();
  return new Deployer({
    ...run,
    signer,
    records: recordsOf(hre),
    live,
    log: run?.log ?? ((line) => hre.deployments.log(line)),
  });
}

/** Makes a script for deploy/, whose failures the `deploy` task can explain. */
export function deployScript(
  tags: string[],
  script: (deployer: Deployer, hre: HardhatRuntimeEnvironment) => Promise<void>,
): DeployFunction {
  const run = async (hre: HardhatRuntimeEnvironment): Promise<void> => {
    try {
      await script(await deployerOf(hre), hre);
    } catch (error) {
      const current = runs.get(hre.network);
      if (current !== undefined) current.failure = error;
      throw error;
    }
  };
  return Object.assign(run, { tags });
}

/**
 * Runs the scripts in deploy/.
 * @param start Starts hardhat-deploy, if that is to be done in a particular way.
 */
export async function runDeployScripts(
  hre: HardhatRuntimeEnvironment,
  run: Run = { log: () => undefined },
  start = (): Promise<unknown> =>
    hre.deployments.run(undefined, { resetMemory: false, writeDeploymentsToFiles: false }),
): Promise<void> {
  runs.set(hre.network, run);
  try {
    if (run.chain !== undefined) await primeHardhatDeploy(hre, run.chain);
    await start();
  } catch (error) {
    throw run.failure ?? error;
  } finally {
    runs.delete(hre.network);
  }
}

/** hardhat-deploy asks the node for its chain id and accounts, once and with no retry. This has it ask the transport. */
async function primeHardhatDeploy(hre: HardhatRuntimeEnvironment, { provider: transport }: Chain): Promise<void> {
  if (transport.options.inProcess) return;
  const { provider, live } = hre.network;
  const send = (method: string, params: unknown[] = []): Promise<unknown> => transport.send(method, params);
  hre.network.provider = Object.create(provider, { send: { value: send } }) as typeof provider;
  try {
    await hre.getChainId();
    if (!live) await hre.getUnnamedAccounts();
  } finally {
    hre.network.provider = provider;
  }
}

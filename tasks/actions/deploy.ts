import type { TaskContext } from "../../src/hardhat/context";
import { recordsOf, runDeployScripts } from "../../src/hardhat/deployer";
import { isThisRepository } from "../../src/hardhat/run-action";

export async function deploy(args: { silent?: boolean; noCompile?: boolean }, context: TaskContext): Promise<object> {
  const { hre, out } = context;
  const { chainId } = await context.chain();
  const steps: string[] = [];
  const log = (step: string): void => {
    steps.push(step);
    if (!args.silent) out.line(step);
  };
  // This repository's sources are compiled by now. A project that installed the package may have some of its own.
  const noCompile = args.noCompile || isThisRepository(hre);
  await runDeployScripts(hre, log, () => context.runSuper({ ...args, noCompile }));

  const records = recordsOf(hre);
  const [endpoint, accessManager, demoToken] = ["ProcessorEndpoint", "AccessManager", "DemoToken"].map(
    (name) => records.get(name)?.address,
  );
  if (steps.length === 0) out.line("Everything is deployed already.");
  if (endpoint !== undefined) {
    out.line(`The endpoint is at ${endpoint}.`);
    context.next(demoToken === undefined ? "app:register" : "deposit --amount 100 --token DEMO");
  }
  return { network: hre.network.name, chainId, endpoint, accessManager, demoToken, steps };
}

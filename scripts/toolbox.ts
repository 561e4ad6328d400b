// hardhat-toolbox is for development, and takes a second to load. The package's own tasks run without it.
import { createRequire } from "node:module";
import type {} from "@nomicfoundation/hardhat-toolbox";
import { extendConfig, task, vars } from "hardhat/config";
import { HardhatPluginError } from "hardhat/plugins";
import { definesTask } from "../tasks/runtime/define-task";
import { runAction } from "../tasks/runtime/run-action";
import type { VerifyArgs } from "../tasks/actions/verify";

const GLOBAL_OPTIONS_WITH_VALUE = ["--network", "--config", "--tsconfig", "--max-memory"];

/** The task on Hardhat's command line. A script that imports Hardhat has none. */
function commandLineTask(): string | undefined {
  if (!/hardhat.internal.cli/.test(require.main?.filename ?? "")) return undefined;
  const args = process.argv.slice(2);
  return args.find((arg, i) => !arg.startsWith("--") && !GLOBAL_OPTIONS_WITH_VALUE.includes(args[i - 1]));
}

if (!definesTask(commandLineTask() ?? "")) {
  createRequire(__filename)("@nomicfoundation/hardhat-toolbox");

  // By now the tasks have read .env.
  extendConfig(({ etherscan }) => {
    etherscan.apiKey ||= process.env.ETHERSCAN_API_KEY || vars.get("ETHERSCAN_API_KEY", "");
  });

  task("verify", "Verifies the source of every deployed contract, or of one by its name or address").setAction(
    async (args: VerifyArgs, hre, runSuper) => {
      if (args.listNetworks || /^(0x|[0-9a-f]{40}$)/i.test(args.address ?? "")) return runSuper(args) as unknown;
      return runAction(hre, false, runSuper, async (context) =>
        (await import("../tasks/actions/verify")).verify(args, context),
      );
    },
  );

  // The plugin's own action would leave instrumented bytecode in src/typechain, from where the tasks deploy.
  task("coverage", "Measures the core contracts' coverage, as npm run coverage does", (args: object, { run }) => {
    const given = Object.entries(args).find(([, value]) => value);
    if (given)
      throw new HardhatPluginError("coverage", `--${given[0]} has no effect in this repository. Leave it out.`);
    return run("run", { script: require.resolve("./coverage"), noCompile: true });
  });
}

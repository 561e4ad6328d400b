// What `npx hardhat test` runs, and how: every test file but the slow ones, in several processes at once.
import { availableParallelism } from "node:os";
import { TASK_TEST, TASK_TEST_GET_TEST_FILES, TASK_TEST_RUN_MOCHA_TESTS } from "hardhat/builtin-tasks/task-names";
import { subtask, task } from "hardhat/config";

/** Each takes up to 2 GB, and starts chains of its own. */
const MAX_WORKERS = 6;

let wantsSlow = false;

task(TASK_TEST)
  .addFlag("slow", "Run the files that end in .slow.test.ts, in place of the others")
  .setAction((args: { slow: boolean }, _hre, runSuper) => {
    wantsSlow = args.slow;
    return runSuper(args);
  });

subtask(TASK_TEST_GET_TEST_FILES, async (args: { testFiles: string[] }, _hre, runSuper) => {
  const files = (await runSuper(args)) as string[];
  if (args.testFiles.length > 0) return files;
  const chosen = files.filter((file) => file.endsWith(".test.ts") && file.endsWith(".slow.test.ts") === wantsSlow);
  // The longest files are those of the tasks. They start first, so that the workers end together.
  return chosen.sort().reverse();
});

subtask(TASK_TEST_RUN_MOCHA_TESTS, async (args: { testFiles: string[]; parallel: boolean }, { config }, runSuper) => {
  const setup = require.resolve("../test/helpers/setup");
  // A worker reports only at the end of a file, and the gas reporter sees only this process's chain.
  if (args.parallel || (args.testFiles.length > 1 && !process.env.REPORT_GAS)) {
    // One more than there are cores, since a test also waits.
    const jobs = Number(process.env.TEST_JOBS) || Math.min(availableParallelism() + 1, MAX_WORKERS);
    Object.assign(config.mocha, {
      parallel: true,
      jobs,
      require: ["hardhat/register", setup],
    });
  } else {
    config.mocha.rootHooks = ((await import(setup)) as { mochaHooks: Mocha.RootHookObject }).mochaHooks;
  }
  return (await runSuper(args)) as number;
});

import { task } from "hardhat/config";
import { TASK_GROUPS } from "./groups";

const START = `START HERE:

  Run npx hardhat devnet for local chains and a processor. Then, in a second terminal:

  npx hardhat deposit --amount 100 --token DEMO --wait --network localhost
  npx hardhat withdraw --amount 40 --token DEMO --wait --network localhost
  npx hardhat claim --network localhost

  npx hardhat help deposit lists that task's flags.
`;

task("help", async (args: { scopeOrTask?: string }, { tasks }, runSuper): Promise<unknown> => {
  if (args.scopeOrTask !== undefined) return runSuper(args);
  const grouped = TASK_GROUPS.flatMap(({ names }) => names).filter((name) => name in tasks);
  const width = Math.max(...grouped.map(({ length }) => length));
  console.log(START);
  for (const { title, names } of TASK_GROUPS) {
    const rows = names
      .filter((name) => name in tasks)
      .map((name) => `  ${name.padEnd(width)}  ${tasks[name].description}`);
    console.log(`${title.toUpperCase()}:\n\n${rows.join("\n")}\n`);
  }

  // Hardhat goes on with its options, and with every task that is left in the map.
  const all = { ...tasks };
  for (const name of grouped) Reflect.deleteProperty(tasks, name);
  try {
    return await runSuper(args);
  } finally {
    Object.assign(tasks, all);
  }
});

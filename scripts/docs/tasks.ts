import type { ParamDefinition, TaskDefinition } from "hardhat/types";
import { TASK_GROUPS } from "../../tasks/groups";
import { blocks, code, heading, linkTo, list, sentence } from "./markdown";

/** A flag that means the same in this many tasks, and in most of those that take it, is described once. */
const SHARED_BY = 5;

const INTRODUCTION = `Run a task as \`npx hardhat <task> --network <name>\`.
[Using the ledger](../users/ledger.md#what-you-can-type) says how to write amounts, accounts and durations, and
[JSON output](json.md) lists what \`--json\` prints. \`deploy\` extends hardhat-deploy's task, and keeps its flags.`;

type Flag = ParamDefinition<unknown>;

const typed = ({ name }: Flag): string => code(`--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`);
const flagsOf = (task: TaskDefinition): Flag[] => Object.values(task.paramDefinitions);

/** Flags in prose become code, so that Markdown leaves them as they are. */
const prose = (text = ""): string => sentence(text.replace(/--via (?:zeta|layerzero)|--[a-z-]+|\S*<\w+>/g, code));

function describeFlag(flag: Flag): string {
  const { isFlag, description, defaultValue } = flag;
  const fallback = isFlag || defaultValue === undefined ? "" : ` Default: ${code(`${defaultValue as string}`)}.`;
  return `${typed(flag)}: ${prose(description)}${fallback}`;
}

function sharedFlags(tasks: TaskDefinition[]): string[] {
  const flags = tasks.flatMap(flagsOf).map((flag) => ({ name: flag.name, line: describeFlag(flag) }));
  const shared = flags.filter(({ name, line }) => {
    const namesakes = flags.filter((flag) => flag.name === name);
    const alike = namesakes.filter((flag) => flag.line === line);
    return alike.length >= SHARED_BY && alike.length > namesakes.length / 2;
  });
  return [...new Set(shared.map(({ line }) => line))].sort();
}

function describeTask(task: TaskDefinition, shared: string[]): string {
  const isShared = (flag: Flag): boolean => shared.includes(describeFlag(flag));
  const own = flagsOf(task).filter((flag) => !isShared(flag));
  return blocks(
    `### ${code(task.name)}`,
    prose(task.description),
    list(own.map(describeFlag)),
    `${linkTo("Shared flags")}: ${flagsOf(task).filter(isShared).map(typed).sort().join(", ")}.`,
  );
}

export function tasksPage(all: TaskDefinition[]): string {
  // Every task of ours takes --json, and none of Hardhat's or of a plugin's does.
  const ours = all.filter((task) => !task.isSubtask && "json" in task.paramDefinitions);
  const grouped = TASK_GROUPS.flatMap(({ names }) => names);
  const ungrouped = ours.filter(({ name }) => !grouped.includes(name)).map(({ name }) => name);
  if (ungrouped.length > 0) throw new Error(`Add ${ungrouped.join(", ")} to a group in tasks/groups.ts.`);

  const shared = sharedFlags(ours);
  const describe = (name: string): string => {
    const task = ours.find((candidate) => candidate.name === name);
    if (task === undefined) throw new Error(`There is no task ${name}. Take it out of tasks/groups.ts.`);
    return describeTask(task, shared);
  };
  return blocks(
    heading("Tasks", "the tasks' definitions"),
    INTRODUCTION,
    list(TASK_GROUPS.map(({ title, names }) => `${title}: ${names.map(linkTo).join(", ")}`)),
    ...TASK_GROUPS.flatMap(({ title, names }) => [`## ${title}`, ...names.map(describe)]),
    "## Shared flags",
    list(shared),
  );
}

/** Flags that many tasks take and none reads, since they tell the context where things are. */
export const COMMON_FLAGS = {
  endpoint: {
    endpoint: "The endpoint's address, if you have no deployment file",
    startBlock: "With --endpoint, a block from before its creation, to shorten the search of the logs",
  },
  state: {
    snapshot: "A snapshot of the application to start from, as a file or a web address",
    service: "The address of the application's service, which has a snapshot (default: the network's settings)",
    cacheDir: "Where applications' states are kept between runs (default: cache/processor-endpoint)",
  },
};

export type FlagGroup = keyof typeof COMMON_FLAGS;
type Given = Record<string, string | undefined>;

export const TASKS_WITH: Record<FlagGroup, Set<string>> = { endpoint: new Set(), state: new Set() };

/** A parameter as it is typed: `--return-to` for `returnTo`. */
export const flagName = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** A value as a shell needs it. */
export const shellWord = (text: string): string =>
  /^[\w./:@=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

export function givenFlags(group: FlagGroup, task: string, args: Record<string, unknown>): Given {
  const names = TASKS_WITH[group].has(task) ? Object.keys(COMMON_FLAGS[group]) : [];
  return Object.fromEntries(names.map((name) => [name, args[name] as string | undefined]));
}

/** Those of the given flags that a suggested command takes too, and does not have yet. */
export function carriedFlags(command: string, given: Given): string {
  const [task] = command.split(" ");
  return (Object.keys(COMMON_FLAGS) as FlagGroup[])
    .flatMap((group) => Object.entries(givenFlags(group, task, given)))
    .map(([name, value]) =>
      value === undefined || command.includes(flagName(name)) ? "" : ` ${flagName(name)} ${shellWord(value)}`,
    )
    .join("");
}

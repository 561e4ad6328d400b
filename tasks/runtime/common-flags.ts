import { UserError } from "../../src/errors";

/** Flags that many tasks take and none reads, since they tell the context where things are. */
const COMMON_FLAGS = {
  endpoint: {
    endpoint: "The endpoint's address, if you have no deployment file",
    startBlock: "With --endpoint, a block from before its creation, to shorten the search of the logs",
  },
  gateway: { gateway: "The address of the bridge's gateway on the hub, if you have no deployment files" },
  state: {
    snapshot: "A snapshot of the application to start from, as a file or a web address",
    service:
      "The address of the application's service, which has a snapshot and may have a relay (default: the network's settings)",
    cacheDir: "Where applications' states are kept between runs (default: cache/processor-endpoint)",
  },
  key: {
    viewingKey: "Your viewing key in a confidential application, or a file that has it (default: from your wallet)",
  },
};

type FlagGroup = keyof typeof COMMON_FLAGS;
type Given = Record<string, string | undefined>;

const SENDING = ["deposit", "transfer", "pay", "withdraw", "request", "claim", "cancel", "refund", "freeze", "exit"];
const READING = ["balances", "status", "snapshot", "viewing-key", "report", "history", "query"];
const SESSIONS = ["session:grant", "session:revoke", "session:list"];
const REMOTE = ["name-recovery", "stop-trips"];
const ENCODING = ["compose:encode", "memo:encode"];
const VOTING = ["committee:approve", "committee:object", "committee:proposal"];

const TASKS_WITH: Record<FlagGroup, string[]> = {
  // Someone whose operator has vanished may have nothing but the endpoint's address.
  endpoint: [
    ...SENDING,
    ...READING,
    ...SESSIONS,
    ...VOTING,
    ...REMOTE,
    "app:upgrade",
    "notices",
    "process",
    "cosign",
    "app:verify",
    "app:trace",
    "solvency",
  ],
  gateway: [
    ...SENDING.filter((task) => task !== "refund" && task !== "freeze"),
    ...["balances", "viewing-key", "session:grant", "session:revoke", "send-home", ...REMOTE, ...ENCODING],
  ],
  state: [...SENDING, ...READING, ...SESSIONS, "app:upgrade", "committee:create", ...ENCODING],
  key: [...SENDING, ...READING.filter((task) => task !== "snapshot"), ...SESSIONS, "notices", ...ENCODING],
};

/** The common flags that a task takes, each with its description. */
export const commonFlags = (
  task: string,
  groups: FlagGroup[] = ["endpoint", "gateway", "state", "key"],
): [string, string][] =>
  groups.flatMap((group) => (TASKS_WITH[group].includes(task) ? Object.entries(COMMON_FLAGS[group]) : []));

/** A parameter as it is typed: `--return-to` for `returnTo`. */
export const flagName = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** A value as a shell needs it. */
export const shellWord = (text: string): string =>
  /^[\w./:@=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

export function givenFlags(group: FlagGroup, task: string, args: Record<string, unknown>): Given {
  return Object.fromEntries(commonFlags(task, [group]).map(([name]) => [name, args[name] as string | undefined]));
}

/** Those of the given flags that a suggested command takes too, and does not have yet. */
export function carriedFlags(command: string, given: Given): string {
  const [task] = command.split(" ");
  // A gateway names its endpoint.
  const isBridged = / --via (?!relay)/.test(command) || ENCODING.includes(task);
  return commonFlags(task)
    .map(([name]) =>
      given[name] === undefined || command.includes(flagName(name)) || name === (isBridged ? "endpoint" : "gateway")
        ? ""
        : ` ${flagName(name)} ${shellWord(given[name])}`,
    )
    .join("");
}

/** Refuses flags that would otherwise be ignored. `names` are as Hardhat has them, such as `returnTo`. */
export function refuseFlags(args: object, names: string[], why: string, remedy: string): void {
  const given = names.find((name) => ((args as Record<string, unknown>)[name] ?? false) !== false);
  if (given !== undefined) throw new UserError(`${flagName(given)} ${why}.`, remedy);
}

import type { TransactionReceipt } from "ethers";

/** What to do now. `command` is a task with its flags, to run on `network`. */
export interface NextStep {
  advice: string;
  command?: string;
  network?: string;
  /** The address that must send it, where only one can. */
  user?: string;
}

/** A `NextStep`'s command. An argument that is `true` is a switch, and one that is `false` or `undefined` is left out. */
export function commandOf(task: string, args: Record<string, string | bigint | boolean | undefined> = {}): string {
  const given = Object.entries(args).filter(([, value]) => value !== undefined && value !== false);
  return [task, ...given.flatMap(([name, value]) => (value === true ? `--${name}` : [`--${name}`, value]))].join(" ");
}

/** `waiting` moves by itself, `stuck` moves when someone acts, and `failed` is final. */
export type StepState = "done" | "waiting" | "stuck" | "failed";

export interface Step {
  /** Scripts match on this, so a bridge keeps its names for good. */
  stage: string;
  state: StepState;
  /** `undefined` for a chain that the config does not have. */
  network: string | undefined;
  detail: string;
  transactionHash?: string;
  requestId?: string;
  next?: NextStep;
}

/** One message and all that it caused, up to now. Its last step tells where it stands. */
export interface Transfer {
  bridge: string;
  /** The bridge's own id for it. */
  id: string;
  steps: Step[];
}

/** What a bridge supplies so that its transfers can be followed. */
export interface Follower {
  /** The transfers that a transaction started over this bridge, if any. */
  follow(receipt: TransactionReceipt): Promise<Transfer[]>;
}

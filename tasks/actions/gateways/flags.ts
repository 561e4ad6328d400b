import { UserError } from "../../../src/errors";

/** Refuses flags that would otherwise be ignored. `names` are as Hardhat has them, such as `returnTo`. */
export function refuseFlags(args: object, names: string[], why: string, remedy: string): void {
  const given = names.find((name) => (args as Record<string, unknown>)[name] !== undefined);
  if (given === undefined) return;
  throw new UserError(`--${given.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} ${why}.`, remedy);
}

/** Hardhat accepts a route's flags on the task itself too. */
export function refuseWithoutBridge(args: object, names: string[]): void {
  refuseFlags(args, names, "works only through a bridge", "Leave it out, or name the bridge with --via.");
}

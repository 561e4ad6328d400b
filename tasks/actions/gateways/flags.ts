import { UserError } from "../../../src/errors";
import { flagName } from "../../runtime/common-flags";

/** Refuses flags that would otherwise be ignored. `names` are as Hardhat has them, such as `returnTo`. */
export function refuseFlags(args: object, names: string[], why: string, remedy: string): void {
  const given = names.find((name) => (args as Record<string, unknown>)[name] !== undefined);
  if (given === undefined) return;
  throw new UserError(`${flagName(given)} ${why}.`, remedy);
}

// Proves the properties in proofs/. docs/auditors/proofs.md says what that shows, and what it assumes.
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { UserError, messageOf } from "../../src/errors";
import { installTools } from "../python-tools";
import { type Property, buildProofs, listProperties } from "./build";
import { FAULTS } from "./faults";
import { type Run, runHalmos, stopHalmos } from "./halmos";
import type { Outcome } from "./outcome";

/** A run, with words for the outcome that it should have: a counterexample if it has a rule, and otherwise none. */
type Check = Run & { success: string };

function checksOf(property: Property): Check[] {
  const faults = FAULTS.flatMap(({ what, rule, caughtBy }, index) =>
    caughtBy.includes(property.name) ? [{ property, rule, fault: index + 1, success: `catches ${what}` }] : [],
  );
  if (faults.length === 0)
    throw new UserError(`No fault is planted for ${property.name}.`, "Add one to scripts/prove/faults.ts.");
  return [{ property, success: "holds" }, { property, rule: "Unreached", success: "is reached" }, ...faults];
}

function failureOf({ rule }: Check, outcome: Outcome): string | undefined {
  if (outcome.kind === "unfinished") return outcome.why;
  if (outcome.kind === "proved") return rule && "there is no counterexample";
  if (rule !== undefined && outcome.rules.includes(rule)) return undefined;
  return `a counterexample breaks ${outcome.rules.join(" and ") || "the property's own code"}`;
}

/** By parts of their names. One that starts with `!` leaves properties out. */
function choose(words: string[]): Property[] {
  const all = listProperties();
  const matches = ({ contract, name }: Property, word: string): boolean =>
    `${contract}.${name}`.includes(word.replace(/^!/, ""));
  const unknown = words.find((word) => !all.some((property) => matches(property, word)));
  if (unknown !== undefined) {
    throw new UserError(
      `No property's name has ${JSON.stringify(unknown)} in it.`,
      "Give a part of one, such as Cancel or WayOut.",
    );
  }
  const [unwanted, wanted] = [true, false].map((isOut) => words.filter((word) => word.startsWith("!") === isOut));
  const has = (property: Property, list: string[]): boolean => list.some((word) => matches(property, word));
  const chosen = all.filter((property) => (wanted.length === 0 || has(property, wanted)) && !has(property, unwanted));
  if (chosen.length === 0) throw new UserError("That leaves no property to prove.", "Leave fewer out.");
  return chosen;
}

async function main(): Promise<void> {
  const properties = choose(process.argv.slice(2));
  // The longest start first, so that the cores end together.
  const isLong = ({ property, rule }: Check): number =>
    Number(rule === undefined && /Batch|Update|Sponsored/.test(property.name));
  const waiting = properties.flatMap(checksOf).sort((a, b) => isLong(b) - isLong(a));
  const [total, start] = [waiting.length, Date.now()];
  const seconds = (since: number): string => `${Math.round((Date.now() - since) / 1000)} s`;
  const bin = installTools("halmos", join(__dirname, "requirements.txt"));
  await buildProofs();

  const failures: string[] = [];
  const work = async (): Promise<void> => {
    for (let check = waiting.shift(); check !== undefined; check = waiting.shift()) {
      const began = Date.now();
      const outcome = await runHalmos(bin, check);
      const [claim, failure] = [
        `${check.property.contract}.${check.property.name} ${check.success}`,
        failureOf(check, outcome),
      ];
      const paths = outcome.kind === "proved" ? `${outcome.paths} paths, ` : "";
      console.log(`${failure === undefined ? "ok    " : "FAILED"} ${claim} (${paths}${seconds(began)})`);
      if (failure !== undefined) failures.push(`Not shown that ${claim}: ${failure}. See ${outcome.log}`);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));

  console.log(
    `\n${total - failures.length} of ${total} checks of ${properties.length} properties passed in ${seconds(start)}.`,
  );
  for (const failure of failures) console.error(failure);
  if (failures.length > 0) process.exitCode = 1;
}

process.on("exit", stopHalmos);
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));

main().catch((error: unknown) => {
  console.error(error instanceof UserError ? `${error.message} ${error.remedy}` : messageOf(error));
  process.exit(1);
});

import { Presets, SingleBar } from "cli-progress";
import { buildCore, coreFiles, readSources } from "../instrumented/build";
import { CoreSuite, runCheck } from "../instrumented/suite";
import { type Mutant, buildSchema } from "./schema";
import { EXPLAINED_SURVIVORS } from "./survivors";
import { NO_MUTANT, REPORT_REACHED, type SwitchTo, installSwitch, onMutantReached } from "./switch";

/** The ids of the mutants that each test reaches, by title. */
type Reach = Map<string, Set<number>>;

/** Runs the tests with every mutant off, and notes what each reaches. */
async function traceTests(suite: CoreSuite, switchTo: SwitchTo): Promise<Reach> {
  const reach: Reach = new Map();
  let reached = new Set<number>();
  onMutantReached((id) => reached.add(id));
  await switchTo(REPORT_REACHED);
  await suite.runAll((title) => {
    reach.set(title, reached);
    reached = new Set();
  });
  return reach;
}

/** Tries each mutant against the tests that reach it, until one fails. */
async function findSurvivors(suite: CoreSuite, switchTo: SwitchTo, reach: Reach, mutants: Mutant[]): Promise<Mutant[]> {
  const survivors: Mutant[] = [];
  // The test that killed the last mutant is the likeliest to kill its neighbour, so killers move to the front.
  const titles = [...reach.keys()];

  async function findKiller({ id }: Mutant): Promise<string | undefined> {
    await switchTo(id);
    for (const title of titles) if (reach.get(title)?.has(id) && !(await suite.passes(title))) return title;
    return undefined;
  }

  const progress = new SingleBar({ noTTYOutput: true, notTTYSchedule: 30_000 }, Presets.legacy);
  progress.start(mutants.length, 0);
  try {
    for (const mutant of mutants) {
      const killer = await findKiller(mutant);
      progress.increment();
      if (killer === undefined) {
        survivors.push(mutant);
        continue;
      }
      // A test that has come to fail anyway would pass for the killer of everything.
      await switchTo(NO_MUTANT);
      if (!(await suite.passes(killer))) throw new Error(`"${killer}" fails without a mutant, after ${mutant.name}.`);
      titles.unshift(...titles.splice(titles.indexOf(killer), 1));
    }
  } finally {
    progress.stop();
  }
  return survivors;
}

/** Prints the survivors, and says whether they are exactly those that are explained. */
function report(all: Mutant[], tried: Mutant[], survivors: Mutant[]): boolean {
  const includes = (mutants: Mutant[], name: string): boolean => mutants.some((mutant) => mutant.name === name);
  const unexplained = survivors.filter(({ name }) => !(name in EXPLAINED_SURVIVORS));
  const stale = Object.keys(EXPLAINED_SURVIVORS).filter(
    (name) => !includes(all, name) || (includes(tried, name) && !includes(survivors, name)),
  );

  for (const { name, location } of survivors) {
    console.log(`${location}  ${name}\n    ${EXPLAINED_SURVIVORS[name] ?? "UNEXPLAINED"}`);
  }
  for (const name of stale) console.log(`Explained, but no survivor: ${name}`);
  console.log(
    `${tried.length} mutants: ${tried.length - survivors.length} killed, ` +
      `${survivors.length - unexplained.length} explained, ${unexplained.length} unexplained.`,
  );
  if (unexplained.length + stale.length === 0) return true;
  console.error("Add a test for each unexplained survivor, or bring scripts/mutate/survivors.ts up to date.");
  return false;
}

runCheck(async () => {
  const { sources, mutants } = await buildSchema(await readSources(), coreFiles());
  const filters = process.argv.slice(2);
  const matches = ({ name, location }: Mutant, filter: string): boolean =>
    name.includes(filter) || location.endsWith(filter);
  const idle = filters.find((filter) => !mutants.some((mutant) => matches(mutant, filter)));
  if (idle !== undefined) {
    throw new Error(
      `No mutant matches "${idle}". Give part of a name, such as _withdraw, or a line, such as TokenCustody.sol:196.`,
    );
  }
  const chosen = mutants.filter((mutant) => filters.length === 0 || filters.some((filter) => matches(mutant, filter)));

  console.log(`Compiling ${mutants.length} mutants into one build.`);
  const suite = await CoreSuite.load(await buildCore("mutants", sources));
  console.log("Tracing which tests reach which mutants.");
  const switchTo = installSwitch();
  const reach = await traceTests(suite, switchTo);
  return report(mutants, chosen, await findSurvivors(suite, switchTo, reach, chosen));
});

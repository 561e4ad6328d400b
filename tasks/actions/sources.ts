import { resolve } from "node:path";
import { type SourceExport, exportSource } from "../../src/operations/deploy/sources";
import { UserError } from "../../src/errors";
import type { ActionOf } from "../runtime/define-task";
import { TaskFailure, isThisRepository } from "../runtime/run-action";
import type * as defined from "../definitions/deploy";

export const sources: ActionOf<typeof defined.sources> = async (args, context) => {
  const { hre, out } = context;
  if (!isThisRepository(hre)) {
    const remedy =
      "Copy deployments/ into a clone of processor-endpoint, at the version that deployed, and run it there.";
    throw new UserError("sources needs the compiler's output, which the package does not ship.", remedy);
  }
  const network = context.network();
  if (context.throwAway) await network.record("ProcessorEndpoint");
  const { provider } = await network.chain();
  const names = [...network.records.keys()];
  if (names.length === 0) {
    throw new UserError(`Nothing is deployed on network ${network.name}.`, `Run ${context.command("deploy")}`);
  }

  const place = {
    artifacts: hre.artifacts,
    provider,
    directory: resolve(hre.config.paths.root, args.outDir, network.name),
  };
  const contracts: SourceExport[] = [];
  const otherBuilds: string[] = [];
  for (const name of names) {
    const found = await exportSource(place, name, await network.record(name));
    if (found === undefined) {
      otherBuilds.push(name);
      continue;
    }
    contracts.push(found);
    out.line(`${name} at ${found.address}`);
    out.line(`  Contract: ${found.contract}, compiler ${found.compilerVersion}`);
    out.line(`  Standard JSON input: ${found.input}`);
    out.line(`  Constructor arguments: ${found.constructorArgs || "none"}`);
  }
  if (otherBuilds.length === 0) return { contracts, otherBuilds };
  throw new TaskFailure(
    `Other sources than these made ${otherBuilds.join(", ")}.`,
    "For those, check out the commit that deployed them, and run the task again.",
    { contracts, otherBuilds },
  );
};

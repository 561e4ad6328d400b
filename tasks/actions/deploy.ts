import type { DeploymentPlan } from "../../src/operations/deploy/deployer";
import { AwaitingAdmin } from "../../src/operations/deploy/handover";
import { planDeployment } from "../../src/operations/deploy/plan";
import { confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import { deployerOf, runDeployScripts } from "../runtime/deployer";
import { resolutionOf } from "../runtime/live";
import { TaskFailure, isThisRepository } from "../runtime/run-action";
import { formatDuration } from "../../src/input/values";
import { Administration } from "./administration";
import { type DeployFlags, checkFlags, feesOf } from "./deploy-flags";

export { sources } from "./sources";

export async function deploy(args: DeployFlags, context: TaskContext): Promise<object> {
  const { hre, out } = context;
  checkFlags(args, context);
  const { leftOut = {} } = resolutionOf(hre.network.config) ?? {};
  if (leftOut.ZetaRouter !== undefined) throw leftOut.ZetaRouter;
  const chain = await context.chain();
  const fees = await feesOf(args, chain.provider);
  const steps: string[] = [];
  const log = (step: string): void => {
    steps.push(step);
    if (!args.silent) out.line(step);
  };
  let planned = {};
  let gasUsed = 0n;
  const review = async (plan: DeploymentPlan): Promise<void> => {
    const { contracts, holders, gas } = plan;
    planned = { plan: { contracts, holders, gas } };
    if (!args.dryRun && !gas) return;
    showPlan(plan, context);
    if (!args.dryRun)
      await confirmAtTerminal(
        `This will deploy on ${hre.network.name}, for those holders. The deployer cannot take a role back.`,
        args,
      );
  };
  const run = { log, chain, fees, review, onGasUsed: (gas: bigint) => void (gasUsed += gas) };
  const where = { network: hre.network.name, chainId: chain.chainId, dryRun: args.dryRun };
  if (args.dryRun) {
    await runDeployScripts(hre, run, async () =>
      review(await planDeployment(await deployerOf(hre), context.network().settings)),
    );
    out.line("This was a dry run, and nothing was sent.");
    return { ...where, ...planned, steps };
  }

  // This repository's sources are compiled by now. A project that installed the package may have some of its own.
  const noCompile = args.noCompile || isThisRepository(hre);
  // hardhat-deploy knows neither the gas nor the files of this run, so it reports and exports them wrongly.
  const passed = { ...args, noCompile, reportGas: false, export: undefined, exportAll: undefined };
  await runDeployScripts(hre, run, () => context.runSuper(passed)).catch(async (error: unknown) => {
    if (!(error instanceof AwaitingAdmin)) throw error;
    const admin = await Administration.open({ ...args, from: "0" }, context);
    admin.intend({ what: "tie the functions of new contracts to their roles" });
    await admin.hold(error.calls, error.calls[0].purpose === "schedule");
    throw TaskFailure.of(error, { steps, ...(await admin.finish()) });
  });
  // Nothing awaits the admin now, so this removes the batches of an earlier run.
  if (hre.network.live && "plan" in planned)
    await (await Administration.open({ ...args, from: "0" }, context)).finish();
  if (args.export ?? args.exportAll) await hre.run("export", { export: args.export, exportAll: args.exportAll });
  gasUsed += BigInt(hre.deployments.getGasUsed());
  if (args.reportGas) out.line(`Total gas used: ${gasUsed}`);

  const { records } = context.network();
  const [endpoint, accessManager, demoToken] = ["ProcessorEndpoint", "AccessManager", "DemoToken"].map(
    (name) => records.get(name)?.address,
  );
  // --tags can leave out the script that checks the records.
  if (hre.network.live && endpoint !== undefined) await context.record("ProcessorEndpoint");
  if (steps.length === 0) out.line("Everything is deployed already.");
  if (endpoint !== undefined) out.line(`The endpoint is at ${endpoint}.`);
  if (hre.network.live) reportEnd(context, accessManager !== undefined);
  else if (endpoint !== undefined) context.next("deposit --amount 100 --token DEMO");
  return {
    ...where,
    ...planned,
    endpoint,
    accessManager,
    demoToken,
    steps,
    gasUsed: args.reportGas ? gasUsed : undefined,
  };
}

/** As notices, so that whoever is asked sees them under `--json` too. */
function showPlan({ contracts, holders }: DeploymentPlan, context: TaskContext): void {
  const { out } = context;
  const { name, live } = context.network();
  const say = (line: string): void => (out.json ? out.notice(line) : out.line(line));
  say(
    `To deploy on ${name}: ${contracts.join(", ") || "no contract"}${live ? "" : ", and any demo token that is missing"}.`,
  );
  for (const { role, account, delay, hasCode } of holders) {
    const waits = delay > 0 ? `, who waits ${formatDuration(delay)}` : "";
    say(`The ${role} is ${account}${waits}.${hasCode ? "" : " NO CODE"}`);
  }
  if (holders.every(({ hasCode }) => hasCode)) return;
  out.notice(
    `Warning: an address with NO CODE is no multisig on ${name}, but one key, even if it delegates by EIP-7702. Unless somebody has that key, its power is lost.`,
  );
}

function reportEnd(context: TaskContext, hasRoles: boolean): void {
  const { out } = context;
  const { hub, governance, layerZero, zeta, zetaChain } = context.network().settings;
  if (hasRoles && governance !== undefined) out.line("Every role is with its holder. The deployer holds no role.");
  if (layerZero !== undefined) {
    const { owner, delegate } = layerZero;
    const holders = owner && delegate ? `${owner} and ${delegate}` : "those that layerzero.config.ts must name";
    out.notice(
      `The deployer is each new OApp's owner and delegate until wire passes them to ${holders}. Keep its key.`,
    );
  }
  if (hub === undefined && !layerZero && !zeta && !zetaChain) {
    out.line(
      `To register an application, add its --owner and --signer to ${context.command(`app:register --from ${governance?.holders.registrar}`)}`,
    );
    return context.next("roles");
  }
  out.line(`Next, once every network of this hub is deployed: ${context.command("wire")}`);
}

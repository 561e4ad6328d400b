import { AwaitingAdmin } from "../../src/operations/deploy/handover";
import { DELAYED_ROLES, type Role } from "../../src/operations/deploy/roles";
import { UserError } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import { runDeployScripts } from "../runtime/deployer";
import { TaskFailure, isThisRepository } from "../runtime/run-action";
import { formatDuration } from "../../src/input/values";

export { sources } from "./sources";

/** The flags of hardhat-deploy's task that matter here. */
interface Flags {
  silent?: boolean;
  noCompile?: boolean;
  reset?: boolean;
}

export async function deploy(args: Flags, context: TaskContext): Promise<object> {
  const { hre, out } = context;
  if (hre.network.live && args.reset) {
    throw new UserError(
      "--reset would delete the only record of this live network's contracts.",
      `To start afresh, move deployments/${hre.network.name} elsewhere.`,
    );
  }
  const chain = await context.chain();
  const steps: string[] = [];
  const log = (step: string): void => {
    steps.push(step);
    if (!args.silent) out.line(step);
  };
  // This repository's sources are compiled by now. A project that installed the package may have some of its own.
  const noCompile = args.noCompile || isThisRepository(hre);
  await runDeployScripts(hre, { log, chain }, () => context.runSuper({ ...args, noCompile })).catch(
    (error: unknown) => {
      if (!(error instanceof AwaitingAdmin)) throw error;
      for (const { purpose, to, data } of error.calls) out.line(`The ${purpose} call goes to ${to}, with data ${data}`);
      throw new TaskFailure(error.message, error.remedy, { steps, calls: error.calls });
    },
  );

  const { records } = context.network();
  const [endpoint, accessManager, demoToken] = ["ProcessorEndpoint", "AccessManager", "DemoToken"].map(
    (name) => records.get(name)?.address,
  );
  // --tags can leave out the script that checks the records.
  if (hre.network.live && endpoint !== undefined) await context.record("ProcessorEndpoint");
  if (steps.length === 0) out.line("Everything is deployed already.");
  if (endpoint !== undefined) out.line(`The endpoint is at ${endpoint}.`);
  if (hre.network.live) reportHolders(context, accessManager !== undefined);
  else if (endpoint !== undefined) context.next("deposit --amount 100 --token DEMO");
  return { network: hre.network.name, chainId: chain.chainId, endpoint, accessManager, demoToken, steps };
}

function reportHolders(context: TaskContext, hasRoles: boolean): void {
  const { out } = context;
  const { hub, governance, layerZero, zeta, zetaChain } = context.network().settings;
  if (hasRoles && governance !== undefined) {
    for (const [role, holder] of Object.entries(governance.holders)) {
      const delay = DELAYED_ROLES.includes(role as Role)
        ? `, who waits ${formatDuration(governance.upgradeDelay)}`
        : "";
      out.line(`The ${role} is ${holder}${delay}.`);
    }
    out.line("The deployer holds no role.");
  }
  if (layerZero !== undefined) {
    const { owner, delegate } = layerZero;
    const holders = owner && delegate ? `${owner} and ${delegate}` : "those that layerzero.config.ts must name";
    out.notice(
      `The deployer is each new OApp's owner and delegate until wire passes them to ${holders}. Keep its key.`,
    );
  }
  if (hub === undefined && !layerZero && !zeta && !zetaChain) return context.next("app:register");
  out.line(`Next, once every network of this hub is deployed: ${context.command("wire")}`);
}

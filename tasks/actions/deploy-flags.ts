import type { Provider } from "ethers";
import { UserError } from "../../src/errors";
import { quoted } from "../../src/input/text";
import type { Fees } from "../../src/operations/deploy/deployer";
import type * as defined from "../definitions/deploy";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";

type Texts = "gasprice" | "maxfee" | "priorityfee" | "export" | "exportAll" | "tags" | "deployScripts";
type Switches = "silent" | "noCompile" | "reset" | "watch" | "reportGas" | "write" | "tagsRequireAll";

/** The task's own flags, and those that it inherits from hardhat-deploy. */
export type DeployFlags = ArgsOf<typeof defined.deploy.params> &
  Partial<Record<Texts, string> & Record<Switches, boolean>>;

/** Refuses each of hardhat-deploy's flags where it could not be honoured. */
export function checkFlags(args: DeployFlags, { hre, throwAway, out }: TaskContext): void {
  const { live, name } = hre.network;
  const given = Object.fromEntries(Object.entries(args).filter(([, value]) => value !== false));
  const refuse = (names: (Texts | Switches)[], why: string): void => refuseFlags(given, names, why, "Leave it out.");
  if (live && args.reset) {
    throw new UserError(
      "--reset would delete the only record of this live network's contracts.",
      `To start afresh, move deployments/${name} elsewhere.`,
    );
  }
  if (args.write === throwAway) {
    const why = throwAway ? "a throw-away chain has no files" : "the deployment files are the contracts' only record";
    throw new UserError(`--write ${args.write} cannot be honoured: ${why}.`, "Leave it out. --dry-run writes nothing.");
  }
  if (live) refuse(["watch"], "would send to a live network whenever a file changes");
  if (args.watch)
    refuse(["export", "exportAll", "reportGas"], "acts when the run ends, and with --watch it never does");
  if (out.json) refuse(["watch"], "never ends, so it has no JSON to print");
  if (throwAway) refuse(["export", "exportAll"], "reads the deployment files, and a throw-away chain has none");
  if (args.tags === undefined) refuse(["tagsRequireAll"], "needs --tags");
  if (args.gasprice !== undefined) refuse(["maxfee", "priorityfee"], "does not go with --gasprice");
  if (args.dryRun) {
    refuse(
      ["reset", "watch", "export", "exportAll", "reportGas", "tags", "deployScripts"],
      "does not go with --dry-run, which runs no script",
    );
  }
}

/** A fee that is left out follows the node's, within the one that is given. */
export async function feesOf({ gasprice, maxfee, priorityfee }: DeployFlags, provider: Provider): Promise<Fees> {
  const [gasPrice, cap, tip] = [gasprice, maxfee, priorityfee].map((text) => {
    if (text === undefined) return undefined;
    if (/^(\d+|0x[0-9a-f]+)$/i.test(text.trim())) return BigInt(text);
    throw new UserError(`${quoted(text)} is not a price of gas.`, "Give it in wei, such as 3000000000 for 3 gwei.");
  });
  if (cap === undefined && tip === undefined) return gasPrice === undefined ? {} : { gasPrice };

  const node = await provider.getFeeData();
  if (node.maxFeePerGas === null) {
    throw new UserError("This chain has no base fee, so it takes no --maxfee or --priorityfee.", "Give --gasprice.");
  }
  const usualTip = node.maxPriorityFeePerGas ?? 0n;
  const maxPriorityFeePerGas = tip ?? (cap !== undefined && cap < usualTip ? cap : usualTip);
  const maxFeePerGas = cap ?? node.maxFeePerGas - usualTip + maxPriorityFeePerGas;
  if (maxPriorityFeePerGas <= maxFeePerGas) return { maxFeePerGas, maxPriorityFeePerGas };
  throw new UserError("--priorityfee is above --maxfee, which includes it.", "Lower the one, or raise the other.");
}

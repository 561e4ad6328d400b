import { AbiCoder, Interface, type InterfaceAbi } from "ethers";
import { UserError, messageOf } from "../../src/errors";
import { quoted } from "../../src/input/text";
import { sourceOf } from "../../src/operations/deploy/sources";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";

/** The arguments of hardhat-verify's task. Here `address` is a deployment's name, or nothing for all of them. */
export interface VerifyArgs {
  address?: string;
  constructorArgsParams: string[];
  force: boolean;
  listNetworks: boolean;
}

/** Hands deployed contracts to each service that hardhat-verify has enabled, with the arguments in their records. */
export async function verify(args: VerifyArgs, context: TaskContext): Promise<object> {
  const { hre, out } = context;
  const names = chosen(args, context);
  const services = (await hre.run("verify:get-verification-subtasks")) as { label: string; subtaskName: string }[];
  if (hre.config.sourcify.enabled) {
    throw new UserError(
      "Sourcify is enabled, and hardhat-verify knows only its first API, which is reported to be switched off.",
      `Turn it off in the Hardhat config. Sourcify's site takes the files of ${context.command("sources")}`,
    );
  }
  // "Common" only advertises Sourcify.
  const enabled = services.filter(({ label }) => label !== "Common");
  if (enabled.length === 0) {
    throw new UserError("No explorer is enabled.", "Enable etherscan or blockscout in the Hardhat config.");
  }
  if (hre.config.etherscan.enabled && hre.config.etherscan.apiKey === "") {
    throw new UserError("ETHERSCAN_API_KEY is not set.", "Set it in .env or the environment.");
  }

  const { provider } = await context.chain();
  const failed = new Set<string>();
  const fail = (name: string, reason: string): void => {
    failed.add(name);
    out.notice(`${name} is not verified. ${reason}`);
  };
  for (const name of names) {
    const record = await context.record(name);
    const { address } = record;
    out.line(`${name} at ${address}`);
    const contract = await sourceOf({ artifacts: hre.artifacts, provider }, record);
    if (contract === undefined) {
      fail(name, "Other sources than these made it, so check out the commit that deployed it.");
      continue;
    }
    // A proxy's record has its implementation's ABI.
    const { inputs } = new Interface((await hre.artifacts.readArtifact(contract)).abi as InterfaceAbi).deploy;
    const constructorArgsParams = AbiCoder.defaultAbiCoder().decode(inputs, record.constructorArgs).toArray(true);
    for (const { label, subtaskName } of enabled) {
      await hre
        .run(subtaskName, { address, contract, constructorArgsParams, force: args.force })
        .catch((error: unknown) => {
          // An explorer may match a contract with its twin while the plugin submits it.
          if ((error as Error).constructor.name !== "ContractAlreadyVerifiedError")
            fail(name, `${label}: ${messageOf(error)}`);
        });
    }
  }
  if (failed.size > 0) {
    throw new UserError(
      `These are not verified: ${[...failed].join(", ")}.`,
      "Mend the causes above, and run verify again.",
    );
  }
  out.line(`Verified: ${names.join(", ")}.`);
  return { verified: names };
}

function chosen(args: VerifyArgs, context: TaskContext): string[] {
  const remedy = "Leave it out: the deployment files have what is needed.";
  refuseFlags(args, ["constructorArgs", "libraries", "contract"], "goes only with an address", remedy);
  if (args.constructorArgsParams.length > 0) throw new UserError("verify takes one name.", "Give none to verify all.");
  const network = context.network();
  const all = [...network.records.keys()];
  if (all.length === 0) {
    throw new UserError(`Nothing is deployed on network ${network.name}.`, `Run ${context.command("deploy")}`);
  }
  const { address: name } = args;
  if (name === undefined) return all;
  if (all.includes(name)) return all.filter((each) => each === name || each.startsWith(`${name}_`));
  throw new UserError(`Network ${network.name} has no deployment ${quoted(name)}.`, `Give one of ${all.join(", ")}.`);
}

import {
  type ContractFactory,
  Interface,
  type InterfaceAbi,
  type Signer,
  dataSlice,
  getAddress,
  getCreateAddress,
  keccak256,
} from "ethers";
import { implementationOf } from "../../chain/code";
import { nextNonce } from "../../chain/send";
import { canSend } from "../../client/stand-in";
import type { Creation, Deployer } from "../deploy/deployer";
import type { DeploymentRecord, DeploymentRecords } from "../deploy/records";
import { type DeployedNetwork, hasRestarted } from "../deploy/standing";
import { UserError } from "../../errors";
import * as typechain from "../../typechain";
import { type Analysis, layoutConflict } from "./analysis";
import { Authority, type ScheduledCall, type SearchOptions, deployedRecord } from "./authority";
import { analysisOf } from "./build";
import { hasCodeOf } from "./bytecode";
import { type Actor, type Matter, type Progress, advance, cancel, chooseCaller, scheduledFor } from "./delayed-call";
import { type ReturnTerms, returnIn } from "./return-call";

/** The code to upgrade to. */
export interface Build extends Analysis {
  factory: ContractFactory;
}

export interface UpgradeOptions extends SearchOptions {
  /** The name of the proxy's deployment record. */
  name: string;
  /** By default, this package's build of the contract that is behind the proxy. */
  build?: Build;
  /** See `Actor`. */
  accounts?: string[];
  /** Who makes the restricted calls, if not the deployer, who then only pays for new code. */
  signer?: Signer;
  /** Deploys nothing and changes no record. */
  dryRun?: boolean;
}

export interface UpgradeResult extends Progress {
  proxy: string;
  /** The implementation that has this build's code. */
  implementation?: string;
}

export interface UpgradeCheck {
  proxy: string;
  implementation: string;
  matchesBuild: boolean;
  /** Why this build could not replace the implementation, if it could not. */
  obstacle?: string;
  scheduled: (ScheduledCall & { implementation: string; matchesBuild: boolean })[];
  /** Scheduled returns of ownerless funds, which leave the implementation as it is. */
  returns: (ScheduledCall & ReturnTerms)[];
  /** False if the node lacks history, so that more may be scheduled. */
  complete: boolean;
}

interface Plan {
  proxy: DeploymentRecord;
  present: DeploymentRecord;
  build: Build;
  creation: Creation;
  creationCode: string;
}

const UUPS = typechain.UUPSUpgradeable__factory.createInterface();

const upgradeCall = (implementation: string): string =>
  UUPS.encodeFunctionData("upgradeToAndCall", [implementation, "0x"]);

export const actorOf = (deployer: Deployer, { signer = deployer.signer, accounts }: UpgradeOptions): Actor => ({
  signer,
  accounts,
});

/** Where a dry run would deploy the code that its calls need, unless that is `earlier` on the chain already. */
export async function plannedAddress(
  deployer: Deployer,
  earlier: string | undefined,
  { dryRun }: UpgradeOptions,
): Promise<string | undefined> {
  if (earlier !== undefined) return undefined;
  if (!canSend(deployer.signer)) {
    throw new UserError(
      "The new code must be deployed first, and this network has no key to pay with.",
      "Add any funded key. It needs no role.",
    );
  }
  const from = await deployer.signer.getAddress();
  return dryRun ? getCreateAddress({ from, nonce: await nextNonce(deployer.provider, from) }) : undefined;
}

/** Takes the upgrade of any proxy from `deployProxy` as far as it can go now. Run it again to go on. */
export async function upgrade(deployer: Deployer, options: UpgradeOptions): Promise<UpgradeResult> {
  const { name } = options;
  const plan = await planUpgrade(deployer, options);
  const { present, creation, creationCode } = plan;
  const proxy = plan.proxy.address;
  // Someone else, such as a multisig, may have executed an upgrade since the last run.
  if (!options.dryRun) recordAsPresent(deployer, name, plan.proxy, present);
  if (await hasCodeOf(deployer.provider, present.address, creationCode)) {
    return { status: "unchanged", proxy, implementation: present.address };
  }
  const obstacle = obstacleTo(plan);
  if (obstacle !== undefined) throw new UserError(obstacle, "Nothing was sent. Mend the contract and run this again.");

  const recordName = `${name}_Implementation_${keccak256(creationCode).slice(2, 10)}`;
  const authority = await Authority.of(deployer, options);
  const actor = actorOf(deployer, options);
  const earlier = await deployer.find(recordName);
  // If the upgrade cannot go on, say so before paying for an implementation.
  const matter = (): Promise<Matter> => matterOf(authority, deployer.records, name, proxy);
  await chooseCaller(authority, actor, await matter(), earlier && upgradeCall(earlier.address));

  const undeployed = await plannedAddress(deployer, earlier?.address, options);
  const implementation = undeployed ?? (await deployer.deploy(recordName, creation));
  if (!undeployed && !(await hasCodeOf(deployer.provider, implementation, creationCode))) {
    throw new UserError(
      `The code at ${implementation} differs from this build of ${creation.contractName}.`,
      `The proxy is unchanged. To deploy the build again, delete the deployment file ${recordName}.json.`,
    );
  }
  const progress = await advance(authority, actor, await matter(), upgradeCall(implementation));
  if (progress.status === "executed") {
    recordAsPresent(deployer, name, plan.proxy, await deployedRecord(deployer, recordName));
  }
  return { ...progress, proxy, implementation, undeployed };
}

/** Cancels every scheduled upgrade of a proxy, whatever build it leads to. */
export async function cancelUpgrade(deployer: Deployer, options: UpgradeOptions): Promise<UpgradeResult> {
  const { name } = options;
  const { address: proxy } = await proxyRecord(deployer, name);
  const authority = await Authority.of(deployer, options);
  const matter = await matterOf(authority, deployer.records, name, proxy);
  return { ...(await cancel(authority, actorOf(deployer, options), matter)), proxy };
}

/** Compares the present implementation, and any that is scheduled, with the build. It sends and writes nothing. */
export async function checkUpgrade(network: DeployedNetwork, options: UpgradeOptions): Promise<UpgradeCheck> {
  const { provider } = network;
  const proxy = await proxyRecord(network, options.name);
  const implementation = await implementationOf(network.provider, proxy.address);
  const recorded = await findImplementation(network, options.name, implementation);
  // An implementation with no record can still be compared, with the last known constructor arguments.
  const present = recorded ?? (await deployedRecord(network, `${options.name}_Implementation`));
  const plan = await planFrom(proxy, present, options.build);

  const authority = await Authority.of(network, options);
  await authority.search();
  const matter = await matterOf(authority, network.records, options.name, proxy.address);
  const holders = await authority.holdersOf(matter.roleId, options.accounts ?? [], 0);
  const scheduled: UpgradeCheck["scheduled"] = [];
  const returns: UpgradeCheck["returns"] = [];
  for (const call of await scheduledFor(authority, matter, holders)) {
    const terms = await returnIn(provider, call.data, implementation);
    if (terms !== undefined) {
      returns.push({ ...call, ...terms });
      continue;
    }
    const next = addressIn(`0x${call.data.slice(10, 74).padEnd(64, "0")}`);
    // An upgrade that also makes a call does more than install the build.
    const matchesBuild = call.data === upgradeCall(next) && (await hasCodeOf(provider, next, plan.creationCode));
    scheduled.push({ ...call, implementation: next, matchesBuild });
  }
  const matchesBuild = await hasCodeOf(provider, implementation, plan.creationCode);
  const obstacle = recorded ? obstacleTo(plan) : unrecorded(options.name, implementation);
  const complete = authority.isComplete;
  return { proxy: proxy.address, implementation, matchesBuild, obstacle, scheduled, returns, complete };
}

async function planUpgrade(network: DeployedNetwork, { name, build }: UpgradeOptions): Promise<Plan> {
  const proxy = await proxyRecord(network, name);
  const address = await implementationOf(network.provider, proxy.address);
  const present = await findImplementation(network, name, address);
  if (present === undefined) {
    throw new UserError(unrecorded(name, address), "Get the deployment files from whoever made the last upgrade.");
  }
  return planFrom(proxy, present, build);
}

async function planFrom(
  proxy: DeploymentRecord,
  present: DeploymentRecord,
  build: Build = packagedBuild(present.contractName),
): Promise<Plan> {
  const { contractName, constructorArgs } = present;
  const { factory, layout } = build;
  const [before, after] = [new Interface(present.abi as InterfaceAbi), factory.interface].map(
    ({ deploy }) => `(${deploy.inputs.map((input) => input.format()).join(",")})`,
  );
  if (before !== after) {
    throw new UserError(
      `The constructor of ${contractName} took ${before} and now takes ${after}.`,
      "An upgrade reuses the recorded arguments, so keep their types and order.",
    );
  }
  // As plain arrays, because ethers writes to a struct argument, and a decoded one is frozen.
  const args: unknown[] = factory.interface
    .getAbiCoder()
    .decode(factory.interface.deploy.inputs, constructorArgs)
    .toArray(true);
  const { data: creationCode } = await factory.getDeployTransaction(...args);
  return { proxy, present, build, creation: { contractName, factory, args, layout }, creationCode };
}

function packagedBuild(contractName: string): Build {
  const analysis = analysisOf(contractName);
  const factories = typechain as unknown as Record<string, new () => ContractFactory>;
  return { ...analysis, factory: new factories[`${contractName}__factory`]() };
}

function obstacleTo({ present: { contractName, layout }, build }: Plan): string | undefined {
  if (build.unsafe !== undefined) return `This build of ${contractName} is not safe behind a proxy:\n${build.unsafe}`;
  if (layout === undefined) return `The deployment file of ${contractName}'s implementation has no storage layout.`;
  const conflict = layoutConflict(layout, build.layout);
  return conflict && `This build of ${contractName} would misread the proxy's storage:\n${conflict}`;
}

function unrecorded(name: string, address: string): string {
  return `${name} runs the implementation at ${address}, which has no deployment file, so its storage layout is unknown.`;
}

async function proxyRecord(network: DeployedNetwork, name: string): Promise<DeploymentRecord> {
  const { records } = network;
  const proxies = [...records.keys()].flatMap((key) => /^(.+)_Implementation$/.exec(key)?.[1] ?? []);
  if (proxies.length > 0 && !proxies.includes(name)) {
    throw new UserError(`This network has no proxy named ${name}.`, `Choose from: ${proxies.join(", ")}.`);
  }
  return deployedRecord(network, name);
}

const addressIn = (word: string): string => getAddress(dataSlice(word, 12));

/** The records of a proxy's past, present and planned implementations. */
function implementationRecords(records: DeploymentRecords, name: string): DeploymentRecord[] {
  const keys = [...records.keys()].filter((key) => key.startsWith(`${name}_Implementation`));
  return keys.map((key) => records.get(key) as DeploymentRecord);
}

async function findImplementation(
  network: DeployedNetwork,
  name: string,
  address: string,
): Promise<DeploymentRecord | undefined> {
  const found: DeploymentRecord[] = [];
  for (const record of implementationRecords(network.records, name)) {
    if (record.address === address && !(await hasRestarted(network, record))) found.push(record);
  }
  // A creation that was never sent leaves a record whose address a later one takes.
  found.sort((a, b) => b.startBlock - a.startBlock);
  return found.find(({ transactionHash }) => transactionHash !== undefined) ?? found.at(0);
}

function recordAsPresent(
  { records }: Deployer,
  name: string,
  proxy: DeploymentRecord,
  present: DeploymentRecord,
): void {
  if (records.get(`${name}_Implementation`)?.address === present.address) return;
  // The implementation comes last, so that a run that stops in between is repeated.
  records.set(name, { ...proxy, abi: present.abi });
  records.set(`${name}_Implementation`, present);
}

export async function matterOf(
  { manager }: Authority,
  records: DeploymentRecords,
  name: string,
  proxy: string,
): Promise<Matter> {
  const { selector } = UUPS.getFunction("upgradeToAndCall");
  const known = implementationRecords(records, name).map(({ address }) => upgradeCall(address));
  return { target: proxy, prefix: selector, roleId: await manager.getTargetFunctionRole(proxy, selector), known };
}

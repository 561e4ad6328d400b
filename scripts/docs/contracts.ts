import { Fragment, type JsonFragment, type JsonFragmentType } from "ethers";
import type { Artifacts, BuildInfo } from "hardhat/types";
import { blocks, code, heading, linkTo, list, sentence } from "./markdown";

const LOCAL_ONLY = /^contracts\/(test|demo)\//;

/** What all the contracts of a group have alike is listed once, under the first such group. */
const GROUPS: Record<string, string[]> = {
  "Every proxy": ["ProcessorEndpoint", "LayerZeroGateway", "ZetaGateway", "ZetaReceiver", "ZetaRouter"],
  "Every host of remote accounts": ["LayerZeroGateway", "ZetaGateway", "ZetaReceiver", "ZetaRouter"],
  "Every gateway": ["LayerZeroGateway", "ZetaGateway", "ZetaReceiver"],
  "Every LayerZero contract": ["LayerZeroGateway", "LayerZeroSpoke", "SolvencyReader"],
  "Both apps on ZetaChain": ["ZetaGateway", "ZetaRouter"],
  "Every remote account": ["RemoteAccount", "ZetaAccount"],
};

const INTRODUCTION = `Token address zero is ETH. Amounts are in base units, and fees are in wei. The structs are documented in
[Types.sol](../../contracts/interfaces/Types.sol), [ICommittee.sol](../../contracts/interfaces/ICommittee.sol) and
[GatewayTypes.sol](../../contracts/gateways/interfaces/GatewayTypes.sol). What a contract inherits unchanged from
OpenZeppelin or LayerZero is only named here, since they document it. See also the [errors](errors.md), the
[roles](../auditors/security.md#roles) and the [formats](../formats.md).`;

interface NatSpec {
  title?: string;
  notice?: string;
  details?: string;
  params?: Record<string, string>;
  returns?: Record<string, string>;
}
type Docs = NatSpec & Partial<Record<"methods" | "events", Record<string, NatSpec>>>;

interface AstNode {
  id: number;
  name?: string;
  nodes?: AstNode[];
  linearizedBaseContracts?: number[];
}

interface Member {
  kind: "Functions" | "Views" | "Events" | "Inherited";
  text: string;
}

export interface Contract {
  name: string;
  about: string;
  members: Member[];
  abi: JsonFragment[];
}

/** The contracts that can be deployed to a live network, the endpoint first. */
export async function readContracts(artifacts: Artifacts): Promise<Contract[]> {
  const contracts: Contract[] = [];
  for (const qualified of (await artifacts.getAllFullyQualifiedNames()).sort()) {
    if (!qualified.startsWith("contracts/") || LOCAL_ONLY.test(qualified)) continue;
    const { sourceName, contractName: name, abi, bytecode } = await artifacts.readArtifact(qualified);
    if (bytecode === "0x") continue;
    const build = await artifacts.getBuildInfo(qualified);
    if (build === undefined) throw new Error(`${name} has no build info. Run "npx hardhat compile --force".`);
    contracts.push(readContract(build, sourceName, name, abi as JsonFragment[]));
  }
  return contracts.sort((a, b) => Number(b.name === "ProcessorEndpoint") - Number(a.name === "ProcessorEndpoint"));
}

function readContract(build: BuildInfo, source: string, name: string, abi: JsonFragment[]): Contract {
  const { metadata } = build.output.contracts[source][name] as unknown as { metadata: string };
  const { userdoc, devdoc } = (JSON.parse(metadata) as { output: Record<"userdoc" | "devdoc", Docs> }).output;
  const declared = declaredHere(build, name);
  const members = abi
    .filter(({ type }) => type === "function" || type === "event")
    .map((entry): Member => {
      if (!declared.has(entry.name)) return { kind: "Inherited", text: code(entry.name ?? "") };
      const [table, key] = [entry.type === "event" ? "events" : "methods", Fragment.from(entry).format()] as const;
      const natSpec = explain({ ...userdoc[table]?.[key], ...devdoc[table]?.[key] }, entry);
      return { kind: kindOf(entry), text: `${code(signature(entry))}${natSpec && `: ${natSpec}`}` };
    });
  return { name, about: `${explain({ ...userdoc, ...devdoc })} [Source](../../${source}).`, members, abi };
}

/** The names that the contract declares, or inherits from a source of this project. */
function declaredHere({ output }: BuildInfo, name: string): Set<string | undefined> {
  const ours = Object.entries(output.sources).filter(([source]) => source.startsWith("contracts/"));
  const nodes = ours.flatMap(([, { ast }]) => (ast as AstNode).nodes ?? []);
  const bases = nodes.find((node) => node.name === name)?.linearizedBaseContracts ?? [];
  const members = nodes.filter(({ id }) => bases.includes(id)).flatMap((base) => base.nodes ?? []);
  return new Set(members.map((member) => member.name));
}

function kindOf({ type, stateMutability }: JsonFragment): Member["kind"] {
  if (type === "event") return "Events";
  return stateMutability === "view" || stateMutability === "pure" ? "Views" : "Functions";
}

function signature({ name, inputs = [], outputs = [], stateMutability }: JsonFragment): string {
  const parameter = ({ internalType, type, indexed, name }: JsonFragmentType): string =>
    [(internalType ?? type)?.replace(/^(struct|enum|contract) (\w+\.)?/, ""), indexed && "indexed", name]
      .filter(Boolean)
      .join(" ");
  const payable = stateMutability === "payable" ? " payable" : "";
  const returns = outputs.length === 0 ? "" : ` returns (${outputs.map(parameter).join(", ")})`;
  return `${name}(${inputs.map(parameter).join(", ")})${payable}${returns}`;
}

function explain({ title, notice, details, params, returns }: NatSpec, entry: JsonFragment = {}): string {
  const notes = { ...params, ...returns };
  const named = [...(entry.inputs ?? []), ...(entry.outputs ?? [])].map(
    ({ name = "" }) => notes[name] && `${code(name)}: ${notes[name]}`,
  );
  return [title, notice, details, ...named].flatMap((text) => (text ? [sentence(text)] : [])).join(" ");
}

function section(title: string, about: string, members: Member[]): string {
  const of = (kind: Member["kind"]): string[] => members.filter((m) => m.kind === kind).map(({ text }) => text);
  const lists = (["Functions", "Views", "Events"] as const).filter((kind) => of(kind).length > 0);
  return blocks(
    `## ${title}`,
    about,
    ...lists.flatMap((kind) => [`**${kind}**`, list(of(kind))]),
    of("Inherited").length === 0 ? "" : `**Inherited:** ${of("Inherited").join(", ")}.`,
  );
}

export function contractsPage(contracts: Contract[]): string {
  const unlisted = new Map(contracts.map(({ name, members }) => [name, members]));
  const membersOf = (name: string): Member[] => unlisted.get(name) ?? [];
  const has = (members: Member[], { text }: Member): boolean => members.some((member) => member.text === text);

  const shared = Object.entries(GROUPS).map(([title, names]) => {
    const common = membersOf(names[0]).filter((member) => names.every((name) => has(membersOf(name), member)));
    for (const name of names)
      unlisted.set(
        name,
        membersOf(name).filter((member) => !has(common, member)),
      );
    return section(title, `${names.map(linkTo).join(", ")}.`, common);
  });
  const own = contracts
    .filter(({ members }) => members.length > 0)
    .map(({ name, about }) => {
      const groups = Object.keys(GROUPS).filter((title) => GROUPS[title].includes(name));
      const also = groups.length === 0 ? "" : `It also has what is listed under: ${groups.map(linkTo).join(", ")}.`;
      return section(name, blocks(about, also), membersOf(name));
    });
  return blocks(heading("Contracts", "the contracts' ABI and NatSpec"), INTRODUCTION, ...own, ...shared);
}

import { type Sources, parse } from "../instrumented/build";
import { SWITCH_SOURCE } from "./switch";

/** The fields of solc's syntax tree that are read here. Each kind of node has only some. */
interface AstNode {
  id: number;
  nodeType: string;
  src: string;
  name: string;
  kind: string;
  operator: string;
  referencedDeclaration: number;
  condition?: AstNode;
  loopExpression?: AstNode;
  expression: AstNode;
  subExpression: AstNode;
  leftExpression: AstNode;
  rightExpression: AstNode;
  modifierName: AstNode;
  typeDescriptions: { typeString: string };
}

export interface Mutant {
  /** What switches it on. Ids count from 1. */
  id: number;
  /** The function, the change and the code. It stays the same when lines move. */
  name: string;
  /** File and line. */
  location: string;
}

/** Look-ups that also check something, each with the same look-up unchecked. */
const UNCHECKED: Record<string, string> = { _activeApp: "_app", _frozenApp: "_app", _requireQueued: "TypedData.id" };
const OPPOSITE: Record<string, string> = { "+=": "-=", "-=": "+=" };
const SWITCH_FILE = "MutantSwitch.sol";

/** Rewrites `files` so that one build holds all their mutants, each behind a switch that is read at run time. */
export async function buildSchema(
  original: Sources,
  files: string[],
): Promise<{ sources: Sources; mutants: Mutant[] }> {
  const trees = await parse(original);
  const schema = new Schema();
  const sources: Sources = { [SWITCH_FILE]: SWITCH_SOURCE };
  // The core goes first, which shows the modifiers that need a twin in OpenZeppelin's files.
  for (const file of new Set([...files, ...Object.keys(original)])) {
    const text = schema.rewrite(file, original[file], trees[file].ast as AstNode, files.includes(file));
    sources[file] = text === original[file] ? text : `${text}\nimport "${SWITCH_FILE}";\n`;
  }
  return { sources, mutants: schema.mutants };
}

class Schema {
  readonly mutants: Mutant[] = [];
  private readonly usedModifiers = new Set<number>();
  private file = "";
  /** solc counts positions in bytes. */
  private source = Buffer.alloc(0);
  private mutating = false;
  private contract = "";
  private scope = "";

  rewrite(file: string, text: string, tree: AstNode, mutating: boolean): string {
    this.file = file;
    this.source = Buffer.from(text);
    this.mutating = mutating;
    const [start, end] = range(tree);
    const rewritten = this.slice(0, start) + this.render(tree, tree) + this.slice(end, this.source.length);
    // The switch is chain state, which a pure function may not read.
    return mutating ? rewritten.replace(/\bpure\b/g, "view") : rewritten;
  }

  private render(node: AstNode, parent: AstNode): string {
    if (node.nodeType === "ContractDefinition") this.contract = node.name;
    const isModifier = node.nodeType === "ModifierDefinition";
    if (isModifier || node.nodeType === "FunctionDefinition") this.scope = `${this.contract}.${node.name || node.kind}`;

    let [position] = range(node);
    let text = "";
    for (const child of children(node)) {
      text += this.slice(position, range(child)[0]) + this.render(child, node);
      position = range(child)[1];
    }
    text += this.slice(position, range(node)[1]);

    // The core's own modifiers are defined before they are used.
    if (isModifier && (this.mutating || this.usedModifiers.has(node.id)))
      return `${text}\n${twinOfModifier(node, text)}`;
    if (!this.mutating) return text;
    text = this.mutate(node, parent, text);
    if (!isCondition(node, parent)) return text;
    const id = this.add(node, "invert");
    this.add(node, "never");
    this.add(node, "always");
    return `mutateCondition(${text}, ${id})`;
  }

  private mutate(node: AstNode, parent: AstNode, text: string): string {
    switch (node.nodeType) {
      case "ExpressionStatement":
        if (node === parent.loopExpression || setsStoragePointer(node)) return text;
        return this.removable(node, this.reversible(node, text));
      case "EmitStatement":
        return this.removable(node, text);
      case "RevertStatement":
        // Directly under an `if`, it is removed by making the condition never hold.
        return parent.nodeType === "Block" ? this.removable(node, text) : text;
      case "WhileStatement":
        return `uint256 gas${node.id} = gasleft(); ${text.replace("(", `(failIfEndless(gas${node.id}) && `)}`;
      case "ModifierInvocation":
        this.usedModifiers.add(node.modifierName.referencedDeclaration);
        return `${text}Unless(${this.add(node, "remove")})`;
      case "BinaryOperation": {
        if (!["<", "<=", ">", ">="].includes(node.operator)) return text;
        const tie = `${this.original(node.leftExpression)} == ${this.original(node.rightExpression)}`;
        return `((${text}) != (${tie} && mutantOn(${this.add(node, "off by one")})))`;
      }
      case "UnaryOperation":
        if (node.operator !== "++" || parent.nodeType === "ExpressionStatement") return text;
        return `(mutantOn(${this.add(node, "no increment")}) ? ${this.original(node.subExpression)} : ${text})`;
      case "FunctionCall": {
        const { name } = node.expression;
        if (!Object.hasOwn(UNCHECKED, name) || parent.nodeType === "ExpressionStatement") return text;
        const unchecked = this.original(node).replace(name, UNCHECKED[name]);
        return `(mutantOn(${this.add(node, "unchecked")}) ? ${unchecked} : ${text})`;
      }
      default:
        return text;
    }
  }

  private removable(statement: AstNode, text: string): string {
    return `if (mutantOn(${this.add(statement, "remove")})) {} else ${text}`;
  }

  private reversible(statement: AstNode, text: string): string {
    const { operator } = statement.expression;
    if (!Object.hasOwn(OPPOSITE, operator)) return text;
    const reversed = this.original(statement).replace(operator, OPPOSITE[operator]);
    return `if (mutantOn(${this.add(statement, "reverse")})) ${reversed}; else ${text}`;
  }

  private add(node: AstNode, change: string): number {
    const code = this.original(node)
      .replace(/\s+/g, " ")
      .replace(/^(emit \w+).*/, "$1");
    const plain = `${this.scope}: ${change}: ${code}`;
    const earlier = this.mutants.filter(({ name }) => name === plain || name.startsWith(`${plain} #`)).length;
    const id = this.mutants.length + 1;
    this.mutants.push({
      id,
      name: earlier === 0 ? plain : `${plain} #${earlier + 1}`,
      location: `${this.file}:${this.slice(0, range(node)[0]).split("\n").length}`,
    });
    return id;
  }

  private original(node: AstNode): string {
    return this.slice(...range(node));
  }

  private slice(start: number, end: number): string {
    return this.source.toString("utf8", start, end);
  }
}

/** A modifier cannot be skipped from outside, and its body may use private members, so the twin goes beside it. */
function twinOfModifier({ name }: AstNode, text: string): string {
  return `modifier ${name}Unless(uint256 mutant) { if (mutantOn(mutant)) { _; } else ${text.slice(text.indexOf("{"))} }`;
}

/** Whether a node decides a branch or a loop, or is one side of `&&` or `||`. */
function isCondition(node: AstNode, parent: AstNode): boolean {
  return node === parent.condition || ["&&", "||"].includes(parent.operator);
}

/** The compiler refuses a storage pointer that might stay unset. */
function setsStoragePointer({ expression }: AstNode): boolean {
  return expression.nodeType === "Assignment" && expression.typeDescriptions.typeString.endsWith("storage pointer");
}

function range({ src }: AstNode): [start: number, end: number] {
  const [start, length] = src.split(":").map(Number);
  return [start, start + length];
}

/** The nodes whose text lies within this one's, in order. Assembly is left as it is. */
function children(node: AstNode): AstNode[] {
  if (node.nodeType === "InlineAssembly") return [];
  const [start, end] = range(node);
  return (Object.values(node).flat() as unknown[])
    .filter((value): value is AstNode => typeof value === "object" && value !== null && "nodeType" in value)
    .filter((child) => range(child)[0] >= start && range(child)[1] <= end && range(child)[0] < range(child)[1])
    .sort((a, b) => range(a)[0] - range(b)[0]);
}

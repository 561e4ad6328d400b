import { join } from "node:path";
import ts from "typescript";

const ROOT = join(__dirname, "../..");

/**
 * The library as TypeScript shows it to a program. `exported` and the result of `membersOf` map a name to the types
 * behind it. For a method `m`, `m()` names its result and `m(0)` its first parameter. `new C()` and `type T` are alike.
 */
export function declarations() {
  const entry = join(ROOT, "src/index.ts");
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const program = ts.createProgram([entry], ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT).options);
  const checker = program.getTypeChecker();

  /** Looks through unions, promises and arrays. */
  function behind(type) {
    if (type.isUnion()) return type.types.flatMap(behind);
    const wraps = checker.isArrayType(type) || type.symbol?.name === "Promise";
    return wraps ? checker.getTypeArguments(type).flatMap(behind) : [type];
  }

  const isPublic = ({ valueDeclaration: node, name }) =>
    !/^(#|__@|prototype$)/.test(name) &&
    !(node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);

  function membersOf(types) {
    const members = new Map();
    const add = (name, type) => members.set(name, [...new Set([...(members.get(name) ?? []), ...behind(type)])]);
    const addCall = (name, signature) => {
      add(`${name}()`, signature.getReturnType());
      signature.parameters.forEach((parameter, i) => add(`${name}(${i})`, checker.getTypeOfSymbol(parameter)));
    };
    for (const property of types.flatMap((type) => type.getProperties()).filter(isPublic)) {
      const type = checker.getTypeOfSymbol(property).getNonNullableType();
      add(property.name, type);
      for (const signature of type.getCallSignatures()) addCall(property.name, signature);
      for (const signature of type.getConstructSignatures()) {
        if (isPublic({ valueDeclaration: signature.declaration, name: "" })) addCall(`new ${property.name}`, signature);
      }
    }
    return members;
  }

  const index = checker.getSymbolAtLocation(program.getSourceFile(entry));
  const exported = membersOf([checker.getTypeOfSymbol(index)]);
  for (const symbol of checker.getExportsOfModule(index)) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    if (target.flags & ts.SymbolFlags.Type)
      exported.set(`type ${symbol.name}`, behind(checker.getDeclaredTypeOfSymbol(target)));
  }
  return { exported, membersOf };
}

/**
 * The paths from the library's exports that led somewhere in release 1, and no longer do.
 * @param shapes Each shape's members, with the shape of each that is one of ours. Shapes are matched by where they are
 * reached, so a class that is not exported may move or change its name.
 */
export function lostMembers(shapes) {
  const { exported, membersOf } = declarations();
  const [lost, seen] = [[], new Set()];
  const pending = [["", "index", exported]];
  for (const [path, shape, members] of pending) {
    for (const [name, next] of Object.entries(shapes[shape])) {
      const types = members.get(name);
      if (types === undefined) lost.push(path + name);
      if (types === undefined || next === null) continue;
      const visit = [next, ...types.map(({ id }) => id)].join();
      if (!seen.has(visit)) pending.push([`${path}${name}.`, next, membersOf(types)]);
      seen.add(visit);
    }
  }
  return lost;
}

import { join, relative } from "node:path";
import ts from "typescript";

const ROOT = join(__dirname, "../..");
const ENTRIES = { index: "src/index.ts", client: "src/browser.ts", testing: "src/testing/index.ts" };

let declared;

/**
 * The library as TypeScript shows it to a program. Each of `entries` and the result of `membersOf` map a name to the types
 * behind it. For a method `m`, `m()` names its result and `m(0)` its first parameter. `new C()` and `type T` are alike.
 */
function declarations() {
  const files = Object.values(ENTRIES).map((file) => join(ROOT, file));
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const program = ts.createProgram(files, ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT).options);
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

  function exportsOf(file) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    const exported = membersOf([checker.getTypeOfSymbol(module)]);
    for (const symbol of checker.getExportsOfModule(module)) {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      if (target.flags & ts.SymbolFlags.Type)
        exported.set(`type ${symbol.name}`, behind(checker.getDeclaredTypeOfSymbol(target)));
    }
    return exported;
  }
  return { entries: Object.keys(ENTRIES).map((name, i) => [name, exportsOf(files[i])]), membersOf };
}

/**
 * What `lostMembers` takes, for this build. It follows members into our own types, but not into a class that no entry
 * point exports: a program cannot name that, and only the member that leads to it is held.
 */
export function shapes() {
  const { entries, membersOf } = (declared ??= declarations());
  const exported = new Set(entries.flatMap(([, members]) => [...members.values()].flat()));
  const isOwn = ({ name, declarations }) =>
    name !== "prototype" &&
    declarations?.some((node) => /^src.(?!typechain)/.test(relative(ROOT, node.getSourceFile().fileName)));
  const isHeld = (type) =>
    (exported.has(type) || !(type.symbol?.flags & ts.SymbolFlags.Class)) && type.getProperties().some(isOwn);

  const [found, names, pending] = [{}, new Map(), [...entries]];
  for (const [shape, members] of pending) {
    found[shape] = {};
    for (const [name, types] of members) {
      const held = types.filter(isHeld);
      const key = held.map(({ id }) => id).join();
      if (held.length > 0 && !names.has(key)) {
        names.set(key, shape === "index" ? name : `${shape}.${name}`);
        pending.push([names.get(key), membersOf(held)]);
      }
      found[shape][name] = names.get(key) ?? null;
    }
  }
  return found;
}

/**
 * The paths from the library's exports that led somewhere in a release, and no longer do.
 * @param shapes Each shape's members, with the shape of each that is one of ours. Shapes are matched by where they are
 * reached, so a class that is not exported may move or change its name.
 */
export function lostMembers(shapes) {
  const { entries, membersOf } = (declared ??= declarations());
  const [lost, seen] = [[], new Set()];
  const pending = entries.filter(([name]) => name in shapes).map(([name, members]) => [`${name}: `, name, members]);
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

// AssemblyScript to a guest. The bytes hang on the sources' text and this package's version, and on nothing else.
import { statSync } from "node:fs";
import { dirname, join, posix, relative, resolve } from "node:path";
import { sha256 } from "ethers";
import { UserError, messageOf } from "../errors";
import { MAX_LIMITS } from "../protocol/manifest";
import { Guest } from "../host/wasm/guest";
import { refuseInitializer } from "../host/wasm/sections";
import { readTextFile } from "../input/files";
import { type Binaryen, type BinaryenModule, type Message, loadCompiler } from "./asc";
import type { GuestMap } from "./source-map";

export interface Build {
  module: Uint8Array;
  /** SHA-256 of the module, as a manifest names it. */
  hash: string;
  map: GuestMap;
  /** The compiler's name and version. */
  compiler: string;
  warnings: Diagnostic[];
}

export interface Diagnostic {
  /** `file:line:column: message` */
  summary: string;
  /** The line of source, and a line that points into it. */
  excerpt: string[];
}

export class CompileError extends UserError {
  override readonly name = "CompileError";

  constructor(readonly diagnostics: Diagnostic[]) {
    const more = diagnostics.length > 1 ? ` (the first of ${diagnostics.length} errors)` : "";
    super(`The guest does not compile: ${diagnostics[0].summary}${more}`, "Mend the source, and build it again.");
  }
}

const SDK = "processor-endpoint/guest";
// File names reach the module, so the compiler knows the source by one that never changes. Its folder is deep, since
// an import may climb out of it and come back.
const FOLDER = "~/".repeat(12);
const [ENTRY, PRELUDE, OUTPUT, MAP] = [`${FOLDER}~guest.ts`, "~prelude.ts", "guest.wasm", "guest.map"];
const FLAGS = [
  ...["--runtime", "stub", "--optimizeLevel", "3", "--shrinkLevel", "1"],
  ...["--use", `abort=~lib/${SDK}/fail/abort`, "--outFile", OUTPUT, "--sourceMap", MAP],
];
const [WARNING, ERROR] = [2, 3];
/** The custom section that names the map: its kind and size, then two names, each after its length. */
const MAP_SECTION_BYTES = 4 + "sourceMappingURL".length + MAP.length;

/** Compiles a guest, and refuses a module that could not be registered. */
export async function buildGuest(source: string): Promise<Build> {
  const entry = resolve(source);
  if (!isFile(entry) || !entry.endsWith(".ts")) {
    const fault = isFile(entry) ? `${source} is not AssemblyScript` : `There is no file ${entry}`;
    throw new UserError(`${fault}.`, "Give the path of the guest's .ts file.");
  }
  const asc = await loadCompiler();
  const sources = new Sources(entry, asc.libraryFiles);
  const written = new Map<string, string | Uint8Array>();
  const reported: Message[] = [];
  const { error } = await asc.main([PRELUDE, ENTRY, "--baseDir", dirname(entry), ...FLAGS], {
    readFile: (name) => sources.read(name),
    writeFile: (name, content) => void written.set(name, content),
    reportDiagnostic: (diagnostic) => void reported.push(diagnostic),
    transforms: [KeepingCalls],
  });
  const diagnostics = (kind: number): Diagnostic[] =>
    reported.filter(({ category }) => category === kind).map((each) => sources.describe(each));
  if (error !== null) {
    const errors = diagnostics(ERROR);
    throw new CompileError(errors.length > 0 ? errors : [{ summary: messageOf(error), excerpt: [] }]);
  }

  const module = (written.get(OUTPUT) as Uint8Array).slice(0, -MAP_SECTION_BYTES);
  refuseInitializer(module);
  const guest = new Guest(module, MAX_LIMITS);
  const warnings = diagnostics(WARNING);
  if (guest.query === undefined && exportsOf(module).includes("query")) {
    const fault = 'the guest has no queries, since its "query" is not a function that takes and returns nothing';
    warnings.push({ summary: `${relative(".", entry)}: ${fault}`, excerpt: [] });
  }
  const hash = sha256(module);
  const raw = JSON.parse(written.get(MAP) as string) as GuestMap;
  const map = {
    ...raw,
    sourceRoot: "",
    sources: raw.sources.map((name) => sources.pathOf(name)),
    ignoreList: raw.sources.flatMap((name, i) => (name.startsWith("~lib/") ? [i] : [])),
    x_moduleHash: hash,
  };
  return { module, hash, map, compiler: `AssemblyScript ${asc.version}`, warnings };
}

const exportsOf = (module: Uint8Array<ArrayBuffer>): string[] =>
  WebAssembly.Module.exports(new WebAssembly.Module(module)).map(({ name }) => name);

/** An inlined function has no frame, so a failure in it would not tell the line that called. Fields cannot fail. */
class KeepingCalls {
  declare binaryen: Binaryen;

  afterCompile(module: BinaryenModule): void {
    for (let i = 0; i < module.getNumFunctions(); i++) {
      const { name } = this.binaryen.getFunctionInfo(module.getFunctionByIndex(i));
      if (/#[gs]et:|^~lib\/rt\//.test(name)) continue;
      this.binaryen.setPassArgument("no-inline", name);
      module.runPasses(["no-inline"]);
    }
    this.binaryen.setPassArgument("no-inline", null);
    // The call that an `assert` makes has no place of its own.
    module.runPasses(["propagate-debug-locs"]);
  }
}

const isFile = (path: string): boolean => {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
};

/** The files as the compiler sees them: by names from the source's folder, with one kind of line end. */
class Sources {
  private readonly sdk = join(dirname(require.resolve("processor-endpoint/package.json")), "guest");
  private readonly names = new Map<string, string>();

  constructor(
    private readonly entry: string,
    private readonly library: Record<string, string>,
  ) {}

  /** The standard library has no files, so it keeps its names. */
  pathOf(name: string): string {
    if (name === ENTRY) return this.entry;
    const inSdk = new RegExp(`(?:^~lib|(?:^|/)node_modules)/${SDK}(/.*)$`).exec(name.replaceAll("\\", "/"));
    if (inSdk !== null) return join(this.sdk, inSdk[1]);
    if (name.startsWith("~lib/")) return name;
    return resolve(dirname(this.entry), name.startsWith("~/") ? posix.relative(FOLDER, name) : name);
  }

  read(name: string): string | null {
    if (name === PRELUDE) return `import "${SDK}/fail";`;
    if (name.startsWith("~lib/") && !name.startsWith(`~lib/${SDK}/`)) return this.library[name.slice(5, -3)] ?? null;
    const path = this.pathOf(name);
    // Any other file would be an asconfig.json.
    if (!path.endsWith(".ts") || !isFile(path)) return null;
    // A file that is reached by two names must not become two, each with its own variables.
    const first = this.names.get(path) ?? name;
    this.names.set(path, first);
    if (first !== name && [first, name].every((each) => each.startsWith("~/"))) {
      return `export * from "./${posix.relative(posix.dirname(name), first).slice(0, -3)}";`;
    }
    return readTextFile(path).replace(/\r\n?/g, "\n");
  }

  describe({ message, range }: Message): Diagnostic {
    const text = range && this.read(range.source.normalizedPath);
    if (range === null || text === null) return { summary: message, excerpt: [] };
    const before = text.slice(0, range.start).split("\n");
    const [line, indent] = [before.length, before[before.length - 1]];
    return {
      summary: `${relative(".", this.pathOf(range.source.normalizedPath))}:${line}:${indent.length + 1}: ${message}`,
      excerpt: [text.split("\n")[line - 1], `${indent.replace(/\S/g, " ")}^`],
    };
  }
}

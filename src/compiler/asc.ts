// The part of AssemblyScript's compiler that is used. Its own declarations would replace Node's type of `require`.
import { pathToFileURL } from "node:url";

export interface Message {
  category: number;
  message: string;
  range: { start: number; source: { normalizedPath: string } } | null;
}

export interface Binaryen {
  getFunctionInfo(ref: number): { name: string };
  setPassArgument(name: string, value: string | null): void;
}

export interface BinaryenModule {
  getNumFunctions(): number;
  getFunctionByIndex(index: number): number;
  runPasses(passes: string[]): void;
}

interface Hooks {
  readFile(name: string): string | null;
  writeFile(name: string, content: string | Uint8Array): void;
  reportDiagnostic(message: Message): void;
  transforms: (new () => { afterCompile(module: BinaryenModule): void })[];
}

interface Compiler {
  version: string;
  libraryFiles: Record<string, string>;
  main(args: string[], hooks: Hooks): Promise<{ error: Error | null }>;
}

/** It is an ES module that awaits as it loads, and TypeScript would turn `import()` into `require`. */
export function loadCompiler(): Promise<Compiler> {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  const load = new Function("url", "return import(url)") as (url: string) => Promise<Compiler>;
  return load(pathToFileURL(require.resolve("assemblyscript/dist/asc.js")).href);
}

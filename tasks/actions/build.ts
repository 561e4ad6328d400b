import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CompileError, type Diagnostic, buildGuest } from "../../src/compiler/compile";
import { mapFileOf, writeMap } from "../../src/compiler/source-map";
import { UserError, messageOf } from "../../src/errors";
import type * as defined from "../definitions/build";
import { shellWord } from "../runtime/common-flags";
import type { ActionOf } from "../runtime/define-task";

export const build: ActionOf<typeof defined.build> = async ({ source, out: file }, context) => {
  const { out } = context;
  if (file.trim() === "" || /\.[cm]?[jt]s$/i.test(file)) {
    throw new UserError(`--out "${file}" is no name for a module.`, "Give one that ends in .wasm.");
  }
  const show = (kind: string, diagnostics: Diagnostic[]): void => {
    for (const { summary, excerpt } of diagnostics) {
      for (const line of [`${kind} at ${summary}`, ...excerpt.map((text) => `  ${text}`)]) out.notice(line);
    }
  };
  const { module, hash, map, compiler, warnings } = await buildGuest(source).catch((error: unknown) => {
    if (error instanceof CompileError) show("Error", error.diagnostics);
    throw error;
  });
  show("Warning", warnings);

  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, module);
    writeMap(file, map);
  } catch (error) {
    throw new UserError(`${file} cannot be written: ${messageOf(error)}`, "Give another --out.", { cause: error });
  }
  out.line(`Wrote ${file}, ${module.length.toLocaleString("en-US")} bytes, with ${compiler}.`);
  out.line(`Its SHA-256 is ${hash}.`);
  context.next(`app:register --wasm ${shellWord(file)}`);
  return { file, sourceMap: mapFileOf(file), size: module.length, hash, compiler };
};

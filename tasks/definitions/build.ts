import { definition, required } from "../runtime/define-task";

export const build = definition("app:build", "Compiles an AssemblyScript guest, reproducibly. Needs no chain", {
  source: required("The guest's .ts file"),
  out: required("The .wasm file to write. Its source map goes beside it"),
});

import { adminParams, requestParams, yes } from "../params";
import { definition, flag, optional } from "../runtime/define-task";

export const upgrade = definition(
  "app:upgrade",
  "Announces an application's new code, and puts it on chain. Safe to rerun",
  {
    wasm: optional("The new WebAssembly module. Once the owner has announced it, anyone can supply what is missing"),
    retract: flag("Take back the code that is announced, unless it is in force already"),
    ...requestParams,
    ...adminParams,
    yes,
  },
);

import { definition, optional, required, withDefault } from "../runtime/define-task";

export const trace = definition("app:trace", "Runs one request again, and shows its calls, its fuel and how it ended", {
  request: required("The id of a request, of a bundle or of a message"),
  app: optional("The application's id (default: the request's own, or 1 for a message)"),
  module: optional(
    "The application's .js, .ts or .wasm file, if its code is not on chain. A guest's source map shows where it failed",
  ),
  secretFile: optional("A confidential application's secret, in the file that it was registered with"),
  limit: withDefault("The most calls to show: the first half and the last", "200"),
});

// `processor-endpoint/testing`: an application's requests and queries with no chain.
export { type Build, CompileError, buildGuest } from "../compiler/compile";
export { TestApplication } from "./test-application";
export type {
  TestGrant,
  TestOptions,
  TestOutcome,
  TestQuery,
  TestQueryOutcome,
  TestRequest,
  TestRevocation,
} from "./types";

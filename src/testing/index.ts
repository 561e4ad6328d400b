// `processor-endpoint/testing`: an application's requests and queries with no chain.
export { type Build, CompileError, buildGuest } from "../compiler/compile";
export {
  TestApplication,
  type TestOptions,
  type TestOutcome,
  type TestQuery,
  type TestQueryOutcome,
  type TestRequest,
} from "./test-application";

// `processor-endpoint/testing`: an application's requests with no chain.
export { type Build, CompileError, buildGuest } from "../compiler/compile";
export { TestApplication, type TestOptions, type TestOutcome, type TestRequest } from "./test-application";

import { expect } from "chai";
import hre from "hardhat";
import { UserError } from "../../src/errors";
import { addRoute, defineTask, optional, required } from "../../tasks/runtime/define-task";
import { loadHub } from "../helpers/hub";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("The task framework", () => {
  before(() => {
    defineTask("test:echo", "Echoes", { someText: required("What to echo") }, async ({ someText }, { out }) => {
      console.log("noise from a plugin");
      out.line(someText);
      if (someText === "refuse") throw new UserError("Refused.", "Say something else.");
      if (someText === "crash") throw new TypeError("x is not\na function");
      return { someText, count: 5n };
    });
    addRoute("test:echo", "pigeon", { loft: optional("Where to") }, async ({ someText, loft }) => ({ someText, loft }));
  });
  after(() => delete hre.tasks["test:echo"]);

  it("prints one JSON value with --json, and sends anything else to standard error", async () => {
    const { stdout, ...rest } = await runTask("test:echo", { someText: "hi", json: true });
    expect(JSON.parse(stdout)).to.deep.equal({ formatVersion: 1, someText: "hi", count: "5" });
    expect(rest).to.deep.equal({ stderr: "noise from a plugin\n", exitCode: 0 });
  });

  it("fails with the cause and the remedy, and no stack trace", async () => {
    expect(await runTask("test:echo", { someText: "refuse" })).to.include({
      stderr: "Error: Refused.\nSay something else.\n",
      exitCode: 1,
    });
    expect(await taskError("test:echo", { someText: "crash" })).to.deep.equal({
      cause: "x is not a function",
      remedy: "Add --show-stack-traces to see more.",
    });
  });

  it("reports a missing flag in JSON too", async () => {
    expect(await taskError("test:echo")).to.deep.equal({
      cause: "--some-text is missing.",
      remedy: "Add it. What to echo.",
    });
  });

  it("prints no control characters", async () => {
    expect((await runTask("test:echo", { someText: "\x1b[2J" })).stdout).to.equal("noise from a plugin\n\ufffd[2J\n");
  });

  it("hands --via to its route, and names the routes if there is none", async () => {
    expect(await taskJson("test:echo", { someText: "hi", via: "Pigeon", loft: "north" })).to.deep.equal({
      formatVersion: 1,
      someText: "hi",
      loft: "north",
    });
    expect((await taskError("test:echo", { someText: "hi", via: "owl" })).remedy).to.equal("Give --via pigeon.");
  });

  it("says that the throw-away chain keeps nothing, and names devnet", async () => {
    await loadHub();
    expect((await runTask("solvency")).stderr).to.match(/nothing will be kept\.\n.*npx hardhat devnet/);
  });

  it("sends nothing when deploy is run again", async () => {
    const hub = await loadHub();
    const nonce = await hub.admin.getNonce();
    expect(await taskJson("deploy")).to.deep.include({
      endpoint: hub.endpoint.target,
      demoToken: hub.token.target,
      steps: [],
    });
    expect(await hub.admin.getNonce()).to.equal(nonce);
  });
});

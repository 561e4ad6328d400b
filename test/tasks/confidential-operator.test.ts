import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { createSecretFile, readSecretFile } from "../../src/input/secret-file";
import { decodeManifest } from "../../src/protocol/manifest";
import { loadHub } from "../helpers/hub";
import { assemble, messengerText } from "../helpers/manifests";
import { scratchDirectory } from "../helpers/processor";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("The operator's tasks, for a confidential application", () => {
  const scratch = scratchDirectory();
  const app = "2";
  let hub, secretFile;
  const save = (name, content) => (writeFileSync(join(scratch.path, name), content), join(scratch.path, name));
  const register = (args = {}) => taskJson("app:register", { confidential: true, secretFile, ...args });

  beforeEach(async () => {
    hub = await loadHub();
    secretFile = join(scratch.path, "keys", "secret.json");
  });

  it("register a ledger, settle it and verify it, by the commands that they suggest", async () => {
    const { stdout, stderr } = await runTask("app:register", { confidential: true, secretFile });
    const secret = readSecretFile(secretFile);
    expect(statSync(secretFile).mode & 0o777).to.equal(0o600);
    expect(stderr).to.contain(`Wrote a new secret to ${secretFile}. Back it up`);
    expect(stdout).to.contain("crowds of 16").and.to.contain(`process --watch --app 2 --secret-file ${secretFile}`);
    expect(stdout + stderr).not.to.contain(secret.slice(2));

    const queued = await runTask("deposit", { app, amount: "1", from: "1" });
    expect(queued.stdout).to.contain("add its --secret-file to npx hardhat process --app 2");
    const settled = await runTask("process", { app, secretFile });
    expect(settled.stdout)
      .to.contain("completed: 1 ETH deposited; sealed\n")
      .and.to.contain("balances --app 2 --from 1");
    expect(await taskJson("app:verify", { app, secretFile })).to.include({ verdict: "passed", updates: 1 });
  });

  it("register other code and other crowds, and never write over a secret", async () => {
    const wasm = save("guest.wasm", await assemble(messengerText()));
    const first = decodeManifest((await register({ wasm, crowd: "128" })).config);
    const { stdout, stderr } = await runTask("app:register", { confidential: true, secretFile, javascript: true });
    expect(first.code.kind).to.equal("wasm");
    expect(first.confidential).to.deep.equal({ publicKey: publicKeyOf(readSecretFile(secretFile)), crowdSize: 128 });
    expect(stderr).to.contain("Using the secret in");
    expect(stdout).to.contain(`add your --module to npx hardhat process --watch --app 3 --secret-file ${secretFile}`);
  });

  it("keep the secret of a call that is only printed", async () => {
    const { config } = await register({ dryRun: true });
    expect(decodeManifest(config).confidential.publicKey).to.equal(publicKeyOf(readSecretFile(secretFile)));
    expect(await hub.endpoint.applicationCount()).to.equal(1n);
  });

  it("refuse bad flags before they write or send anything", async () => {
    const confidential = true;
    for (const [args, cause] of [
      [{ secretFile }, "--secret-file needs --confidential"],
      [{ crowd: "4" }, "--crowd needs --confidential"],
      [{ confidential }, "--confidential needs --secret-file"],
      [{ confidential, secretFile, crowd: "0" }, "not a valid size of a crowd"],
      [{ confidential, secretFile, crowd: "129" }, "not a valid size of a crowd"],
      [{ confidential, secretFile, appConfig: "0x07" }, "not a ledger's"],
      [{ confidential, secretFile, wasm: "none.wasm" }, "There is no file"],
      [{ confidential, secretFile: save("empty", "") }, "not a secret file"],
      [{ confidential, secretFile: join(save("plain", ""), "secret.json") }, "cannot be written"],
    ]) {
      expect(JSON.stringify(await taskError("app:register", args))).to.contain(cause);
    }
    expect(existsSync(secretFile)).to.equal(false);
    expect(await hub.endpoint.applicationCount()).to.equal(1n);
  });

  it("stop at a missing or wrong secret, with or without a store, and fail no request", async () => {
    const [other, dataDir] = [join(scratch.path, "other.json"), join(scratch.path, "data")];
    await register();
    createSecretFile(other);
    for (const head of [0n, 1n]) {
      await taskJson("deposit", { app, amount: "1", from: "1" });
      for (const task of ["process", "app:verify"]) {
        for (const [args, cause] of [
          [{ app }, "needs its secret"],
          [{ app, secretFile: other }, "not this application's"],
          [{ app, secretFile: other, watch: true }, "not this application's"],
          [{ app, secretFile: `${other}.gone` }, "There is no secret file"],
          [{ secretFile, dataDir: undefined }, "is not confidential"],
        ]) {
          expect(JSON.stringify(await taskError(task, { dataDir, ...args }))).to.contain(cause);
        }
      }
      expect((await hub.endpoint.getApplication(2n)).head).to.equal(head);
      const { stdout, stderr } = await runTask("process", { app, secretFile, dataDir });
      expect(stdout).to.contain("completed");
      expect(stderr).not.to.contain("Rebuilding");
      expect(readdirSync(dataDir)).to.include("state.mdb");
    }
  });

  it("read a secret as editors save it, and never repeat a damaged one", () => {
    createSecretFile(secretFile);
    const [text, secret] = [readFileSync(secretFile, "utf8"), readSecretFile(secretFile)];
    const digits = secret.slice(2);
    for (const content of [
      `\ufeff${text.replaceAll("\n", "\r\n")}`,
      Buffer.from(`\ufeff${text}`, "utf16le"),
      text.replace(secret, ` ${digits.toUpperCase()} `),
    ]) {
      expect(readSecretFile(save("saved", content))).to.equal(secret);
    }
    for (const content of [text.slice(0, -12), text.replace('"0x', "x"), text.replace("0x", "0x0"), secret, "null"]) {
      expect(() => readSecretFile(save("damaged", content)))
        .to.throw("is not a secret file")
        .and.satisfy((error) => !`${error.stack}${error.remedy}${error.cause}`.includes(digits.slice(0, 8)));
    }
    expect(() => readSecretFile(save("newer", text.replace(": 1", ": 2")))).to.throw("newer format");
    expect(() => readSecretFile(scratch.path)).to.throw("is not a secret file");
  });
});

import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { falseRelay, startRelay, usualAnswer } from "../helpers/relay-route";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";

describe("--via relay", () => {
  let devnet, relay, cacheDir;
  beforeEach(async () => {
    [devnet, cacheDir] = [await loadDevnet(), mkdtempSync(join(tmpdir(), "processor-endpoint-"))];
  });
  afterEach(async () => {
    await relay.stop();
    rmSync(cacheDir, { recursive: true });
  });
  const onHub = (test) => () => onNetwork(devnet, "localhost", test);
  const own = (args) => ({ service: relay.url, cacheDir, ...args });
  const via = (args) => own({ via: "relay", ...args });
  const drain = (index) => devnet.hub.rpc.send("hardhat_setBalance", [devnet.hub.accounts[index], "0x0"]);

  it(
    "lets a user with no ETH deposit, pay and withdraw, and shows it all with the relay gone",
    onHub(async () => {
      relay = await startRelay(devnet, { deposits: true, waitMs: 500 });
      const [, user, payee] = devnet.hub.accounts;
      await Promise.all([drain(1), drain(2)]);
      const deposit = await taskJson("deposit", via({ amount: "10", token: "DEMO", from: "1", wait: true }));
      expect(deposit).to.include({ state: "completed", sender: user, authorization: "permit" });
      const paid = await taskJson("transfer", via({ to: "2", amount: "7", token: "DEMO", from: "1" }));
      expect(paid).to.include({ state: "queued", sender: user, nonce: "0" });
      const over = await taskError("withdraw", via({ amount: "4", token: "DEMO", from: "1" }));
      expect(over.cause).to.include("has 3 DEMO in application 1, counting what the relay holds");
      const { stdout } = await runTask("withdraw", via({ amount: "all", token: "DEMO", from: "2", wait: true }));
      expect(stdout).to.include(`7 DEMO became a claim of ${payee}.`).and.include("Next: npx hardhat claim --payee 2 ");

      await relay.stop();
      relay = await falseRelay((_, response) => void response.destroy());
      const elsewhere = own({ cacheDir: join(cacheDir, "elsewhere") });
      const seen = await taskJson("status", { ...elsewhere, message: paid.messageId });
      expect(seen).to.include({ state: "completed", sender: user });
      for (const args of [elsewhere, own()]) {
        expect(await taskJson("status", { ...args, request: paid.messageId })).to.deep.equal(seen);
      }
      const { messages } = await taskJson("status", own({ request: seen.requestId }));
      expect(messages[0]).to.include({ messageId: paid.messageId, fate: "completed" });

      await drain(0);
      expect((await runTask("balances", own({ account: "2" }))).stdout).to.include(`claim --payee ${payee} --from 3 `);
    }),
  );

  it(
    "refuses bad input, and passes on the relay's refusals",
    onHub(async () => {
      relay = await startRelay(devnet);
      await taskJson("deposit", own({ amount: "1", wait: true }));
      for (const [task, args, cause] of [
        ["transfer", via({ to: devnet.deployment.address, amount: "1" }), /would be lost/],
        ["transfer", via({ to: "1", amount: "1", sponsor: "2" }), /--sponsor does not go with --via relay/],
        ["transfer", via({ to: "1", amount: "1", deadline: "soon" }), /is not a duration/],
        ["transfer", via({ to: "1", amount: "1", deadline: "300d" }), /takes deadlines of up to/],
        ["transfer", own({ to: "1", amount: "1", deadline: "1m" }), /--deadline works only through the relay/],
        ["deposit", via({ amount: "1" }), /cannot deposit ETH/],
        ["deposit", via({ amount: "1", token: "DEMO" }), /takes no deposits/],
        ["request", via({ payload: "0xf000" }), /cannot hold a bundle/],
        ["request", via({ payload: "ff".repeat(16_384) }), /has 16384 bytes/],
        ["request", via({ payload: "0xff" }), /^The relay refused: .*no operation starts with 0xff/],
        ["request", via({ payload: "0xff", from: "9" }), /^The relay refused/],
      ]) {
        expect((await taskError(task, args)).cause).to.match(cause);
      }
    }),
  );

  it(
    "remembers a refused message, and asks a person and warns a script before it is repeated",
    onHub(async () => {
      const refusal = [503, { error: { code: "busy", cause: "Full." } }];
      relay = await falseRelay(({ path, body }) => (body ? refusal : usualAnswer(devnet, path)));
      await taskJson("deposit", own({ amount: "1" }));
      const transfer = { to: "1", amount: "0.5" };
      const { messageId } = JSON.parse((await runTask("transfer", via({ ...transfer, json: true }))).stdout);
      const file = readdirSync(cacheDir).find((name) => name.includes("messages"));
      expect(JSON.parse(readFileSync(join(cacheDir, file), "utf8")).formatVersion).to.equal(1);

      const asked = await atTerminal("no", () => runTask("transfer", own(transfer)));
      expect(asked.stderr).to.include(messageId).and.include("It was not confirmed");
      const { stdout, stderr } = await runTask("transfer", own({ ...transfer, json: true }));
      expect(stderr).to.include(`Warning: You signed the same as message ${messageId}`);
      expect(JSON.parse(stdout)).to.include({ state: "queued" }).and.have.property("warning");
    }),
  );
});

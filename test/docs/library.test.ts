import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { parseEther, sha256 } from "ethers";
import * as library from "../../src";
import { loadDevnet } from "../helpers/devnet";
import { startRelay, withRelay } from "../helpers/relay-route";
import { call, moduleWith } from "../helpers/wasm";

const read = (path) => readFileSync(join(__dirname, "../..", path), "utf8");
const AsyncFunction = (async () => {}).constructor;

/** Runs the first example under a heading, with the library's exports and some more names in scope. */
function runExample(heading, names, result) {
  const [, example] = new RegExp(`## ${heading}\n.*?\`\`\`ts\n(.*?)\`\`\``, "s").exec(
    read("docs/developers/library.md"),
  );
  const scope = { ...library, parseEther, ...names };
  return new AsyncFunction(...Object.keys(scope), `{ ${example} return ${result}; }`)(...Object.values(scope));
}

describe("The library's page", () => {
  it("leaves no export that is neither taught on a page nor marked as deprecated", () => {
    const pages = readdirSync(join(__dirname, "../../docs"), { recursive: true })
      .filter((path) => path.endsWith(".md") && !path.startsWith("reference"))
      .map((path) => read(`docs/${path}`));
    const taught = new Set(
      pages
        .flatMap((page) => page.match(/```[^]*?```|`.*?`/g) ?? [])
        .join()
        .match(/\w+/g),
    );
    const marks = (read("src/deprecated.ts") + read("src/index.ts")).matchAll(/@deprecated .*\n\s*(\w+),/g);
    const deprecated = [...marks].map(([, name]) => name);
    expect(deprecated).to.include("decodeDiff");
    expect(Object.keys(library).filter((name) => !taught.has(name) && !deprecated.includes(name))).to.deep.equal([]);
  });

  it("announces new code with its example", async () => {
    const { deployment, hub } = await loadDevnet();
    const [client, [owner]] = [new library.EndpointClient(deployment, hub.signer()), hub.accounts];
    const [first, module] = [await moduleWith(""), await moduleWith(call("result", 0, 1))];
    const config = library.encodeManifest(library.wasmManifest(first, { upgradeDelay: 8 * 86_400 }));
    await client.admin.register({ owner, signer: owner, feeRecipient: owner, minFee: 0n, config });
    const [hash, [upgrade]] = await runExample("New code", { client, module }, "[hash, upgrades]");
    expect([hash, upgrade.hash, typeof upgrade.from]).to.eql([sha256(first), sha256(module), "bigint"]);
  });

  it("pays by a session key with its example", async () => {
    const devnet = await loadDevnet();
    const { deployment, hub } = devnet;
    const client = new library.EndpointClient(deployment, hub.signer(1));
    await client.ledger().deposit({ amount: parseEther("3") });
    await withRelay(devnet, {}, async (service) => {
      const [, account, to] = hub.accounts;
      const names = { client, deployment, service, account, to, key: hub.signer(7) };
      expect((await runExample("Session keys", names, "stage.follow()")).state).to.equal("completed");
      expect((await client.position(1n, to)).assets[0].settled).to.equal(parseEther("0.25"));
    });
  });

  it("takes a remote account's funds with no bridge, with its example", async () => {
    const { hub, deployment } = await loadDevnet();
    const [client, gatewayAddress] = [
      new library.EndpointClient(deployment, hub.signer(1)),
      hub.addressOf("ZetaReceiver"),
    ];
    const user = { origin: 1n, sender: hub.accounts[1] };
    const account = await new library.GatewayClient(client, gatewayAddress).accountOf(user);
    await hub.signer().sendTransaction({ to: account, value: parseEther("1") });
    const control = await runExample(
      "With no bridge",
      { client, gatewayAddress, ...user },
      "gateway.control({ origin, sender })",
    );
    expect(control).to.include({ tripsStopped: true, nonce: 2n });
    expect(await hub.provider.getBalance(account)).to.equal(0n);
  });

  it("pays a file with its example", async () => {
    const devnet = await loadDevnet();
    const { deployment, hub } = devnet;
    const client = new library.EndpointClient(deployment, hub.signer(1));
    await client.ledger().deposit({ amount: parseEther("3") });
    await withRelay(devnet, {}, async () => {
      const bytes = Buffer.from(`Wallet;Amount\n${hub.accounts[2]};0,5\n${hub.accounts[3]};2\n`);
      const names = { bytes, route: await library.directRoute(client) };
      expect(await runExample("Paying many", names, "[paid, queued, warnings]")).to.eql([2, 0, []]);
      expect((await client.position(1n, hub.accounts[2])).assets[0].settled).to.equal(parseEther("0.5"));
    });
  });

  for (const kind of ["request", "message"]) {
    it(`withdraws and claims with its example, by a ${kind}`, async () => {
      const devnet = await loadDevnet();
      const relay = await startRelay(devnet);
      try {
        const client = new library.EndpointClient(devnet.deployment, devnet.hub.signer(1));
        const { request } = await client.ledger().deposit({ amount: parseEther("3") });
        await client.waitForReceipt(request.id);
        const route = await (kind === "request"
          ? library.directRoute(client)
          : library.routeViaRelay(client, { service: relay.url }));
        const [before] = (await route.account.position(1n)).assets;

        const receipt = await runExample("Routes and receipts", { route }, "stage.receipt");
        expect(receipt).to.include({ kind, state: "completed", sender: route.sender, applicationId: 1n });
        expect(receipt.fee).to.equal(kind === "request" ? request.maxFeeValue : 0n);
        const [after] = (await route.account.position(1n)).assets;
        expect(after).to.include({ settled: 0n, claimable: 0n });
        expect(after.wallet - before.wallet).to.be.closeTo(parseEther("3"), parseEther("0.01"));

        const stranger = new library.EndpointClient(devnet.deployment, devnet.hub.provider);
        const { id, fee, withdrawals } = receipt;
        expect(await stranger.waitForReceipt(id)).to.deep.include({ kind, id, fee, withdrawals, state: "completed" });
      } finally {
        await relay.stop();
      }
    });
  }
});

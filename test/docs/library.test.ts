import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { parseEther } from "ethers";
import * as library from "../../src";
import { loadDevnet } from "../helpers/devnet";
import { startRelay } from "../helpers/relay-route";

const read = (path) => readFileSync(join(__dirname, "../..", path), "utf8");
const AsyncFunction = (async () => {}).constructor;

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

  for (const kind of ["request", "message"]) {
    it(`withdraws and claims with its example, by a ${kind}`, async () => {
      const [, example] = /## Routes and receipts\n.*?```ts\n(.*?)```/s.exec(read("docs/developers/library.md"));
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

        const receipt = await new AsyncFunction("route", "ETH", `${example} return stage.receipt;`)(route, library.ETH);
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

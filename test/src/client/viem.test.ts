import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { createPublicClient, createWalletClient, custom, http, parseEther } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { EndpointClient } from "../../../src/browser";
import { clientOf, failureOf } from "../../helpers/client";
import { API_KEY, HttpFault, faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";
import { HardwareWallet } from "../../helpers/wallets";

const AsyncFunction = (async () => undefined).constructor;

describe("A client of viem's", () => {
  const node = faultyNode();
  let hub, account;
  const withKey = () => clientOf(hub, createWalletClient({ account, transport: http(node.url, { retryCount: 0 }) }));
  beforeEach(async () => {
    [hub, account] = [await loadHub(), privateKeyToAccount(generatePrivateKey())];
    await setBalance(account.address, parseEther("10"));
  });

  it("runs the example of the library's page", async () => {
    const text = readFileSync(join(__dirname, "../../../docs/developers/library.md"), "utf8");
    const [, example] = /## Wallets\n.*?```ts\n(.*?)```/s.exec(text);
    const modules = { "processor-endpoint/client": { EndpointClient }, viem: { createWalletClient, http, parseEther } };
    const body = `${example.replace(/^import (.*) from (.*);$/gm, "const $1 = modules[$2];")} return request;`;
    const run = new AsyncFunction("modules", "deployment", "account", "url", body);
    const request = await run(modules, hub.deployment, account, node.url);
    expect(request).to.include({ sender: account.address, assetAmount: parseEther("1.5") });
    expect(await hub.endpoint.isQueued(request)).to.equal(true);
  });

  it("signs a permit with its key, withdraws and claims", async () => {
    const [client, tokenAddress] = [withKey(), hub.token.target];
    await hub.token.connect(hub.alice).transfer(account.address, 9n);
    expect((await client.ledger().deposit({ tokenAddress, amount: 9n })).authorization).to.equal("permit");
    await client.ledger().withdraw({ tokenAddress, amount: 4n });
    await drain(hub);
    await client.claim();
    expect(await hub.token.balanceOf(account.address)).to.equal(4n);
  });

  it("explains a revert", async () => {
    const failure = await failureOf(withKey().send(hub.endpoint.freeze.populateTransaction(1n)));
    expect(failure.code).to.equal("WrongCaller");
  });

  it("keeps the RPC address out of errors", async () => {
    node.on("eth_call", () => Promise.reject(new HttpFault(400, "block range is too wide")));
    expect(inspect(await failureOf(withKey().application(1n)), { depth: 9 })).not.to.contain(API_KEY);
  });

  it("sends through a browser's wallet, and passes on its refusal", async () => {
    const wallet = await new HardwareWallet().open();
    const client = clientOf(hub, createWalletClient({ transport: custom(wallet, { retryCount: 3, retryDelay: 1 }) }));
    expect((await client.ledger().deposit({ amount: 5n })).request.sender).to.equal(wallet.address);
    wallet.refusal = "Device is locked";
    const { message, fate } = await failureOf(client.ledger().deposit({ amount: 5n }));
    expect([message, fate]).to.deep.equal(["The wallet did not sign, so it was not sent: Device is locked", "notSent"]);
    expect(wallet.asked.filter((method) => method === "eth_sendTransaction")).to.have.length(2);
  });

  it("only reads if it is a public one", async () => {
    const client = clientOf(hub, createPublicClient({ transport: http(node.url) }));
    expect(await client.balances(1n, account.address)).to.deep.equal([]);
    await failureOf(client.ledger().deposit({ amount: 5n }));
    expect(node.count("eth_sendTransaction")).to.equal(0);
  });
});

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { concat, toUtf8Bytes } from "ethers";
import { PlainToken__factory } from "../../src/typechain";
import { HttpFault, RpcFault } from "../../test/helpers/faulty-node";
import { manifestOf, messenger } from "../../test/helpers/manifests";
import { taskJson } from "../../test/helpers/tasks";
import { staged } from "./stage";

const ETH = "0x0000000000000000000000000000000000000000";
const MARKUP = "<img src=x onerror=alert(1)>";

describe("The page, when something is wrong", function () {
  this.timeout(300_000);
  const stage = staged();
  const sent = () => stage().node.count("eth_sendTransaction") + stage().node.count("eth_signTypedData_v4");

  it("refuses amounts and addresses as the tasks do, before anything is signed", async () => {
    const s = stage();
    await s.client(s.alice).ledger().deposit({ tokenAddress: s.demo, amount: 10_000_000n });
    await s.settle();
    await s.visit();
    await s.open(s.alice);
    const misspelt = s.bob.replace(/[A-F]/, (letter) => letter.toLowerCase());
    for (const [kind, amount, to, said] of [
      ["Deposit", "1,500", undefined, "is ambiguous. Write 1500 or 1.500."],
      ["Deposit", "0.0000001", undefined, "more decimals than DEMO"],
      ["Transfer", "11", s.bob, "Use a smaller amount, or write all."],
      ["Transfer", "1", misspelt, "has a wrong checksum"],
      ["Withdraw", "1", s.devnet.deployment.address, "would be lost"],
    ]) {
      await s.draft(kind, amount, { to });
      await s.sees(said, s.dialog);
      if (kind === "Withdraw") await s.inspect("refused");
      await s.press("Close");
    }
    expect(sent()).to.equal(0);
  });

  it("names a wrong network and a rejected signature, and carries on once the wallet is switched", async () => {
    const s = stage();
    await s.visit({ preset: { ...s.preset(), rpc: undefined }, wallet: s.alice });
    s.wallet.chainId = 1n;
    await s.press("Open");
    await s.sees("Your wallet is on chain 1, and the endpoint is on chain 31337.");
    await s.inspect("wrong-network");
    await s.press("Switch the wallet");

    await s.draft("Deposit", "1", { token: ETH });
    await s.sees("Gas", s.dialog);
    s.wallet.rejects = true;
    await s.confirm("Deposit", "You rejected the request in your wallet.");
    await s.press("See the cost");
    await s.sees("Gas", s.dialog);
    Object.assign(s.wallet, { rejects: false, chainId: 10n });
    await s.press("Deposit", s.dialog);
    await s.sees("Your wallet is on chain 10", s.dialog);
    expect(s.wallet.signed).to.deep.equal([]);
    await s.press("Switch the wallet");
    await s.sees("It is sent", s.dialog);
    expect(s.wallet.signed).to.deep.equal(["eth_sendTransaction"]);
  });

  it("names a node that is down, shows no figures meanwhile, and recovers", async () => {
    const s = stage();
    const down = () => Promise.reject(new HttpFault());
    s.node.fault = down;
    const page = await s.visit();
    await s.press("Open");
    await s.sees("The node does not answer. Check that it is running, and its RPC address.");
    s.node.fault = undefined;
    await s.fill("Endpoint's address", s.demo);
    await s.press("Open");
    await s.sees(`There is no endpoint at ${s.demo} on chain 31337.`);
    await s.fill("Endpoint's address", s.devnet.deployment.address);
    await s.open(s.alice);
    await s.holds("DEMO", "Settled", "0");

    s.node.fault = down;
    await page.getByRole("table").waitFor({ state: "detached" });
    await s.sees("The node does not answer.");
    await s.inspect("node-down");
    s.node.fault = undefined;
    await s.holds("DEMO", "Settled", "0");
  });

  it("shows progress through a provider that limits its logs and its rate", async () => {
    const s = stage();
    await s.chain.rpc.send("hardhat_mine", ["0x7530"]);
    await s.client(s.alice).ledger().deposit({ tokenAddress: s.demo, amount: 3_000_000n });
    await s.settle();
    await s.chain.rpc.send("hardhat_mine", ["0x7530"]);
    let [calls, pause] = [0, 500];
    s.node.fault = async ({ method, params }, forward) => {
      if (++calls % 15 === 0) throw new HttpFault(429);
      if (method !== "eth_getLogs") return forward();
      if (params[0].toBlock - params[0].fromBlock >= 1_000)
        throw new RpcFault(-32602, "range is limited to 1000 blocks");
      return sleep(pause).then(() => forward());
    };
    const page = await s.visit();
    await s.open(s.alice);
    await page.getByRole("progressbar").waitFor();
    await s.inspect("reading");
    pause = 0;
    await s.holds("DEMO", "Settled", "3");
  });

  it("keeps a symbol, a reason and a notice as text, and offers no ledger's moves for other code", async () => {
    const s = stage();
    const token = await new PlainToken__factory(s.chain.signer()).deploy(MARKUP);
    await s.client(0).admin.setTokenAllowed(await token.getAddress(), true);
    const applicationId = await s.register(manifestOf());
    await s.client(s.bob).submit({ applicationId, payload: concat([s.alice, toUtf8Bytes(`Notice ${MARKUP}`)]) });
    await s.client(s.alice).submit({ applicationId, payload: "0x01" });
    const application = (request, context) => {
      if (request.payload.length === 1) throw new Error(`Reason ${MARKUP}\u202e`);
      return messenger(request, context);
    };
    await s.settle({ applicationId, application });

    const page = await s.visit();
    await s.open(s.alice, applicationId);
    await s.holds(MARKUP, "Settled", "0");
    await s.sees(`Notice ${MARKUP}`);
    await s.sees(`Reason ${MARKUP}\ufffd`);
    await s.sees("This application is not a ledger");
    expect(await page.locator("img, form").count()).to.equal(0);
    await s.inspect("other-code");
  });

  it("says what a link suggests, contacts nothing unasked, and asks before it signs", async () => {
    const s = stage();
    const { url } = await s.operate();
    const { address } = s.devnet.deployment;
    const query = `?endpoint=${address}&service=${url}&rpc=${url}`;
    const page = await s.visit({ preset: {}, query, wallet: s.alice });
    await s.sees(`The link that you followed suggests the endpoint "${address}" and the service "${url}".`);
    expect(await page.getByLabel("RPC address").inputValue()).to.equal("");
    expect(s.fetched.filter((each) => each.startsWith(url))).to.deep.equal([]);
    await s.press("Open");

    await s.draft("Deposit", "5", { how: "By relay" });
    await s.press("Deposit", s.dialog);
    await s.sees("Do you trust this link?");
    await s.inspect("link");
    await s.press("No, sign nothing");
    await s.sees("Nothing was signed.");
    await s.press("Close");
    expect(s.wallet.signed).to.deep.equal([]);

    await s.press("See the cost");
    await s.press("Deposit", s.dialog);
    await s.press("I have checked it");
    await s.sees("The deposit is settled.");
    await page.reload();
    await s.sees("The link that you followed suggests the endpoint");
  });

  it("works from the files that web --out writes, opened from a folder", async () => {
    const s = stage();
    const folder = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
    s.cleanups.push(() => rmSync(folder, { recursive: true }));
    await s.client(s.alice).ledger().deposit({ tokenAddress: s.demo, amount: 2_000_000n });
    await s.settle();
    await taskJson("web", { out: join(folder, "ipfs/some path") });

    await s.visit({ url: pathToFileURL(join(folder, "ipfs/some path/index.html")).href });
    await s.fill("Endpoint's address", s.devnet.deployment.address);
    await s.fill("RPC address", s.node.url);
    await s.open(s.alice);
    await s.holds("DEMO", "Settled", "2");
  });
});

// A devnet behind the faulty proxy, the page's server, and Chromium.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { source as axeSource } from "axe-core";
import { expect } from "chai";
import { hexlify, randomBytes, toQuantity } from "ethers";
import { chromium } from "playwright-core";
import { EndpointClient } from "../../src/client";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { pageFiles } from "../../src/operations/page/files";
import { PageServer } from "../../src/operations/page/server";
import { Service } from "../../src/processor/service";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { loadDevnet } from "../../test/helpers/devnet";
import { FaultyNode } from "../../test/helpers/faulty-node";

const QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
const VIEWS = [
  ["phone", { width: 360, height: 740 }, "dark"],
  ["desktop", { width: 1100, height: 760 }, "light"],
];

export const LEDGER = encodeLedgerConfig({ acceptAll: true, tokens: [] });

export class Stage {
  /** What is undone after the test, last first. */
  cleanups = [];
  /** Every address that the page asked for, and every error that it did not catch. */
  fetched = [];
  errors = [];

  async start(browser) {
    this.browser = browser;
    this.devnet = await loadDevnet();
    this.chain = this.devnet.hub;
    this.node = await new FaultyNode(this.chain.rpc).start();
    this.cleanups.push(() => this.node.stop());
    [, this.alice, this.bob] = this.chain.accounts;
    this.demo = this.chain.addressOf("DemoToken");
  }

  async stop() {
    for (const cleanup of this.cleanups.splice(0).reverse()) await cleanup();
    expect(this.errors).to.deep.equal([]);
  }

  client = (account) => new EndpointClient(this.devnet.deployment, this.chain.signer(account));

  async register(config, terms = {}) {
    const [owner] = this.chain.accounts;
    const people = { owner, signer: owner, feeRecipient: owner, minFee: 10n ** 14n };
    return (await this.client(0).admin.register({ ...people, config, ...terms })).applicationId;
  }

  async registerConfidential(manifest = { code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config: LEDGER }) {
    const secret = hexlify(randomBytes(32));
    const confidential = { publicKey: publicKeyOf(secret), crowdSize: 16 };
    return { secret, applicationId: await this.register(encodeManifest({ ...manifest, confidential })) };
  }

  async settle(options) {
    const processor = await this.devnet.openProcessor({ pollMs: 1, ...options });
    await processor.drain();
    await processor.close();
  }

  /** A processor with a service and a relay. It returns the service's address, and a way to end all three. */
  async operate(options, port = 0) {
    const processor = await this.devnet.openProcessor({
      pollMs: 50,
      relay: { waitMs: 50, deposits: true },
      ...options,
    });
    const service = await Service.start({ port });
    service.observe(processor);
    const controller = new AbortController();
    const watching = processor.watch({ signal: controller.signal });
    let ended;
    const end = () =>
      (ended ??= (controller.abort(), watching.then(() => Promise.all([processor.close(), service.close()]))));
    this.cleanups.push(end);
    return { url: service.url, end };
  }

  async pass(seconds) {
    await this.chain.rpc.send("evm_increaseTime", [seconds]);
    await this.chain.rpc.send("evm_mine", []);
  }

  preset(services) {
    const { address: endpoint, chainId, startBlock } = this.devnet.deployment;
    const gateways = {
      layerzero: this.chain.addressOf("LayerZeroGateway"),
      zeta: this.chain.addressOf("ZetaReceiver"),
    };
    return { endpoint, chainId: `${chainId}`, startBlock: `${startBlock}`, rpc: this.node.url, services, gateways };
  }

  /** Opens the page in a browser that has kept nothing. `wallet` is the account of one to announce. */
  async visit({ preset, query = "", wallet, url } = {}) {
    if (url === undefined) {
      const server = await PageServer.start(await pageFiles(preset ?? this.preset()), 0);
      this.cleanups.push(() => server.close());
      url = server.url;
    }
    const context = await this.browser.newContext({ viewport: VIEWS[1][1], timezoneId: "UTC" });
    this.cleanups.push(() => context.close());
    const page = (this.page = await context.newPage());
    page.setDefaultTimeout(60_000);
    page.on("request", (request) => this.fetched.push(request.url()));
    page.on("pageerror", (error) => this.errors.push(error.stack));
    if (wallet) await this.#announce(wallet);
    await page.goto(url + query);
    return page;
  }

  /**
   * A wallet that signs through the chain's own accounts. A test sets its fields: `codes` are errors, by method, and
   * `approves` is how many prompts it approves in all.
   */
  async #announce(account) {
    const wallet = (this.wallet = { account, chainId: this.chain.chainId, rejects: false, codes: {}, signed: [] });
    await this.page.exposeFunction("askWallet", async ({ method, params }) => {
      if (wallet.codes[method]) return { error: { code: wallet.codes[method], message: "It failed." } };
      if (/^eth_(requestA|a)ccounts/.test(method)) return { result: [wallet.account] };
      if (method === "eth_chainId") return { result: toQuantity(wallet.chainId) };
      if (method === "wallet_switchEthereumChain") return ((wallet.chainId = BigInt(params[0].chainId)), {});
      if (/^eth_(send|sign)/.test(method)) {
        if (wallet.rejects || wallet.signed.length >= wallet.approves)
          return { error: { code: 4001, message: "User rejected the request." } };
        wallet.signed.push(method);
      }
      return this.chain.rpc.request({ method, params }).then(
        (result) => ({ result }),
        ({ message, data }) => ({ error: { code: -32603, message, data } }),
      );
    });
    await this.page.addInitScript(`{
      const request = async (call) => {
        const { result, error } = await askWallet(call);
        if (error) throw error;
        return result;
      };
      const listeners = (window.walletListeners = {});
      const provider = { request, on: (event, listener) => (listeners[event] = listener) };
      const detail = { info: { uuid: "1", name: "Test wallet", rdns: "test.wallet" }, provider };
      addEventListener("eip6963:requestProvider", () => dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail })));
    }`);
  }

  press = (name, within = this.page) => within.getByRole("button", { name, exact: true }).click();
  fill = (label, text) => this.page.getByLabel(label, { exact: true }).fill(text);
  pick = (name) => this.page.getByRole("radio", { name }).check();
  go = (name) => this.page.getByRole("link", { name, exact: true }).click();
  sees = (text, within = this.page) => within.getByText(text).first().waitFor();
  lacks = async (text, within = this.page) => expect(await within.getByText(text).count(), `${text}`).to.equal(0);
  typed = (label) => this.page.getByLabel(label, { exact: true }).inputValue();
  get dialog() {
    return this.page.getByRole("dialog").first();
  }

  /** Opens an application as one of the node's accounts. */
  async open(account, applicationId = 1n) {
    await this.fill("Application", `${applicationId}`);
    await this.press("Open");
    await this.page.getByRole("button", { name: /^Account/ }).click();
    await this.page.getByLabel("Sign with").selectOption(account);
    await this.press("Show");
  }

  /** Fills in the form, as far as the review. */
  async draft(kind, amount, { token = this.demo, to, how } = {}) {
    await this.pick(kind);
    await this.fill("Amount", amount);
    await this.page.getByLabel("Asset").selectOption(token);
    if (to) await this.fill("To", to);
    if (how) await this.pick(how);
    await this.press("See the cost");
  }

  async confirm(verb, outcome) {
    await this.press(verb, this.dialog);
    await this.sees(outcome, this.dialog);
    await this.press("Close");
  }

  /** Waits until the table has this text for an asset in a place. */
  holds(symbol, place, text) {
    const row = this.page
      .getByRole("row")
      .filter({ has: this.page.getByRole("rowheader", { name: symbol, exact: true }) });
    return row.locator(`[data-label="${place}"]`).getByText(text, { exact: true }).waitFor();
  }

  /** Checks the page as it stands, dark on a phone and light on a desktop. With SCREENSHOTS it saves both there. */
  async inspect(name) {
    const { page } = this;
    await page.evaluate(`window.axe ?? (() => {${axeSource}})()`);
    for (const [view, size, colorScheme] of VIEWS) {
      await page.setViewportSize(size);
      await page.emulateMedia({ colorScheme });
      const { violations } = await page.evaluate("axe.run({ preload: false })");
      const faults = violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html).join(" ")}`);
      expect(faults, `${name} on a ${view}`).to.deep.equal([]);
      expect(await page.evaluate("document.documentElement.scrollWidth"), `${name}'s width`).to.be.at.most(size.width);
      const folder = process.env.SCREENSHOTS;
      const fullPage = (await page.getByRole("dialog").count()) === 0;
      if (folder) await page.screenshot({ path: join(folder, `${name}-${view}.png`), fullPage, caret: "initial" });
    }
  }
}

/** It may have to be installed first, which takes minutes. */
export function launchChromium() {
  const finder = join(__dirname, "../../scripts/ensure-chromium.mjs");
  const executablePath = execFileSync(process.execPath, [finder], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath, args: QUIET });
}

/** Gives each test of a suite a new stage, through the function that it returns. */
export function staged() {
  let browser, stage;
  before(async function () {
    this.timeout(900_000);
    browser = await launchChromium();
  });
  beforeEach(() => (stage = new Stage()).start(browser));
  afterEach(async function () {
    if (this.currentTest.state === "failed") console.log(await stage.page?.locator("body").innerText());
    await stage.stop();
  });
  after(() => browser?.close());
  return () => stage;
}

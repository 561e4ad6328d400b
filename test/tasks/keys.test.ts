import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, encryptKeystoreJsonSync, id, parseEther, verifyMessage, verifyTypedData } from "ethers";
import hre from "hardhat";
import { transact } from "../../src/chain/send";
import { connectNetwork } from "../../src/devnet/hardhat-internals";
import { Chain } from "../../tasks/runtime/chain";
import { addNetworks } from "../../tasks/runtime/config";
import { API_KEY, HttpFault, RpcFault, faultyNode } from "../helpers/faulty-node";
import { loadHub } from "../helpers/hub";
import { actAsSigner, keystoreOf, signerMethods } from "../helpers/keys";
import { drain, recordingLogger, scratchDirectory, until, whileWatching } from "../helpers/processor";
import { submit } from "../helpers/requests";

const [OWN, OTHER] = ["own", "other"].map((name) => new Wallet(id(`${name} key`)));
const NOTE = [{ name: "Notes", chainId: 31337 }, { Note: [{ name: "text", type: "string" }] }, { text: "Déjà vu" }];
const PASSPHRASE = " correct horse ";

describe("A live network's keys", () => {
  const [node, spare, server, scratch] = [faultyNode(), faultyNode(), faultyNode(), scratchDirectory()];
  const { isTTY } = process.stdin;
  let hub;
  beforeEach(async () => {
    hub = await loadHub();
    await setBalance(OWN.address, parseEther("1"));
    process.stdin.isTTY = false;
  });
  afterEach(() => (process.stdin.isTTY = isTTY));

  function configOf(env) {
    const networks = { localhost: hre.config.networks.localhost };
    const config = { ...hre.config, networks, paths: { ...hre.config.paths, root: scratch.path } };
    addNetworks(config, { BASE_RPC_URL: `${node.url},${spare.url}`, ...env });
    networks.base.chainId = 31337;
    return config;
  }
  const connect = (env) => Chain.connect({ network: hre.network, config: configOf(env) }, "base", { pauseMs: 1 });
  const pay = async (chain, from) => transact(chain.provider, chain.signer(from), { to: OTHER.address, value: 1n });
  const paid = () => hre.ethers.provider.getBalance(OTHER.address);
  const failureOf = (work) =>
    work.then(
      () => expect.fail("It passed."),
      (error) => error,
    );
  const write = (file, text) => (writeFileSync(join(scratch.path, file), text), file);
  const serve = (kind) => actAsSigner(server, signerMethods(OWN, node.chain)[kind]);
  const remote = () => ({ MAINNET_DEPLOYER_KEY: `${OWN.address}@${server.url}` });
  const locked = (key) => ({ MAINNET_DEPLOYER_KEY: key, MAINNET_DEPLOYER_KEY_PASSPHRASE: PASSPHRASE });

  for (const [kind, variables] of Object.entries({
    "geth's keystore": () => locked(write("UTC--2026", keystoreOf(OWN, PASSPHRASE, { address: OWN.address.slice(2) }))),
    "Foundry's keystore": () => locked(`./${write("deployer", keystoreOf(OWN, PASSPHRASE))}`),
    "ethers' keystore, pasted": () => locked(encryptKeystoreJsonSync(OWN, PASSPHRASE, { scrypt: { N: 2 } })),
    Web3Signer: () => (serve("Web3Signer"), remote()),
    Frame: () => (serve("Frame"), remote()),
    "a wallet that only sends": () => (serve("a wallet that only sends"), remote()),
  })) {
    it(`send, sign and run a processor through ${kind}`, async () => {
      const chain = await connect(variables());
      expect((await pay(chain)).from).to.equal(OWN.address);
      const signer = chain.signer(OWN.address);
      expect(verifyTypedData(...NOTE, await signer.signTypedData(...NOTE))).to.equal(OWN.address);
      expect(verifyMessage("Hello", await signer.signMessage("Hello"))).to.equal(OWN.address);

      await hub.endpoint.setSigner(1, OWN.address);
      await submit(hub, hub.alice, { amount: 1n });
      const [{ transactionHash }] = await drain(hub, { signer, payer: signer });
      expect((await chain.provider.getTransaction(transactionHash)).from).to.equal(OWN.address);
    });
  }

  it("keep their indexes in a list of every kind, and leave the node's own accounts out", async () => {
    const wallets = [1, 2, 3].map((i) => new Wallet(id(`listed ${i}`)));
    const list = [keystoreOf(OWN, "first"), `${wallets[0].address}@${server.url}`, wallets[1].privateKey];
    const chain = await connect({
      MAINNET_OTHER_KEYS: `${list.join(", ")};${write("last.json", keystoreOf(wallets[2], "rest"))}`,
      MAINNET_OTHER_KEYS_1_PASSPHRASE: "first",
      MAINNET_OTHER_KEYS_PASSPHRASE: "rest",
    });
    const addresses = [OWN, ...wallets].map(({ address }) => address);
    expect(["3", "4", "5", "6"].map((index) => chain.address(index))).to.eql(addresses);
    expect(chain.accounts).to.eql(addresses);
    expect(() => chain.signer()).to.throw("MAINNET_DEPLOYER_KEY is not set.");
    expect(() => chain.signer(hub.admin.address)).to.throw("This network has no key");
  });

  describe("in a keystore", () => {
    it("need no passphrase to read, nor to use another account", async () => {
      const chain = await connect({
        MAINNET_DEPLOYER_KEY: keystoreOf(OTHER, PASSPHRASE),
        MAINNET_SIGNER_KEY: `${OTHER.address}@${write("signer", keystoreOf(OTHER, PASSPHRASE))}`,
        MAINNET_PAYER_KEY: OWN.privateKey,
      });
      expect(await hub.endpoint.connect(chain.provider).applicationCount()).to.equal(1);
      expect(chain.address("1")).to.equal(OTHER.address);
      await pay(chain, "2");
      expect(await paid()).to.equal(1);
      expect(() => chain.signer("1")).to.throw("MAINNET_SIGNER_KEY is a keystore, and there is no terminal");
    });

    it("are unlocked once, by the first line of a file, which wins over the variable", async () => {
      // Ethers alone would turn the ligature into two letters.
      const passphrase = "\ufb01rst";
      const env = { ...locked(keystoreOf(OWN, passphrase)), MAINNET_DEPLOYER_KEY_PASSPHRASE_FILE: "secret" };
      write("secret", `\ufeff${passphrase}\r\nA note\r\n`);
      await pay(await connect(env));
      write("secret", "wrong");
      await pay(await connect(env));
      expect(await paid()).to.equal(2);
    });

    it("with no address are found by address, listed for scripts, and never taken for a multisig", async () => {
      const chain = await connect(locked(keystoreOf(OWN, PASSPHRASE)));
      expect(() => chain.requireReadableKeys()).to.throw("does not say its address");
      expect([chain.hasKey(OWN.address), chain.hasKey(OTHER.address)]).to.eql([true, false]);
      expect((await connect(locked(keystoreOf(OWN, PASSPHRASE)))).allAccounts()).to.eql([OWN.address]);
      const provider = await connectNetwork(configOf(locked(keystoreOf(OWN, PASSPHRASE))), "base");
      expect(await provider.send("eth_accounts")).to.eql([OWN.address.toLowerCase()]);
    });

    it("give the cause and the remedy of each fault, and never the value", async () => {
      mkdirSync(join(scratch.path, "folder"));
      const good = keystoreOf(OWN, PASSPHRASE);
      for (const [env, cause, remedy] of [
        [
          locked(keystoreOf(OWN, "another")),
          "from MAINNET_DEPLOYER_KEY_PASSPHRASE does not unlock",
          "Mend the passphrase",
        ],
        [{ MAINNET_DEPLOYER_KEY: good }, "no terminal", "MAINNET_DEPLOYER_KEY_PASSPHRASE_FILE"],
        [
          { ...locked(good), MAINNET_DEPLOYER_KEY_PASSPHRASE_FILE: API_KEY },
          "_FILE names a file that does not exist",
          scratch.path,
        ],
        [locked(`keys/${API_KEY}`), "MAINNET_DEPLOYER_KEY names a file that does not exist", scratch.path],
        [locked("./folder"), "cannot be read (EISDIR)", "Check the path"],
        [locked(write("plain.json", API_KEY)), "is not an encrypted JSON keystore", "cast wallet"],
        [locked('{"version":3}'), "or is a damaged one", "cast wallet"],
        [locked(`${OTHER.address}@${good}`), `is the keystore of ${OWN.address}, and not of`, "Mend the address"],
        [locked(server.url), "is not a signer in the form <address>@http", "Mend it"],
        [locked(`0x12@${server.url}`), "before the @ in MAINNET_DEPLOYER_KEY is not an address", "Mend it"],
      ]) {
        const error = await failureOf(pay(await connect(env)));
        expect(error.message).to.include(cause);
        expect(error.remedy).to.include(remedy);
        expect(inspect(error)).not.to.include(API_KEY).and.not.to.include(PASSPHRASE.trim());
      }
    });
  });

  describe("in a JSON-RPC signer", () => {
    const failing = (fault) => () => Promise.reject(fault);
    const title = "The signer of MAINNET_DEPLOYER_KEY";

    it("send nothing if the signer is down, lacks the account, refuses or signs something else", async () => {
      const { eth_signTransaction: sign } = serve("Web3Signer");
      for (const [change, cause] of [
        [{ eth_accounts: failing(new HttpFault()) }, "does not answer: ECONNRESET."],
        [{ eth_accounts: failing(new HttpFault(401, API_KEY)) }, "does not answer: HTTP 401, and no JSON-RPC."],
        [{ eth_accounts: () => [OTHER.address] }, `does not have the account ${OWN.address}.`],
        [{ eth_signTransaction: failing(new RpcFault(-32000, `no ${API_KEY}`)) }, "refused: no [hidden]."],
        [{ eth_signTransaction: () => "0x1234" }, `gave no transaction signed by ${OWN.address}.`],
        [signerMethods(OTHER).Web3Signer, `does not have the account ${OWN.address}.`],
        [
          { eth_signTransaction: signerMethods(OTHER).Web3Signer.eth_signTransaction },
          `gave no transaction signed by ${OWN.address}.`,
        ],
        [
          { eth_signTransaction: (asked) => sign({ ...asked, chainId: 1 }) },
          "signs for chain 1, and not for chain 31337.",
        ],
        ...[{ value: 2 }, { to: OWN.address }, { data: "0x01" }, { nonce: 7 }, { maxFeePerGas: 10n ** 12n }].map(
          (edit) => [
            { eth_signTransaction: (asked) => sign({ ...asked, ...edit }) },
            "signed another transaction than it was asked to.",
          ],
        ),
      ]) {
        Object.assign(serve("Web3Signer"), change);
        const error = await failureOf(pay(await connect(remote())));
        expect(error.message).to.equal(`${title} ${cause}`);
        expect(inspect(error, { depth: null })).not.to.include(API_KEY);
      }
      expect(node.count("eth_sendRawTransaction")).to.equal(0);
    });

    it("are asked nothing by a read, and are checked at once for work that signs later", async () => {
      serve("Web3Signer").eth_accounts = () => [];
      const chain = await connect(remote());
      expect(await hub.endpoint.connect(chain.provider).applicationCount()).to.equal(1);
      expect(server.calls).to.eql([]);
      await expect(chain.readySigner()).to.be.rejectedWith(`${title} does not have the account`);
    });

    it("refuse another key's signature, and mend a v of 0 or 1", async () => {
      const [methods, signer] = [serve("Web3Signer"), (await connect(remote())).signer()];
      const right = await OWN.signTypedData(...NOTE);
      methods.eth_signTypedData = () => OTHER.signTypedData(...NOTE);
      await expect(signer.signTypedData(...NOTE)).to.be.rejectedWith(`${title} gave no signature of this message`);
      methods.eth_signTypedData = () => right.slice(0, -2) + (right.endsWith("1b") ? "00" : "01");
      expect(await signer.signTypedData(...NOTE)).to.equal(right);
    });

    it("sign once, though the node fails and the next one gets the transaction", async () => {
      serve("Web3Signer");
      node.on("eth_sendRawTransaction", failing(new HttpFault()));
      await pay(await connect(remote()));
      expect([node, spare].map((each) => each.count("eth_sendRawTransaction"))).to.eql([1, 1]);
      expect(server.count("eth_signTransaction")).to.equal(1);
      expect(await paid()).to.equal(1);
    });

    it("ask Frame once, if the person declines, its answer is lost, or it sends something else", async () => {
      const { eth_sendTransaction: send } = serve("Frame");
      for (const [eth_sendTransaction, cause] of [
        [failing(new RpcFault(4001, "User rejected the request")), `${title} refused: User rejected the request.`],
        [(asked) => send(asked).then(failing(new HttpFault())), "its fate is unknown"],
        [(asked) => send({ ...asked, to: OWN.address }), "which is not the one that it was asked to send"],
      ]) {
        Object.assign(serve("Frame"), { eth_sendTransaction });
        server.calls = [];
        await expect(pay(await connect(remote()))).to.be.rejectedWith(cause);
        expect(server.count("eth_sendTransaction")).to.equal(1);
      }
      expect(await paid()).to.equal(1);
    });

    it("give nothing to a wallet that is on another chain", async () => {
      serve("a wallet that only sends").eth_chainId = () => "0x1";
      await expect(pay(await connect(remote()))).to.be.rejectedWith(`${title} signs for chain 1`);
      expect(server.count("eth_sendTransaction")).to.equal(0);
    });

    it("let a processor outlast an outage, and ask once though a person takes longer than it waits", async () => {
      const [methods, logger] = [serve("Frame"), recordingLogger()];
      const told = (words) => until(() => logger.reasons.filter((reason) => reason.includes(words)).length >= 2);
      const { eth_accounts, eth_signTypedData_v4: sign, eth_sendTransaction: send } = methods;
      methods.eth_accounts = failing(new HttpFault());
      methods.eth_signTypedData_v4 = (...params) => told("no answer to signTypedData").then(() => sign(...params));
      methods.eth_sendTransaction = (asked) => told("no answer to a transaction").then(() => send(asked));
      await hub.endpoint.setSigner(1, OWN.address);
      await submit(hub, hub.alice, { amount: 1n });
      const signer = (await connect(remote())).signer();
      await whileWatching(hub, { signer, payer: signer, logger, timeoutMs: 200 }, async () => {
        await told(`${title} does not answer`);
        methods.eth_accounts = eth_accounts;
        await until(async () => (await hub.endpoint.getApplication(1)).head === 1n);
      });
      expect(["eth_signTypedData_v4", "eth_sendTransaction"].map(server.count)).to.eql([1, 1]);
    });
  });
});

import { expect } from "chai";
import { JsonRpcSigner, parseEther } from "ethers";
import hre from "hardhat";
import { Transport } from "../../../src/chain/transport";
import { directRoute, routeViaRelay } from "../../../src/browser";
import { ETH } from "../../../src/protocol/types";
import { clientOf, failureOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import { drain, openProcessor, until } from "../../helpers/processor";
import { startRelay } from "../../helpers/relay-route";
import { FEE, submit } from "../../helpers/requests";
import {
  DelegatedWallet,
  HardwareWallet,
  ImpatientWallet,
  PlainWallet,
  SmartWallet,
  rpcError,
} from "../../helpers/wallets";

let hub, wallet, client;

/** A signer in front of the wallet that hardly pauses. */
const hurried = (options = {}) =>
  new JsonRpcSigner(new Transport([wallet], { chainId: 31337n, pauseMs: 1, ...options }), wallet.address);

function using(make, runner = () => wallet) {
  beforeEach(async () => {
    hub = await loadHub();
    wallet = await make().open();
    await hub.token.connect(hub.alice).transfer(wallet.address, 100n);
    client = clientOf(hub, runner());
  });
  afterEach(() => hre.network.provider.send("evm_setAutomine", [true]));
}

/** What the endpoint has logged of the wallet's account, read with nothing of the client's. */
async function logged(name, field) {
  const events = await hub.endpoint.queryFilter(hub.endpoint.filters[name]());
  return events.filter(({ args }) => args[field] === wallet.address);
}
const requests = async () =>
  (await logged("RequestSubmitted", "sender")).map(({ args, transactionHash }) => [args.requestId, transactionHash]);
const deposit = (amount = 5n, tokenAddress = ETH, options = {}) =>
  client.ledger().deposit({ amount, tokenAddress }, options);
const timesAsked = (method) => wallet.asked.filter((each) => each === method).length;

/** Has somebody else withdraw to the wallet's account. */
async function owe(amount) {
  await submit(hub, hub.bob, { amount });
  await clientOf(hub, hub.bob).ledger().withdraw({ amount, to: wallet.address });
  await drain(hub);
}

function reportsWhatTheChainShows() {
  for (const asset of ["ETH", "a token"]) {
    it(`reports a deposit, a withdrawal and a claim of ${asset} as the chain shows them`, async () => {
      const tokenAddress = asset === "ETH" ? ETH : hub.token.target;
      const sent = [await deposit(50n, tokenAddress), await client.ledger().withdraw({ amount: 20n, tokenAddress })];
      expect(sent.map(({ request, transactionHash }) => [request.id, transactionHash])).to.deep.equal(await requests());
      await drain(hub);
      for (const { request } of sent) expect((await client.wait(request.id)).state).to.equal("completed");

      if (wallet.neighbour) wallet.neighboursCall = () => ({ to: hub.bob.address, gasLimit: 100_000 });
      const { paid, failed } = await client.claim({ tokenAddress });
      const claims = await logged("Claimed", "payee");
      expect(claims.map(({ args }) => args.amount)).to.deep.equal([20n]);
      expect(paid.map(({ amount, transactionHash }) => [amount, transactionHash])).to.deep.equal([
        [20n, claims[0].transactionHash],
      ]);
      const balances = await client.balances(1n, wallet.address);
      expect([failed, balances.map(({ amount }) => amount)]).to.deep.equal([[], [30n]]);
    });
  }
}

describe("A plain key", () => {
  using(
    () => new PlainWallet(),
    () => wallet.key,
  );
  reportsWhatTheChainShows();
});

describe("An EIP-1193 provider", () => {
  using(() => new PlainWallet());
  reportsWhatTheChainShows();

  it("is not asked for its account until one is needed", async () => {
    await client.balances(1n, hub.alice.address);
    expect(timesAsked("eth_accounts") + timesAsked("eth_requestAccounts")).to.equal(0);
  });

  it("sends nothing once it has been switched to another chain", async () => {
    await deposit();
    wallet.read = (call) => (call.method === "eth_chainId" ? "0x1" : hre.network.provider.request(call));
    expect((await failureOf(deposit())).message).to.equal("The wallet is on chain 1, and not on chain 31337.");
    expect(timesAsked("eth_sendTransaction")).to.equal(1);
  });

  it("goes on following a transaction when another is refused because of the chain", async () => {
    await hre.network.provider.send("evm_setAutomine", [false]);
    const first = deposit().catch((error) => error);
    await until(() => timesAsked("eth_getTransactionReceipt") > 0);
    wallet.read = (call) => (call.method === "eth_chainId" ? "0x1" : hre.network.provider.request(call));
    await failureOf(client.signer.signMessage("Hello"));
    const checks = timesAsked("eth_chainId");
    await until(() => timesAsked("eth_chainId") > checks);
    delete wallet.read;
    await hre.network.provider.send("evm_mine");
    const { transactionHash, message } = await first;
    expect(transactionHash, message).to.equal((await requests())[0][1]);
  });

  for (const error of [
    rpcError(4200, "The method is not supported"),
    rpcError(-32603, "Not supported on this device"),
  ]) {
    it(`approves a token if typed data gets "${error.message}"`, async () => {
      wallet.sign = () => Promise.reject(error);
      expect((await deposit(5n, hub.token.target)).authorization).to.equal("approval");
      expect(await hub.endpoint.appCustody(1n, hub.token)).to.equal(5n);
    });
  }

  it("spends nothing on an approval for a sponsored request that it cannot sign", async () => {
    wallet.sign = () => Promise.reject(rpcError(4200, "The method is not supported"));
    await failureOf(deposit(5n, hub.token.target, { sponsor: hub.bob }));
    expect(await wallet.key.getNonce()).to.equal(0);
  });

  it("does not say that a recipient was paid a claim that went to its payee first", async () => {
    await owe(9n);
    const plan = await (await directRoute(client)).planClaim(await client.tokens.info(ETH), hub.carol.address);
    await hub.endpoint.claim(ETH, wallet.address);
    expect((await failureOf(plan.send())).message).to.contain(`so ${hub.carol.address} got none.`);
  });

  it("is asked no more in an exit once its user has refused", async () => {
    await deposit();
    await drain(hub);
    await deposit();
    await clientOf(hub, hub.admin).freeze(1n);
    wallet.send = () => Promise.reject(rpcError(4001, "User rejected the request."));
    expect([(await failureOf(client.exit(1n))).fate, timesAsked("eth_sendTransaction")]).to.deep.equal(["notSent", 3]);
  });

  it("gives a refusal the code by which a program of ethers' knows it", async () => {
    wallet.send = () => Promise.reject(rpcError(4001, "User rejected the request."));
    expect(await failureOf(deposit())).to.include({ code: "ACTION_REJECTED", fate: "notSent" });
  });

  it("does not call a claim paid that somebody else paid first", async () => {
    await owe(9n);
    const { send } = wallet;
    wallet.send = async (call) => (await hub.endpoint.claim(ETH, wallet.address), send.call(wallet, call));
    expect(await client.claim()).to.deep.equal({ paid: [], failed: [] });
  });
});

for (const hidesPool of [false, true]) {
  describe(`A wallet that picks its own nonce, on a node that ${hidesPool ? "hides" : "shows"} its pool`, () => {
    using(() => Object.assign(new ImpatientWallet(), { hidesPool }), hurried);
    describe("and speeds up", reportsWhatTheChainShows);

    it("names a cancellation without waiting, and is sure of it only if it has seen the nonce", async () => {
      wallet.cancels();
      const { message, fate } = await failureOf(deposit());
      const [, cancellation] = (await hre.ethers.provider.getBlock("latest")).transactions;
      expect(message).to.contain(
        hidesPool
          ? `The wallet has cancelled one, by ${cancellation}. If it was this, nothing moved.`
          : `The transaction was cancelled in the wallet, by ${cancellation}. Nothing moved.`,
      );
      expect([fate, await requests()]).to.deep.equal([hidesPool ? "unknown" : "replaced", []]);
    });

    it(`${hidesPool ? "names" : "follows"} a speed-up with another gas limit`, async () => {
      wallet.replacement = (call) => ({ ...call, gasLimit: 500_000 });
      const { transactionHash, message } = await deposit().catch((error) => error);
      const [[, hash]] = await requests();
      if (hidesPool) expect(message).to.contain(`${hash} makes the same call. If that is its speed-up, this is done.`);
      else expect(transactionHash).to.equal(hash);
    });

    it("says that a transaction was replaced only if it has seen the nonce", async () => {
      wallet.replacement = () => ({ to: hub.bob.address, value: 1n });
      client = clientOf(hub, hurried({ receiptTimeoutMs: hidesPool ? 1_000 : 60_000 }));
      const { fate, remedy } = await failureOf(deposit());
      expect(fate).to.equal(hidesPool ? "unknown" : "replaced");
      expect(remedy).to.contain(hidesPool ? "The wallet's own list" : "Send it again");
    });
  });
}

describe("A wallet that is also the node", () => {
  using(() => new PlainWallet(), hurried);

  for (const [where, answers] of Object.entries({
    "its count is higher": { eth_getTransactionCount: "0x63" },
    "there are fewer blocks": { eth_blockNumber: "0x0" },
  })) {
    it(`follows a transaction while it is switched to a chain where ${where}`, async () => {
      await hre.network.provider.send("evm_setAutomine", [false]);
      let looks = 0;
      wallet.read = async (call) => {
        if (call.method === "eth_getTransactionReceipt" && ++looks === 8) await hre.network.provider.send("evm_mine");
        const other = looks > 1 && looks < 8 && { eth_chainId: "0x1", ...answers }[call.method];
        return other || hre.network.provider.request(call);
      };
      const { request, transactionHash } = await deposit();
      expect(await requests()).to.deep.equal([[request.id, transactionHash]]);
    });
  }

  it("does not advise another try if it disconnects once it has sent", async () => {
    const { send } = wallet;
    wallet.send = async (call) => {
      await send.call(wallet, call);
      wallet.read = () => Promise.reject(rpcError(4900, "Disconnected"));
      return wallet.read();
    };
    expect([(await failureOf(deposit())).fate, (await requests()).length]).to.deep.equal(["unknown", 1]);
  });

  for (const words of ["over rate limit", "header not found", "nonce too low"]) {
    it(`finds a transaction that it has sent before it answers "${words}"`, async () => {
      const { send } = wallet;
      wallet.send = (call) => send.call(wallet, call).then(() => Promise.reject(rpcError(-32603, words)));
      const { request, transactionHash } = await deposit();
      expect(await requests()).to.deep.equal([[request.id, transactionHash]]);
    });
  }

  it("says within moments that an unclear answer has left no trace, and does not ask again", async () => {
    wallet.send = () => Promise.reject(rpcError(-32603, "Something broke"));
    const { fate, message } = await failureOf(deposit());
    expect(message).to.contain("The node said: Something broke");
    expect([fate, timesAsked("eth_sendTransaction")]).to.deep.equal(["unknown", 1]);
  });

  it("does not call a call failed that it has only proposed", async () => {
    wallet.send = async () => (await hub.bob.sendTransaction({ to: hub.carol })).hash;
    const { fate, message } = await failureOf(deposit());
    expect([fate, message.includes("The wallet may make it later.")]).to.deep.equal(["unknown", true]);
  });
});

describe("A hardware wallet", () => {
  using(() => new HardwareWallet());
  reportsWhatTheChainShows();

  it("gives a permit, and signs for a sponsor", async () => {
    const { authorization, request } = await deposit(5n, hub.token.target, { sponsor: hub.bob });
    expect([authorization, request.sender, await wallet.key.getNonce()]).to.deep.equal(["permit", wallet.address, 0]);
  });

  it("deposits and withdraws through a relay", async () => {
    const relay = await startRelay({ openProcessor: (options) => openProcessor(hub, options) }, { deposits: true });
    try {
      const route = await routeViaRelay(client, { service: relay.url });
      const token = await route.token("DEMO");
      const settle = async (order) => (await (await route.planRequest(order)).send()).follow({ pollMs: 10 });
      expect((await settle({ applicationId: 1n, token, amount: 5n })).state).to.equal("completed");
      const { payload } = await route.ledger(1n).withdrawRequest({ tokenAddress: token.address, amount: 2n });
      expect((await settle({ applicationId: 1n, payload })).state).to.equal("completed");
    } finally {
      await relay.stop();
    }
    expect(await hub.endpoint.pendingClaims(hub.token, wallet.address)).to.equal(2n);
  });

  for (const refusal of ["Ledger: User rejected the transaction", "Device is locked"]) {
    it(`says of "${refusal}" that nothing was sent, and asks only once`, async () => {
      wallet.refusal = refusal;
      const message = `The wallet did not sign, so it was not sent: ${refusal}`;
      expect(await failureOf(deposit())).to.include({ message, fate: "notSent" });
      expect(await failureOf(deposit(5n, hub.token.target))).to.include({ message, fate: "notSent" });
      expect([timesAsked("eth_sendTransaction"), timesAsked("eth_signTypedData_v4")]).to.deep.equal([1, 1]);
    });
  }
});

describe("An account that delegates by EIP-7702", () => {
  using(() => new DelegatedWallet(), hurried);
  reportsWhatTheChainShows();

  it("says that nothing was sent if the node's limit does not lift", async () => {
    wallet.refusalsAfterEach = Infinity;
    await deposit();
    const { message, fate } = await failureOf(deposit());
    expect(message).to.contain(`The transaction was not sent: ${wallet.address} delegates`);
    expect([fate, (await requests()).length]).to.deep.equal(["notSent", 1]);
  });
});

describe("An ERC-4337 account, in a bundle with another user", () => {
  using(() => new SmartWallet());
  reportsWhatTheChainShows();

  it("does not take the neighbour's deposit for its own, which failed", async () => {
    wallet.callGas = 30_000;
    const { fate } = await failureOf(deposit());
    const all = await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted());
    expect([fate, all.map(({ args }) => args.sender)]).to.deep.equal(["reverted", [wallet.neighbour.address]]);
  });

  it("explains why the endpoint refused its operation", async () => {
    const { send } = wallet;
    wallet.send = async (call) => (await hub.endpoint.setFees(1n, hub.admin, 2n * FEE), send.call(wallet, call));
    expect(await failureOf(deposit())).to.include({ errorName: "FeeTooLow", fate: "reverted" });
  });

  it("does not call a failed claim paid", async () => {
    await owe(parseEther("1"));
    Object.assign(wallet, { callGas: 20_000, neighboursCall: () => ({ to: hub.bob.address, gasLimit: 100_000 }) });
    const { paid, failed } = await client.claim();
    expect([paid, failed.map(({ error }) => error.fate)]).to.deep.equal([[], ["reverted"]]);
    const plan = await (await directRoute(client)).planClaim(await client.tokens.info(ETH));
    expect((await plan.send()).state).to.equal("failed");
    expect(await hub.endpoint.pendingClaims(ETH, wallet.address)).to.equal(parseEther("1"));
  });

  it("does not take for its own the neighbour's payment of its claim", async () => {
    await owe(9n);
    expect(await client.claim()).to.deep.equal({ paid: [], failed: [] });
    expect(await logged("Claimed", "payee")).to.have.length(1);
  });

  it("gives each of two equal deposits in one bundle its own request", async () => {
    let hash;
    wallet.send = async (call) =>
      (hash ??= await wallet.bundle([await wallet.operation(call), await wallet.operation(call, { ahead: 1n })]));
    const ids = (await Promise.all([deposit(), deposit()])).map(({ request }) => request.id);
    expect(ids).to.have.members((await requests()).map(([id]) => id));
  });
});

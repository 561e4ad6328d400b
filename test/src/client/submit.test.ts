import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { JsonRpcApiProvider, TypedDataEncoder, Wallet, parseEther } from "ethers";
import hre from "hardhat";
import { authorize } from "../../../src/client/allowance";
import { ETH } from "../../../src/protocol/types";
import { clientOf, failureOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";
import { FEE } from "../../helpers/requests";
import { TOKEN_VIEWS, encoded, stubContract } from "../../helpers/stub-contract";
import { Answer, FUNDING, Reading, listOddToken } from "../../helpers/tokens";

/** Ethers' JSON-RPC provider with its default caching, minus the HTTP. */
class CachingProvider extends JsonRpcApiProvider {
  constructor() {
    super();
    this._start();
  }

  _send(payload) {
    const answer = ({ id, method, params }) =>
      hre.network.provider.send(method, params).then(
        (result) => ({ id, result }),
        ({ message, data }) => ({ id, error: { code: 3, message, data } }),
      );
    return Promise.all([payload].flat().map(answer));
  }
}

describe("Submitting through the client", () => {
  let hub, client, odd;
  beforeEach(async () => {
    hub = await loadHub();
    client = clientOf(hub);
    odd = await listOddToken(hub);
    await odd.connect(hub.alice).approve(hub.endpoint, 0n);
  });

  const deposit = (token, assetAmount, more = {}) => ({
    applicationId: 1n,
    tokenAddress: token.target,
    assetAmount,
    ...more,
  });
  async function counted(work) {
    const before = await hub.alice.getNonce();
    const result = await work();
    return { ...result, transactions: (await hub.alice.getNonce()) - before };
  }

  it("sends an ETH deposit with exactly the minimum fee", async () => {
    const { request } = await client.submit({ applicationId: 1n, assetAmount: 5n });
    expect(request).to.include({ sender: hub.alice.address, tokenAddress: ETH, assetAmount: 5n, maxFeeValue: FEE });
    expect(await hre.ethers.provider.getBalance(hub.endpoint)).to.equal(5n + FEE);
  });

  it("deposits a token with permits in one transaction", async () => {
    expect(await counted(() => client.submit(deposit(hub.token, 5n)))).to.include({
      authorization: "permit",
      transactions: 1,
    });
    expect(await hub.endpoint.appCustody(1, hub.token)).to.equal(5n);
  });

  it("uses a standing allowance", async () => {
    await hub.token.connect(hub.alice).approve(hub.endpoint, 8n);
    expect(await counted(() => client.submit(deposit(hub.token, 5n)))).to.include({
      authorization: "none",
      transactions: 1,
    });
    expect(await hub.token.allowance(hub.alice, hub.endpoint)).to.equal(3n);
  });

  for (const [refuses, transactions] of [
    [false, 2],
    [true, 3],
  ]) {
    it(`approves just the amount of a token that ${refuses ? "refuses" : "allows"} a change from non-zero`, async () => {
      await odd.connect(hub.alice).approve(hub.endpoint, 1n);
      await odd.setRefusesReapproval(refuses);
      await odd.setAnswer(Answer.Nothing);
      expect(await counted(() => client.submit(deposit(odd, 5n)))).to.include({
        authorization: "approval",
        transactions,
      });
      expect([await odd.allowance(hub.alice, hub.endpoint), await hub.endpoint.appCustody(1, odd)]).to.deep.equal([
        0n,
        5n,
      ]);
    });
  }

  it("approves a token that accepts any permit silently", async () => {
    const { address } = Wallet.createRandom();
    const domain = { name: "Stub", version: "1", chainId: hub.deployment.chainId, verifyingContract: address };
    const zero = encoded("uint256", 0);
    const views = {
      "name()": encoded("string", "Stub"),
      "DOMAIN_SEPARATOR()": TypedDataEncoder.hashDomain(domain),
      "nonces(address)": zero,
      "allowance(address,address)": zero,
    };
    await stubContract({ ...TOKEN_VIEWS, ...views }, { address, fallback: "0x" });
    const spending = { tokenAddress: address, spender: hub.deployment.address, amount: 5n };
    expect((await authorize(client, spending, 2n ** 40n)).method).to.equal("approval");
  });

  it("works with a wallet on a provider that caches", async () => {
    const provider = new CachingProvider();
    const wallet = Wallet.createRandom(provider);
    await setBalance(wallet.address, parseEther("1"));
    await odd.mint(wallet, 10n);
    const own = clientOf(hub, wallet);
    await own.submit(deposit(odd, 5n));
    await own.submit(deposit(odd, 5n));
    await drain(hub);
    expect((await own.balances(1n, wallet.address)).map(({ amount }) => amount)).to.deep.equal([10n]);
    expect((await failureOf(own.admin.setDepositsPaused(true))).errorName).to.equal("AccessManagedUnauthorized");
    provider.destroy();
  });

  const refusals = {
    UnknownApplication: () => ({ applicationId: 9n }),
    ApplicationFrozen: () => hub.endpoint.freeze(1).then(() => ({})),
    DepositsPaused: () => hub.endpoint.setDepositsPaused(true).then(() => ({})),
    TokenNotAllowed: () => hub.endpoint.setTokenAllowed(odd, false).then(() => ({})),
    FeeTooLow: () => ({ maxFeeValue: FEE - 1n }),
    PayloadTooLarge: () => ({ payload: new Uint8Array(16 * 1024 + 1) }),
    ZeroAmountWithToken: () => ({ assetAmount: 0n }),
    ERC20InsufficientBalance: () => ({ assetAmount: FUNDING + 1n }),
    DepositTooLarge: () => odd.mint(hub.alice, 2n ** 120n).then(() => ({ assetAmount: 2n ** 120n })),
    BalanceUnreadable: () => odd.setReading(Reading.BurnsGas).then(() => ({})),
    Insolvent: async () => {
      await clientOf(hub, hub.bob).submit(deposit(odd, 5n));
      return odd.seize(hub.endpoint, 1n).then(() => ({}));
    },
  };
  for (const [errorName, arrange] of Object.entries(refusals)) {
    it(`foresees ${errorName}, and sends not even the approval`, async () => {
      const input = deposit(odd, 5n, await arrange());
      expect(await counted(() => failureOf(client.submit(input)))).to.include({ errorName, transactions: 0 });
    });
  }

  it("says how much ETH is missing, or that gas is", async () => {
    await setBalance(hub.alice.address, FEE / 2n);
    expect((await failureOf(client.submit(deposit(odd, 5n)))).message).to.equal(
      `${hub.alice.address} holds 0.00005 ETH, and this needs 0.0001 ETH plus gas.`,
    );
    await setBalance(hub.alice.address, FEE + 1n);
    expect((await failureOf(client.submit({ applicationId: 1n }))).message).to.equal(
      "The sending account has too little ETH for this transaction and its gas.",
    );
  });

  it("explains a taxed token in whole tokens", async () => {
    await odd.setTax(100);
    expect((await failureOf(client.submit(deposit(odd, parseEther("1"))))).message).to.equal(
      "The transfer would leave the endpoint with 0.99 ODD, not 1 ODD.",
    );
  });

  it("only reads without a signer", async () => {
    const reader = clientOf(hub, hre.ethers.provider);
    expect((await reader.application(1n)).minFee).to.equal(FEE);
    expect((await failureOf(reader.submit({ applicationId: 1n }))).message).to.equal("This client can only read.");
  });

  describe("with a sponsor", () => {
    it("lets a user with no ETH deposit, withdraw and be paid", async () => {
      const user = Wallet.createRandom(hre.ethers.provider);
      await hub.token.transfer(user, 100n);
      const [ledger, asset] = [clientOf(hub, user).ledger(), { tokenAddress: hub.token.target }];
      await ledger.deposit({ ...asset, amount: 100n }, { sponsor: hub.bob });
      await ledger.withdraw({ ...asset, amount: 40n }, { sponsor: hub.bob });
      await drain(hub);
      await clientOf(hub, hub.bob).claim({ payee: user.address });
      expect([
        await hub.token.balanceOf(user),
        await hub.endpoint.appCustody(1, hub.token),
        await user.getNonce(),
      ]).to.deep.equal([40n, 60n, 0]);
    });

    it("signs and submits in separate steps, once", async () => {
      const signed = await client.signRequest(deposit(hub.token, 5n));
      const sponsor = client.connect(hub.bob);
      expect((await sponsor.submitSigned(signed)).request).to.include({
        sender: hub.alice.address,
        feePayer: hub.bob.address,
      });
      expect((await failureOf(sponsor.submitSigned(signed))).errorName).to.equal("WrongNonce");
    });

    it("refuses an ETH deposit on both sides", async () => {
      const signed = await client.signRequest({ applicationId: 1n });
      const attempts = [
        () => client.signRequest({ applicationId: 1n, assetAmount: 1n }),
        () => client.connect(hub.bob).submitSigned({ ...signed, request: { ...signed.request, assetAmount: 1n } }),
      ];
      for (const attempt of attempts)
        expect((await failureOf(attempt())).message).to.match(/^An ETH deposit cannot be sponsored/);
    });
  });
});

import { expect } from "chai";
import { ZeroAddress, ZeroHash, parseEther, toQuantity, zeroPadValue } from "ethers";
import { EndpointClient, LayerZeroClient, LayerZeroGatewayClient } from "../../../../src";
import { DEMO_MIN_FEE } from "../../../../src/operations/deploy/hub";
import { EIDS, LAYERZERO } from "../../../../src/operations/networks/devnet";
import {
  DemoOftAdapter__factory,
  EthOftAdapter__factory,
  PlainToken__factory,
  WideOft__factory,
} from "../../../../src/typechain";
import { loadDevnet } from "../../../helpers/devnet";

const AT_ONCE = { timeoutMs: 0 };
const failureOf = (promise) =>
  promise.then(
    () => expect.fail("It succeeded."),
    (error) => error,
  );

async function setUp() {
  const devnet = await loadDevnet();
  const { hub, remote } = devnet;
  const operator = new EndpointClient(devnet.deployment, hub.signer());
  const gateway = new LayerZeroGatewayClient(operator, hub.addressOf("LayerZeroGateway"));
  const address = remote.addressOf("LayerZeroSpoke");
  const client = new LayerZeroClient(
    gateway,
    { chainId: remote.chainId, eid: EIDS.remote, hubEid: EIDS.hub, address },
    remote.signer(1),
  );
  const deposit = { applicationId: 1n, tokenAddress: hub.addressOf("DemoToken"), assetAmount: 25_000_000n };
  const cross = async (quote) => {
    const message = await client.submit(await quote);
    await devnet.relay();
    return client.waitForDelivery(message, AT_ONCE);
  };
  return { devnet, operator, gateway, client, deposit, cross, owned: gateway.oApp.connect(hub.signer()) };
}

/** Wires two OFTs that enforce no options, and lists the hub's. */
async function wire({ operator, owned }, near, far) {
  await near.setPeer(EIDS.remote, zeroPadValue(far.target, 32));
  await far.setPeer(EIDS.hub, zeroPadValue(near.target, 32));
  await operator.admin.setTokenAllowed(await near.token(), true);
  await owned.setOft(near, false, parseEther("10"), 60);
}

/** A token of 18 decimals with an adapter on each chain. */
async function addAdapters(world) {
  const { hub, remote } = world.devnet;
  const sides = [];
  for (const chain of [hub, remote]) {
    const token = await new PlainToken__factory(chain.signer()).deploy("WIDE");
    sides.push({ token, oft: await new DemoOftAdapter__factory(chain.signer()).deploy(token, LAYERZERO.endpoint) });
  }
  const [near, far] = sides;
  await near.token.mint(near.oft, parseEther("10"));
  await far.token.mint(remote.accounts[1], parseEther("10"));
  await wire(world, near.oft, far.oft);
  return { near, far };
}

async function addPair(world, Factory) {
  const [near, far] = await Promise.all(
    [world.devnet.hub, world.devnet.remote].map((chain) => new Factory(chain.signer()).deploy(LAYERZERO.endpoint)),
  );
  await wire(world, near, far);
  return { near, far };
}

describe("The LayerZero client", () => {
  it("names, before sending, each thing that would fail a deposit on the hub", async () => {
    const adapter = ({ devnet }) => devnet.hub.addressOf("DemoOftAdapter");
    const other = `0x${"11".repeat(20)}`;
    for (const [errorName, change, arrange] of [
      ["UnknownApplication", { applicationId: 9n }],
      ["ApplicationFrozen", {}, ({ operator }) => operator.freeze(1n)],
      ["TokenNotAllowed", {}, ({ operator, deposit }) => operator.admin.setTokenAllowed(deposit.tokenAddress, false)],
      ["DepositsPaused", {}, ({ operator }) => operator.admin.setDepositsPaused(true)],
      ["DepositsPaused", {}, ({ gateway }) => gateway.setDepositsPaused(true)],
      ["OnlyPlainDeposit", { payload: "0x01" }, (world) => world.owned.setOft(adapter(world), false, 10n ** 9n, 60)],
      ["OnlyPlainDeposit", { beneficiary: other, returnAddress: other }],
      ["InvalidRemoteAddress", { returnAddress: ZeroAddress }],
      ["RateLimitExceeded", {}, (world) => world.owned.setOft(adapter(world), true, 24_999_999n, 60)],
      ["ERC20InsufficientBalance", { assetAmount: 10_000_000_001n }],
      ["PayloadTooLarge", { payload: new Uint8Array(8193) }],
      ["FeeTooLow", { maxFeeValue: DEMO_MIN_FEE - 1n }],
      ["FeeAboveLimit", { feeLimit: 199_999n }],
      ["NothingToDeposit", { feeLimit: 200_000n, assetAmount: 200_000n }],
      ["FloatTooLow", { feeLimit: 200_000n }, ({ gateway }) => gateway.float.withdraw(other, parseEther("1"))],
    ]) {
      const world = await setUp();
      await arrange?.(world);
      expect((await failureOf(world.client.quoteRequest({ ...world.deposit, ...change }))).errorName).to.equal(
        errorName,
      );
    }
  });

  it("sends no command to a gateway that does not know the spoke", async () => {
    const { client, owned } = await setUp();
    await owned.setPeer(EIDS.remote, ZeroHash);
    expect((await failureOf(client.quoteRequest({ applicationId: 1n }))).errorName).to.equal("NoPeer");
  });

  it("carries the largest payload", async () => {
    const { client, deposit, cross } = await setUp();
    const { request } = await cross(client.quoteRequest({ ...deposit, payload: new Uint8Array(8192).fill(1) }));
    expect(request.payload).to.equal(`0x${"01".repeat(8192)}`);
  });

  it("approves an adapter, buys the gas that it does not enforce, and leaves dust with the user", async () => {
    const world = await setUp();
    const { devnet, client, gateway, cross } = world;
    const { near, far } = await addAdapters(world);
    const deposit = { applicationId: 1n, tokenAddress: near.token.target, assetAmount: parseEther("2") };
    const uneven = await failureOf(client.quoteRequest({ ...deposit, assetAmount: parseEther("2.0000005") }));
    expect(uneven.remedy).to.equal("Leave out the last 0.0000005 WIDE.");

    const { request, account } = await cross(client.quoteRequest(deposit));
    expect(request.assetAmount).to.equal(parseEther("2"));
    await near.token.mint(account, parseEther("1.0000005"));
    const { sentHome } = await cross(client.quoteSendHome(near.token.target));
    expect(sentHome.amount).to.equal(parseEther("1"));
    expect(await far.token.balanceOf(devnet.remote.accounts[1])).to.equal(parseEther("9"));
    expect((await gateway.collectable(await client.user(), near.token.target)).amount).to.equal(
      parseEther("0.0000005"),
    );
    expect((await failureOf(client.quoteSendHome(near.token.target))).errorName).to.equal("NothingToSend");
  });

  it("quotes an OFT's cut in both directions", async () => {
    const world = await setUp();
    const { devnet, client, cross } = world;
    const { near, far } = await addPair(world, WideOft__factory);
    await far.mint(devnet.remote.accounts[1], parseEther("2"));
    for (const oft of [near, far]) await oft.setCut(parseEther("0.1"));

    const quote = await client.quoteRequest({
      applicationId: 1n,
      tokenAddress: near.target,
      assetAmount: parseEther("2"),
    });
    const { request, account } = await cross(quote);
    expect([quote.arriving.amount, request.assetAmount]).to.deep.equal([parseEther("1.9"), parseEther("1.9")]);
    await near.mint(account, parseEther("1"));
    await cross(client.quoteSendHome(near.target));
    expect(await far.balanceOf(devnet.remote.accounts[1])).to.equal(parseEther("0.9"));
  });

  it("deposits ETH through a native adapter, and brings it home", async () => {
    const world = await setUp();
    const { devnet, client, cross } = world;
    const { near } = await addPair(world, EthOftAdapter__factory);
    await devnet.hub.rpc.send("hardhat_setBalance", [near.target, toQuantity(parseEther("10"))]);

    const { request, account } = await cross(client.quoteRequest({ applicationId: 1n, assetAmount: parseEther("2") }));
    expect([request.tokenAddress, request.assetAmount]).to.deep.equal([ZeroAddress, parseEther("2")]);
    await devnet.hub.signer().sendTransaction({ to: account, value: parseEther("1") });
    const home = `0x${"11".repeat(20)}`;
    await cross(client.quoteSendHome(ZeroAddress, home));
    expect(await devnet.remote.provider.getBalance(home)).to.equal(parseEther("1"));
  });

  it("explains a command that failed on the way, in whole tokens", async () => {
    const { devnet, client, deposit, cross, owned } = await setUp();
    const quote = await client.quoteRequest(deposit);
    await owned.setOft(devnet.hub.addressOf("DemoOftAdapter"), true, 1_500_000n, 60);
    const { failure, request, arrived, value } = await cross(quote);
    expect(failure.message).to.equal(
      "A deposit of 25 DEMO is over the 1.5 DEMO that the gateway's rate limit allows now.",
    );
    expect([request, arrived.amount, value]).to.deep.equal([undefined, 25_000_000n, DEMO_MIN_FEE]);
  });

  it("tells a message that is on its way from a stuck one, and sees it delivered after a retry", async () => {
    const { devnet, client, deposit } = await setUp();
    const { layerZero } = devnet;
    const message = await client.submit(await client.quoteRequest(deposit));
    const { guid } = message.packet;
    expect((await failureOf(client.waitForDelivery(message, AT_ONCE))).message).to.equal(
      `Message ${guid} has not arrived yet.`,
    );

    const [packet] = await layerZero.takePackets();
    await layerZero.verify(packet);
    await layerZero.execute(packet);
    const [compose] = await layerZero.takeComposes();
    await layerZero.compose(compose, { value: 0n });
    expect((await failureOf(client.waitForDelivery(message))).message).to.equal(
      `Message ${guid} is stuck: its delivery failed. The delivery brought 0 ETH, and its command promised 0.0001 ETH.`,
    );
    await layerZero.compose(compose);
    expect((await client.waitForDelivery(message)).request.assetAmount).to.equal(25_000_000n);
  });

  it("gives each of two messages its own delivery", async () => {
    const { devnet, client } = await setUp();
    const messages = [];
    for (const payload of ["0x01", "0x02"])
      messages.push(await client.submit(await client.quoteRequest({ applicationId: 1n, payload })));
    await devnet.relay();
    const deliveries = await Promise.all(messages.map((message) => client.waitForDelivery(message, AT_ONCE)));
    expect(deliveries.map(({ request }) => request.payload)).to.deep.equal(["0x01", "0x02"]);
  });
});

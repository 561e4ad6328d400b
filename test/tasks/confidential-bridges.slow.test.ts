import { expect } from "chai";
import { id, solidityPacked, toBeHex } from "ethers";
import { EndpointClient, LayerZeroGatewayClient, ZetaPlanner, parseRemoteAddress } from "../../src";
import { bitcoinInstructions } from "../../src/bridges/zeta/bitcoin";
import { zetaUser } from "../../src/bridges/zeta/planner";
import { GatewayClient } from "../../src/bridges/common/gateway";
import { ZetaRoute } from "../../src/bridges/zeta/route";
import { observeSolana } from "../../src/devnet/zeta/foreign";
import { EIDS } from "../../src/operations/networks/devnet";
import { DemoOftAdapter__factory } from "../../src/typechain";
import { failureOf } from "../helpers/client";
import { registerConfidential, settleConfidential } from "../helpers/confidential-devnet";
import { loadDevnet, needsStargate, onNetwork } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { routeOf } from "../helpers/zeta-client";

const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";
const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const [app, viewingKey] = ["2", id("a viewing key")];

describe("A confidential application over the bridges", () => {
  let devnet, hub;
  const load = async (layout) => {
    devnet = await loadDevnet(layout);
    hub = new EndpointClient(devnet.deployment, devnet.hub.signer());
    await registerConfidential(devnet);
  };
  const onHub = (work) => onNetwork(devnet, devnet.hub.name, work);
  const payloads = async () =>
    (await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted(2))).map(({ args }) => args.payload);

  for (const [via, layout, token] of [
    ["layerzero", "localhost", "DEMO"],
    ["layerzero", "stargate", "USDC"],
    ["zeta", "localhost", "ETH"],
    ["zeta", "zeta", "ETH"],
  ]) {
    describe(`via ${via}, on the ${layout} devnet`, () => {
      if (layout === "stargate") before(needsStargate);
      beforeEach(() => load(layout));
      const onRemote = (work) => () => onNetwork(devnet, "remote", work);
      const settled = async (task, args) => {
        const result = await taskJson(task, { app, via, token, ...args });
        await settleConfidential(devnet);
        return result;
      };
      /** A pool brings only plain deposits, so there the key comes first. */
      const deposit = async (amount, from = "0") => {
        if (layout !== "stargate") return settled("deposit", { amount, from });
        expect((await taskError("deposit", { app, via, token, amount, from })).remedy).to.include("viewing-key --join");
        await taskJson("viewing-key", { app, via, from, join: true });
        await settleConfidential(devnet);
        return settled("deposit", { amount, from, to: from });
      };
      const holding = async (from) => {
        const { assets } = await taskJson("balances", { app, via, from });
        return assets.find(({ settled }) => settled.baseUnits !== "0");
      };
      const units = async (from) => BigInt((await holding(from)).settled.baseUnits);

      it(
        "seals a deposit, a transfer and a withdrawal, and lets the user exit with their viewing key",
        onRemote(async () => {
          const { account } = await deposit("5");
          await deposit("1", "1");
          const [first, second, { decimals, tokenAddress }] = [await units("0"), await units("1"), await holding("0")];
          const unit = 10n ** BigInt(decimals);
          await settled("transfer", { amount: "2", to: "1" });
          await settled("withdraw", { amount: "1" });
          expect([await units("0"), await units("1")]).to.deep.equal([first - 3n * unit, second + 2n * unit]);
          expect(await hub.endpoint.pendingClaims(tokenAddress, account)).to.be.at.least(unit);
          const shapes = (await payloads())
            .filter((payload) => layout !== "stargate" || payload !== "0x")
            .map((payload) => payload.slice(0, 4) + payload.length);
          expect(shapes).to.deep.equal(Array(4).fill("0xf1278"));

          await hub.submit({ applicationId: 2n });
          await devnet.hub.rpc.send("evm_increaseTime", [30 * 86_400]);
          await devnet.hub.rpc.send("evm_mine");
          await hub.freeze(2n);
          const key = (await taskJson("viewing-key", { app, via })).viewingKey;
          const before = await hub.endpoint.pendingClaims(tokenAddress, account);
          await onHub(async () => {
            expect((await taskError("exit", { app, account })).cause).to.include("needs the viewing key");
            await taskJson("exit", { app, account, viewingKey: key });
          });
          expect(await hub.endpoint.pendingClaims(tokenAddress, account)).to.equal(before + first - 3n * unit);
          await taskJson("claim", { via, token });
          await devnet.relay();
          expect(await hub.endpoint.pendingClaims(tokenAddress, account)).to.equal(0n);
        }),
      );

      it(
        "warns of a deposit for a beneficiary, and opens a reason only for its sender",
        onRemote(async () => {
          const { stdout, stderr } = await runTask("deposit", { app, via, token, amount: "1", to: "1", json: true });
          expect(stderr).to.include("a deposit for a beneficiary cannot be sealed");
          await settleConfidential(devnet);
          const [owed] = await hub.pendingClaims(JSON.parse(stdout).account);
          expect(owed.amount).to.be.above(0n);

          await deposit("1");
          const { transactionHash: tx } = await settled("transfer", { amount: "0.5", to: "1" });
          expect((await runTask("status", { tx })).stdout).to.include("has no viewing key here");
          expect((await runTask("status", { tx, viewingKey })).stdout).to.include("failed. Its reason is sealed.");
        }),
      );
    });
  }

  describe("from a wallet that derives no key", () => {
    beforeEach(() => load("localhost"));
    const settledOf = async (args) =>
      (await taskJson("balances", { app, account: SOLANA, viewingKey, ...args })).assets.find(
        ({ symbol }) => symbol === "DEMO",
      ).settled;

    it("seals a compose message with a given key", () =>
      onHub(async () => {
        const [peer, { bytes }] = [toBeHex(0xfeed, 32), parseRemoteAddress(SOLANA)];
        const adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), devnet.hub.signer());
        await adapter.setPeer(EIDS.solana, peer);
        const order = { app, account: SOLANA, token: "DEMO", amount: "5" };
        expect((await taskError("compose:encode", order)).cause).to.include("needs the viewing key");
        for (const args of [order, { ...order, action: "withdraw", amount: "2" }]) {
          const {
            to,
            send,
            composeMsg,
            extraOptions: options,
            dstEid,
          } = await taskJson("compose:encode", { ...args, viewingKey });
          const message = solidityPacked(
            ["bytes32", "uint64", "bytes32", "bytes"],
            [to, send.baseUnits, bytes, composeMsg],
          );
          devnet.layerZero.inject({
            srcEid: EIDS.solana,
            sender: peer,
            dstEid,
            receiver: adapter.target,
            message,
            options,
          });
          await settleConfidential(devnet);
        }
        expect((await settledOf({ via: "layerzero" })).amount).to.equal("3");
      }));

    it("seals a Solana message with a given key, and refuses Bitcoin", () =>
      onHub(async () => {
        const order = { app, origin: "solana", account: SOLANA, token: "DEMO", amount: "5" };
        expect((await taskError("memo:encode", order)).cause).to.include("needs the viewing key");
        for (const args of [order, { ...order, action: "withdraw", amount: "all" }]) {
          const { pay, receiver, payload, abortAddress, output } = await taskJson("memo:encode", {
            ...args,
            viewingKey,
          });
          observeSolana(devnet.zeta, {
            from: SOLANA,
            amount: BigInt(pay.baseUnits),
            receiver,
            message: payload,
            abortAddress,
          });
          await settleConfidential(devnet);
          expect((await settledOf({ via: "zeta" })).baseUnits).to.equal(output?.baseUnits ?? "0");
        }
        for (const action of ["deposit", "withdraw"]) {
          const { cause } = await taskError("memo:encode", { app, account: BITCOIN, action, amount: "0.01" });
          expect(cause).to.include("a sealed request does not fit the 80 bytes of an OP_RETURN");
        }
      }));

    it("builds nothing in clear through the library, unless it is asked to", async () => {
      const keyed = new EndpointClient(devnet.deployment, devnet.hub.provider, { viewingKey });
      const gateway = new LayerZeroGatewayClient(keyed, devnet.hub.addressOf("LayerZeroGateway"));
      const [request, user] = [
        { applicationId: 2n, payload: "0x1234" },
        { origin: 1n, sender: toBeHex(1, 32) },
      ];
      expect((await failureOf(gateway.requestCommand(request))).message).to.include("sealed for its sender");
      expect((await gateway.requestCommand({ ...request, unsealed: true })).data).to.equal("0x1234");
      const large = gateway.requestCommand({ ...request, payload: new Uint8Array(8_192) }, user);
      expect((await failureOf(large)).errorName).to.equal("PayloadTooLarge");

      const usual = routeOf(devnet);
      const route = new ZetaRoute(
        new GatewayClient(keyed, usual.gateway.address),
        usual.deployment,
        devnet.zetaChain.provider,
      );
      const { bitcoin } = devnet.zetaChain.settings.zetaChain;
      const plan = await new ZetaPlanner(route).request(zetaUser(bitcoin.chainId, BITCOIN), request);
      expect(() => bitcoinInstructions(plan, bitcoin, 1n)).to.throw("a sealed request does not fit");
    });
  });
});

import { expect } from "chai";
import { concat, dataLength, dataSlice, id, toBeHex } from "ethers";
import { ZETA } from "../../../../src/operations/networks/devnet";
import { ARTIFACTS } from "../../../../src/devnet/zeta/artifacts";
import { asProtocol, invoke } from "../../../../src/devnet/zeta/protocol";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { ETH } from "../../../../src/protocol/types";
import {
  ERC1967Proxy__factory,
  ZetaAccount__factory,
  ZetaReceiver__factory,
  ZetaRouter__factory,
} from "../../../../src/typechain";
import { MAX_MESSAGE_SIZE } from "../../../../src/bridges/zeta/limits";
import { errorOf } from "../behaviour/driver";
import { carryAndCount } from "./books";
import { ENVELOPE_SIZE, LAYOUTS, balanceOn, loadZeta, text, worth } from "./world";

const TOKEN_USER = "an EVM user's token";
const IMPLEMENTATION_SLOT = toBeHex(BigInt(id("eip1967.proxy.implementation")) - 1n);

const envelopeOf = ({ origin, sender }, token, amount, command) =>
  concat(["0x01", toBeHex(origin, 32), token, toBeHex(amount, 32), toBeHex(dataLength(sender), 1), sender, command]);

/** Leaves funds in the user's account on ZetaChain, and returns how much. */
async function fund(world, user) {
  await world.start(user, "0x10", worth(user.asset, 120));
  return (await world.step()).amount;
}

/** Lets a test make the calls of ZetaChain's gateway. */
async function asGateway(chain) {
  await chain.impersonate(ZETA.gateway);
  return chain.signer(ZETA.gateway);
}

for (const [where, layout] of Object.entries(LAYOUTS)) {
  describe(`Callers and senders, with ${where}`, () => {
    it("takes onCall from ZetaChain's gateway alone", async () => {
      const { app, users, zetaChain } = await loadZeta(layout);
      const { origin, sender, asset } = users[TOKEN_USER];
      const call = app.onCall({ sender, senderEVM: sender, chainID: origin }, asset.address, 0, "0x");
      expect(await errorOf(call)).to.deep.equal(["WrongCaller", ZETA.gateway, zetaChain.accounts[0]]);
    });

    it("gives two senders that share their last 20 bytes different accounts", async () => {
      const world = await loadZeta(layout);
      const alice = world.users.SOL;
      const twin = world.userOf(alice.asset, concat([text("8"), dataSlice(alice.sender, 1)]));
      const held = await fund(world, alice);
      await world.order(twin, world.sendHomeOf(twin, { inTransit: true, token: alice.asset.address }));
      expect(await world.failureOf(await world.step())).to.deep.equal(["NothingToSend", alice.asset.address]);
      expect(await world.onZetaChain(alice)).to.equal(held);
      expect(await world.gateway.accountOf(twin)).not.to.equal(await world.gateway.accountOf(alice));
    });

    for (const target of ["app", "account"]) {
      it(`moves no other user's funds when a stranger names our ${target} as a revert or abort address`, async () => {
        const world = await loadZeta(layout);
        const { relayer, app, zetaChain } = world;
        const user = world.users[TOKEN_USER];
        const { asset } = user;
        const held = await fund(world, user);
        const named = target === "app" ? app.target : await app.accountOf(user);
        const stranger = zetaChain.accounts[9];
        const revertMessage = encodeCommand({ operation: "payOut", inTransit: true, data: stranger });
        const transfer = { asset, amount: 7n, sender: stranger, receiver: stranger, revertMessage, callOnRevert: true };

        for (const outgoing of [true, false]) {
          const options = { revertAddress: named, abortAddress: named, onRevertGasLimit: 0n, outgoing };
          expect((await relayer.carry({ ...transfer, ...options }, { delivery: 1n })).status).to.equal("aborted");
        }
        const gifts = target === "app" ? [held, 14n] : [held + 14n, 0n];
        expect([await world.onZetaChain(user), await balanceOn(zetaChain, asset.address, app)]).to.deep.equal(gifts);
        expect(await relayer.take()).to.deep.equal([]);
      });
    }

    it("takes onRevert and onAbort only from ZetaChain's gateway, and only for its host's sends", async () => {
      const world = await loadZeta(layout);
      const { app, zetaChain } = world;
      const user = world.users.SOL;
      await fund(world, user);
      const stranger = zetaChain.signer(9);
      const account = ZetaAccount__factory.connect(await app.accountOf(user), stranger);
      const context = { asset: ETH, amount: 1, revertMessage: "0x", outgoing: true, chainID: 1 };
      const gateway = await asGateway(zetaChain);
      for (const name of ["onRevert", "onAbort"]) {
        const direct = account[name]({ ...context, sender: app.target });
        expect(await errorOf(direct)).to.deep.equal(["WrongCaller", ZETA.gateway, stranger.address]);
        const foreign = account.connect(gateway)[name]({ ...context, sender: stranger.address });
        expect(await errorOf(foreign)).to.deep.equal(["WrongCaller", app.target, stranger.address]);
      }
    });

    it("gives nobody a deposit that came with no call", async () => {
      const world = await loadZeta(layout);
      const user = world.users[TOKEN_USER];
      await world.start(user, undefined, worth(user.asset, 50));
      const { amount } = await world.step();
      await world.start(user, world.depositOf(user, { draw: amount }), 1n);
      await world.relayer.relay();
      expect(await balanceOn(world.zetaChain, user.asset.address, world.app)).to.equal(amount);
      expect(await world.onZetaChain(user)).to.equal(1n);
    });

    it("refuses ZETA, and has no way home for it", async () => {
      const { app, users, zetaChain } = await loadZeta(layout);
      const user = users[TOKEN_USER];
      const { wrappedZeta, gatewayZevm } = ARTIFACTS;
      await invoke(zetaChain, { ...asProtocol(ZETA.wrappedZeta), value: 5n }, wrappedZeta, "deposit");
      await invoke(zetaChain, asProtocol(ZETA.wrappedZeta), wrappedZeta, "approve", [ZETA.gateway, 5n]);
      const method = "depositAndCall((bytes,address,uint256),uint256,address,bytes)";
      const args = [[user.sender, user.sender, user.origin], 5n, app.target, "0x1000"];
      const error = await errorOf(invoke(zetaChain, asProtocol(ZETA.gateway), gatewayZevm, method, args));
      expect(error).to.deep.equal(["FailedZetaSent"]);
      for (const zeta of [ETH, ZETA.wrappedZeta]) {
        expect(await errorOf(app.sendHome(user, zeta))).to.deep.equal(["NoWayHome", zeta]);
      }
    });

    it("carries the largest message that fits in 2,880 bytes, with its envelope if it has one", async () => {
      const world = await loadZeta(layout);
      const user = world.users[TOKEN_USER];
      const room = MAX_MESSAGE_SIZE - (world.routed ? ENVELOPE_SIZE + dataLength(user.sender) : 0);
      const head = encodeCommand(world.depositOf(user));
      const send = (size) =>
        world.start(user, concat([head, new Uint8Array(size - dataLength(head)).fill(1)]), worth(user.asset, 25));
      await send(room);
      await world.relayer.relay();
      expect(await world.failureOf(world.relayer.conclusions.at(-1))).to.equal(undefined);
      expect(await world.endpoint.appCustody(1, world.hubTokenOf(user))).to.be.greaterThan(0n);

      if (world.routed) {
        await send(room + 1);
        const failure = await world.failureOf(await world.step());
        expect(failure).to.deep.equal(["MessageSizeExceeded"]);
        expect(await world.onZetaChain(user)).to.equal(worth(user.asset, 25));
      } else {
        await expect(send(room + 1)).to.be.revertedWithCustomError(
          { interface: ARTIFACTS.gatewayEvm.abi },
          "PayloadSizeExceeded",
        );
      }
    });

    for (const leg of layout === "zeta" ? [1] : [1, 2]) {
      it(`runs a deposit or reverts whole at every gas limit of leg ${leg}`, async () => {
        const world = await loadZeta(layout);
        const user = world.users[TOKEN_USER];
        await world.start(user, world.depositOf(user), worth(user.asset, 25));
        if (leg === 2) await world.step();
        const [transfer] = await world.relayer.take();
        const restore = await world.devnet.snapshot();
        const endings = new Set();
        for (let delivery = 100_000n; delivery <= 950_000n; delivery += 25_000n) {
          const conclusion = await world.relayer.carry(transfer, { delivery });
          endings.add(conclusion.status === "delivered" ? await world.failureOf(conclusion) : conclusion.status);
          await restore();
        }
        expect([...endings]).to.deep.equal(["reverted", undefined]);
      });
    }
  });
}

describe("The router and the receiver", () => {
  const load = () => loadZeta("localhost");

  it("hear on the hub only from ZetaChain's gateway, for the router, with the stated ETH", async () => {
    const { gateway, app, hub, users } = await load();
    const [caller, envelope] = [hub.accounts[0], envelopeOf(users.SOL, ETH, 5n, "0x1000")];
    const asZeta = gateway.connect(await asGateway(hub));
    for (const [call, error] of [
      [() => gateway.onCall({ sender: app }, envelope), ["WrongCaller", ZETA.gateway, caller]],
      [() => asZeta.onCall({ sender: caller }, envelope), ["WrongCaller", app.target, caller]],
      [() => asZeta.onCall({ sender: app }, envelope, { value: 4n }), ["WrongValue", 5n, 4n]],
      [() => asZeta.onCall({ sender: app }, concat(["0x02", dataSlice(envelope, 1)])), ["MalformedEnvelope"]],
      [() => asZeta.onCall({ sender: app }, "0x01"), ["MalformedEnvelope"]],
      [() => hub.signer().sendTransaction({ to: gateway, value: 1n }), ["WrongValue", 0n, 1n]],
    ]) {
      expect(await errorOf(call())).to.deep.equal(error);
    }
  });

  it("take an envelope from nobody on the hub but the receiver, nor from its address on another chain", async () => {
    const world = await load();
    const { hub, gateway, users, userOf } = world;
    const user = users[TOKEN_USER];
    const held = await fund(world, user);
    const command = encodeCommand(world.sendHomeOf(user, { returnAddress: hub.accounts[9] }));
    for (const sender of [userOf(world.demoOf(hub), hub.accounts[2]), userOf(users.SOL.asset, gateway.target)]) {
      await world.start(sender, envelopeOf(user, ETH, 0n, command), 1n);
      expect(await world.failureOf(await world.step())).to.deep.equal(["MalformedCommand"]);
    }
    expect([await world.onZetaChain(user), await world.app.returnAddressOf(user)]).to.deep.equal([held, user.sender]);
  });

  for (const target of ["receiver", "account"]) {
    it(`move no other user's funds when a stranger names the hub's ${target} as a revert address`, async () => {
      const world = await load();
      const { hub, gateway } = world;
      const user = world.users[TOKEN_USER];
      await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 25));
      await world.relayer.relay();
      const revertAddress = target === "receiver" ? gateway.target : await gateway.accountOf(user);
      const stranger = world.userOf(world.demoOf(hub), hub.accounts[2]);
      const options = { revertAddress, callOnRevert: true, onRevertGasLimit: 250_000n, revertMessage: "0x1300" };
      await world.start(stranger, "0x10", worth(stranger.asset, 25), options);
      const { status, moved, amount } = await carryAndCount(world, user, { delivery: 1n });
      expect({ status, moved }).to.deep.equal({ status: "aborted", moved: {} });
      expect(await world.onZetaChain(stranger)).to.equal(amount);
    });
  }

  it("agree on a user's account on ZetaChain", async () => {
    const { app, gateway, users } = await load();
    expect(await gateway.transitAccountOf(users.bitcoin)).to.equal(await app.accountOf(users.bitcoin));
  });

  it("are wired once, by the wiring role, and only to the hub's assets", async () => {
    const { app, gateway, hub, zetaChain, relayer, demoOf, users } = await load();
    const [eth, demo, stranger] = [relayer.asset(hub.chainId), demoOf(hub), hub.accounts[9]];
    const [denied, foreign] = [["AccessManagedUnauthorized", stranger], users[TOKEN_USER].asset.address];
    const router = app.connect(zetaChain.signer(9));
    for (const [call, error] of [
      [() => router.getFunction("connect")(stranger), denied],
      [() => router.listAsset(9, demo.address, demo.token), denied],
      [() => gateway.connect(hub.signer(9)).getFunction("connect")(stranger, stranger), denied],
      [() => app.getFunction("connect")(stranger), ["AlreadySet"]],
      [() => gateway.getFunction("connect")(stranger, stranger), ["AlreadySet"]],
      [() => app.listAsset(0, eth.address, ETH), ["AlreadySet"]],
      [() => app.listAsset(9, foreign, demo.token), ["NotAHubAsset", foreign]],
      [() => app.listAsset(9, eth.address, demo.token), ["NotAHubAsset", eth.address]],
      [() => app.listAsset(9, demo.address, ETH), ["NotAHubAsset", demo.address]],
    ]) {
      expect(await errorOf(call())).to.deep.equal(error);
    }
  });

  it("take nothing until they are connected", async () => {
    const world = await load();
    const { hub, zetaChain, app, gateway } = world;
    const user = world.users.SOL;
    const unconnected = async (chain, wired, factory) => {
      const slot = await chain.provider.getStorage(wired, IMPLEMENTATION_SLOT);
      const setUp = wired.interface.encodeFunctionData("initialize", [await wired.authority()]);
      const { target } = await new ERC1967Proxy__factory(chain.signer()).deploy(dataSlice(slot, 12), setUp);
      return factory.connect(target, await asGateway(chain));
    };
    const router = await unconnected(zetaChain, app, ZetaRouter__factory);
    const receiver = await unconnected(hub, gateway, ZetaReceiver__factory);
    const context = { sender: user.sender, senderEVM: ETH, chainID: user.origin };
    expect(await errorOf(router.onCall(context, user.asset.address, 0, "0x1000"))).to.deep.equal(["NotConnected"]);
    expect(await errorOf(receiver.onCall({ sender: ETH }, "0x"))).to.deep.equal(["NotConnected"]);
  });
});

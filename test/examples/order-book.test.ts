import { expect } from "chai";
import { concat, solidityPacked, toBeHex, toUtf8Bytes } from "ethers";
import fc from "fast-check";
import { programOf } from "../../src/host/program";
import { runRequest } from "../../src/host/run";
import { grantsOf } from "../../src/host/sessions";
import { wasmManifest } from "../../src/host/wasm/publish";
import { encodeManifest } from "../../src/protocol/manifest";
import { encodeAct, encodeGrant } from "../../src/protocol/session";
import { ETH } from "../../src/protocol/types";
import { TestApplication } from "../../src/testing";
import { ALICE, BOB, CAROL, GOLD, OWNER, USD, example } from "../helpers/guests";

const [BUY, SELL, FILLED, PUSHED_OUT] = [1, 2, 1, 2];
const [LOT, FUNDS] = [10n, 100_000n];
const TRADERS = [ALICE, BOB, CAROL];
const configOf = (base, quote, lot) => solidityPacked(["address", "address", "uint128"], [base, quote, lot]);
const placed = (id, filled, left) => solidityPacked(["uint64", "uint64", "uint64"], [id, filled, left]);
const notice = (account, ...fields) => ({
  account,
  data: solidityPacked(["uint8", "uint64", "uint64", "uint128"], fields),
});

const [DEPTH, OPEN_ORDERS] = ["0x01", "0x02"];
const depthOf = (bids, asks) =>
  concat([
    toBeHex(bids.length, 2),
    ...[...bids, ...asks].map((level) => solidityPacked(["uint128", "uint128"], level)),
  ]);
const listOf = (orders) => concat(orders.map((each) => solidityPacked(["uint8", "uint64", "uint128", "uint64"], each)));

describe("the order book", () => {
  let app;
  /** With one page of memory, so that a request which would grow it fails. */
  const open = async (config, memoryPages = 1) =>
    new TestApplication(await example("order-book"), { config, limits: { memoryPages } });
  const send = (sender, types, values, rest) => app.run({ sender, payload: solidityPacked(types, values), ...rest });
  const order = (sender, side, price, lots, rest) =>
    send(sender, ["uint8", "uint128", "uint64"], [side, price, lots], rest);
  const cancel = (sender, id) => send(sender, ["uint8", "uint64"], [3, id]);
  const withdraw = (sender, token, amount) => send(sender, ["uint8", "address", "uint128"], [4, token, amount]);
  const gains = (account) => [GOLD, USD].map((token) => app.balanceOf(account, token) - FUNDS);
  beforeEach(async () => {
    app = await open(configOf(GOLD, USD, LOT));
    for (const sender of TRADERS)
      for (const tokenAddress of [GOLD, USD]) app.run({ sender, tokenAddress, assetAmount: FUNDS });
  });

  it("fills the best price first, then the oldest order, at the maker's price, and tells each maker", () => {
    order(ALICE, SELL, 101, 5);
    order(BOB, SELL, 100, 2);
    order(ALICE, SELL, 100, 3);
    const { result, notices } = order(CAROL, BUY, 105, 6);
    expect(result).to.equal(placed(4, 6, 0));
    expect(notices).to.deep.equal([
      notice(BOB, FILLED, 2, 2, 100),
      notice(ALICE, FILLED, 3, 3, 100),
      notice(ALICE, FILLED, 1, 1, 101),
    ]);
    expect(TRADERS.map(gains)).to.deep.equal([
      [-40n, 401n],
      [-20n, 200n],
      [60n, -601n],
    ]);
    expect(order(CAROL, BUY, 101, 9).result).to.equal(placed(5, 4, 5));
  });

  it("keeps an open order's funds as its owner's balance, which only a cancellation frees", () => {
    order(ALICE, BUY, 100, 600);
    expect(gains(ALICE)).to.deep.equal([0n, 0n]);
    const refusal = "insufficient funds outside open orders: 40000 free, 40001 needed";
    expect(withdraw(ALICE, USD, 40_001).reason).to.equal(refusal);
    expect(order(ALICE, BUY, 40_001, 1).reason).to.equal(refusal);
    expect(cancel(BOB, 1).reason).to.equal("the order is another account's");
    expect(cancel(ALICE, 1).completed).to.equal(true);
    expect(cancel(ALICE, 1).reason).to.equal("there is no such open order");
    expect(withdraw(ALICE, USD, FUNDS).withdrawals).to.deep.equal([
      { receiver: ALICE, tokenAddress: USD, amount: FUNDS },
    ]);
  });

  it("takes a deposit with an order, and refuses what makes no sense", async () => {
    expect(order(ALICE, BUY, FUNDS + 5n, 1, { tokenAddress: USD, assetAmount: 5n }).completed).to.equal(true);
    for (const [{ reason }, expected] of [
      [app.run({ sender: BOB, tokenAddress: ETH, assetAmount: 1n }), "this book does not trade that token"],
      [app.run({ sender: BOB }), "the payload is too short"],
      [app.run({ sender: BOB, payload: "0x05" }), "there is no such operation"],
      [send(ALICE, ["uint8", "uint64", "uint8"], [3, 1, 0]), "the payload is too long"],
      [order(BOB, SELL, 0, 1), "an order needs a price and lots above zero"],
      [order(BOB, BUY, 1, 0), "an order needs a price and lots above zero"],
      [order(BOB, BUY, 2n ** 127n, 2), "an amount does not fit 128 bits"],
      [order(BOB, SELL, 2n ** 127n, 2), "an amount does not fit 128 bits"],
    ]) {
      expect(reason).to.equal(expected);
    }
    for (const config of [
      "0x",
      configOf(USD, USD, 1),
      configOf(GOLD, USD, 0),
      concat([configOf(GOLD, USD, 1), "0x00"]),
    ]) {
      expect((await open(config)).run({ sender: BOB, tokenAddress: USD, assetAmount: 1n }).reason).to.match(
        /^the config /,
      );
    }
  });

  it("bounds a request on a full book: seven fills, and the worst order gives way to a better one", () => {
    for (let i = 0; i < 128; i++) order(ALICE, SELL, 200 + i, 1);
    for (let i = 0; i < 128; i++) order(BOB, BUY, 50, 1);
    expect(order(CAROL, BUY, 50, 1).reason).to.equal("the book is full at this price");

    const busiest = order(CAROL, BUY, 206, 9);
    expect(busiest.result).to.equal(placed(257, 7, 2));
    expect(busiest.notices.at(-1)).to.deep.equal(notice(BOB, PUSHED_OUT, 256, 1, 50));
    expect(busiest.fuel).to.be.below(500_000);
    expect(withdraw(BOB, USD, FUNDS - 127n * 50n).completed).to.equal(true);
    // The rest would cross the book.
    expect(order(CAROL, BUY, 400, 9).result).to.equal(placed(258, 7, 0));
    expect(cancel(ALICE, 128).completed).to.equal(true);
  });

  it("answers its depth, and the open orders of whoever asks", () => {
    const ordersOf = (sender) => app.query({ sender, payload: OPEN_ORDERS }).result;
    expect(app.query({ payload: DEPTH }).result).to.equal(depthOf([], []));
    order(ALICE, SELL, 101, 5);
    order(BOB, SELL, 100, 2);
    order(ALICE, SELL, 100, 3);
    order(ALICE, BUY, 90, 4);
    order(BOB, BUY, 95, 6);
    order(CAROL, BUY, 100, 1);
    expect(app.query({ payload: DEPTH }).result).to.equal(
      depthOf(
        [
          [95, 6],
          [90, 4],
        ],
        [
          [100, 4],
          [101, 5],
        ],
      ),
    );
    expect(TRADERS.map(ordersOf)).to.deep.equal([
      listOf([
        [BUY, 4, 90, 4],
        [SELL, 3, 100, 3],
        [SELL, 1, 101, 5],
      ]),
      listOf([
        [BUY, 5, 95, 6],
        [SELL, 2, 100, 1],
      ]),
      "0x",
    ]);
    expect(["0x", "0x03", "0x0100"].map((payload) => app.query({ payload }).reason)).to.deep.equal([
      "the payload is too short",
      "there is no such query",
      "the payload is too long",
    ]);
  });

  it("adds up a level of more lots than one order can have", () => {
    const most = 2n ** 64n - 1n;
    for (const sender of [ALICE, BOB]) order(sender, BUY, 1, most, { tokenAddress: USD, assetAmount: most });
    expect(app.query({ payload: DEPTH }).result).to.equal(depthOf([[1, 2n * most]], []));
  });

  it("answers for all of a full book, in four pages of memory and a tenth of a query's fuel", async () => {
    app = await open(configOf(GOLD, USD, LOT), 4);
    for (const tokenAddress of [GOLD, USD]) app.run({ sender: ALICE, tokenAddress, assetAmount: FUNDS });
    const bids = Array.from({ length: 128 }, (_, i) => [BUY, 1 + i, 128 - i, 1]);
    const asks = Array.from({ length: 128 }, (_, i) => [SELL, 129 + i, 200 + i, 1]);
    for (const [side, , price, lots] of [...bids, ...asks]) order(ALICE, side, price, lots);

    const [depth, orders] = [DEPTH, OPEN_ORDERS].map((payload) => app.query({ sender: ALICE, payload }));
    expect(depth.result).to.equal(depthOf(...[bids, asks].map((side) => side.map((each) => each.slice(2)))));
    expect(orders.result).to.equal(listOf([...bids, ...asks]));
    expect(Math.max(depth.fuel, orders.fuel)).to.be.below(1_000_000);
  });

  it("trades as a plain model does over a random run, and lets everyone leave with all they have", () => {
    const model = new Map(TRADERS.map((trader) => [trader, [0n, 0n]]));
    let [book, lastId, fills] = [[], 0, 0];
    const steps = fc.tuple(
      fc.constantFrom(...TRADERS),
      fc.constantFrom(BUY, SELL, 0),
      fc.bigInt(8n, 13n),
      fc.bigInt(1n, 20n),
    );
    for (const [owner, side, price, lots] of fc.sample(steps, { seed: 1, numRuns: 600, unbiased: true })) {
      if (side === 0) {
        const [gone] = book.splice(Number(lots), 1);
        if (gone) expect(cancel(gone.owner, gone.id).completed).to.equal(true);
        continue;
      }
      const sign = side === BUY ? 1n : -1n;
      const makers = book.filter((each) => each.side !== side && sign * (price - each.price) >= 0n);
      makers.sort((a, b) => Number(sign * (a.price - b.price)) || a.id - b.id);
      const notices = [];
      let left = lots;
      for (const maker of makers.slice(0, 7)) {
        const traded = left < maker.lots ? left : maker.lots;
        if (traded === 0n) break;
        [left, maker.lots] = [left - traded, maker.lots - traded];
        for (const [who, way] of [
          [owner, sign],
          [maker.owner, -sign],
        ]) {
          const [base, quote] = model.get(who);
          model.set(who, [base + way * traded * LOT, quote - way * traded * maker.price]);
        }
        fills += notices.push(notice(maker.owner, FILLED, maker.id, traded, maker.price)) > 0;
      }
      const rests = makers.length > 7 ? 0n : left;
      book = [...book, { id: ++lastId, owner, side, price, lots: rests }].filter((each) => each.lots > 0n);
      expect(order(owner, side, price, lots)).to.deep.include({ result: placed(lastId, lots - left, rests), notices });
      expect(TRADERS.map(gains)).to.deep.equal([...model.values()]);
    }
    expect(fills).to.be.above(100);

    for (const { owner, id } of book) expect(cancel(owner, id).completed).to.equal(true);
    expect(["bids", "asks"].map((key) => app.get(toUtf8Bytes(key)))).to.deep.equal(["0x", "0x"]);
    for (const trader of TRADERS) {
      for (const token of [GOLD, USD])
        expect(withdraw(trader, token, app.balanceOf(trader, token)).completed).to.equal(true);
    }
  });
});

describe("the order book under a session key", () => {
  const KEY = CAROL;
  let state, environment;
  const run = (sender, payload, rest) => {
    const request = { sender, payload, owner: OWNER, tokenAddress: ETH, assetAmount: 0n, submittedAt: 1n, ...rest };
    for (const [id, leaf] of runRequest(request, state, environment).writes) state.set(id, leaf);
  };
  const orderOf = (...fields) => solidityPacked(["uint8", "uint128", "uint64"], fields);
  const byKey = (payload) => run(KEY, encodeAct(ALICE, payload), { isMessage: true });
  const left = () => grantsOf(ALICE.toLowerCase(), state)[0].limits.map(({ amount }) => amount);
  beforeEach(async () => {
    const manifest = wasmManifest((await example("order-book")).module, { config: configOf(GOLD, USD, LOT) });
    const program = programOf(1n, encodeManifest(manifest));
    environment = { program, endpointAddress: ETH, tokens: [ETH, GOLD, USD], blockedTokens: new Set() };
    state = new Map();
    for (const sender of [ALICE, BOB])
      for (const tokenAddress of [GOLD, USD]) run(sender, "0x", { tokenAddress, assetAmount: FUNDS });
    const limits = [GOLD, USD].map((token) => ({ tokenAddress: token.toLowerCase(), amount: 1_000n }));
    run(ALICE, encodeGrant({ key: KEY.toLowerCase(), until: 2n, limits, prefixes: ["0x01", "0x02", "0x03"] }));
  });

  it("cannot offer more than its limit, though an open order debits nothing", () => {
    expect(() => byKey(orderOf(SELL, 1, FUNDS / LOT))).to.throw(/over the key's limit .* 1000 left, 100000 needed/);
    expect(() => byKey(orderOf(BUY, FUNDS, 1))).to.throw(/over the key's limit .* 1000 left, 100000 needed/);
    byKey(orderOf(SELL, 1, 100));
    run(BOB, orderOf(BUY, 1, 100));
    expect(left()).to.deep.equal([0n, 1_000n]);
    expect(() => byKey(orderOf(SELL, 1, 1))).to.throw(/over the key's limit .* 0 left, 10 needed/);
  });

  it("is charged once for each lot, at the price that it pays or offers, and gets nothing back by cancelling", () => {
    run(BOB, orderOf(SELL, 90, 2));
    byKey(orderOf(BUY, 100, 5));
    expect(left()).to.deep.equal([1_000n, 1_000n - 2n * 90n - 3n * 100n]);
    run(BOB, orderOf(SELL, 100, 1));
    byKey(solidityPacked(["uint8", "uint64"], [3, 2]));
    expect(left()).to.deep.equal([1_000n, 520n]);
  });
});

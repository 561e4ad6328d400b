import { expect } from "chai";
import { getAddress, id } from "ethers";
import { historyCsv, historyOf, linesOf } from "../../../src/client/statement";
import { HISTORY_LIMITS } from "../../../src/client/statement/history";
import { ETHER } from "../../../src/client/tokens";
import { ETH } from "../../../src/protocol/types";

const [ANN, BOB, CY, DEE] = ["a1", "b2", "c3", "d4"].map((byte) => `0x${byte.repeat(20)}`);
const NAMES = Object.fromEntries(Object.entries({ ANN, BOB, CY, DEE }).map(([name, at]) => [getAddress(at), name]));
const eth = (amount) => ({ tokenAddress: ETH, amount: BigInt(amount) });
const change = (account, amount, balance) => ({
  account,
  ...eth(amount),
  balance: balance === undefined ? undefined : BigInt(balance),
});
const eventAt = (time, fields = {}) => ({
  ...{ time, blockNumber: time, cursor: `c${time}`, id: id(`${time}`), transactionHash: id("tx") },
  ...{ sender: ANN, state: "completed", notices: [], withdrawals: [], changes: [], ...fields },
});
const brief = ({ kind, amount, counterparty, balance, text }) =>
  [kind, amount, NAMES[counterparty], balance === undefined ? undefined : `=${balance}`, text]
    .filter((each) => each !== undefined)
    .join(" ");

describe("An event's lines", () => {
  const read = (fields, ...accounts) =>
    accounts.map((account) => linesOf(eventAt(1, fields), getAddress(account), () => ETHER).map(brief));

  it("show a deposit that is paid on to someone else", () => {
    expect(read({ deposit: eth(5), changes: [change(BOB, 5, 7)] }, ANN, BOB, CY)).to.deep.equal([
      ["deposit 5", "sent -5 BOB"],
      ["received 5 ANN =7"],
      [],
    ]);
  });

  it("show both halves of a request that deposits and withdraws", () => {
    const fields = { deposit: eth(5), withdrawals: [{ ...eth(8), receiver: BOB }], changes: [change(ANN, -3, 1)] };
    expect(read(fields, ANN, BOB)).to.deep.equal([
      ["deposit 5 =9", "withdrawal -8 BOB =1"],
      ["payout ANN 0.000000000000000008 ETH to claim"],
    ]);
  });

  it("do not charge a sender with the withdrawal that it made for another", () => {
    const fields = { withdrawals: [{ ...eth(8), receiver: BOB }], changes: [change(BOB, -8, 0)] };
    expect(read(fields, ANN, BOB)).to.deep.equal([["no change"], ["withdrawal -8 BOB =0"]]);
  });

  it("show proceeds that are withdrawn at once", () => {
    const fields = { withdrawals: [{ ...eth(8), receiver: ANN }], changes: [change(ANN, -3, 0), change(BOB, -5, 0)] };
    expect(read(fields, ANN, BOB)).to.deep.equal([["received 5 BOB =8", "withdrawal -8 ANN =0"], ["sent -5 ANN =0"]]);
  });

  it("name a counterparty only where it is certain", () => {
    const split = [change(ANN, -5, 0), change(BOB, 2, 2), change(CY, 3, 3)];
    expect(read({ changes: split }, ANN, CY)).to.deep.equal([
      ["sent -2 BOB =3", "sent -3 CY =0"],
      ["received 3 ANN =3"],
    ]);
    const mixed = [change(ANN, -4, 0), change(DEE, -1, 0), change(BOB, 2, 2), change(CY, 3, 3)];
    expect(read({ changes: mixed }, ANN, BOB)).to.deep.equal([["other change -4 =0"], ["other change 2 =2"]]);
    expect(read({ sender: undefined, changes: [change(BOB, 2, 2)] }, BOB)).to.deep.equal([["other change 2 =2"]]);
  });

  it("give a failure's reason and a notice as safe text", () => {
    expect(read({ state: "failed", reason: "no\u001b", deposit: eth(10 ** 18) }, ANN)).to.deep.equal([
      ["failed no\ufffd; its deposit of 1 ETH was not credited"],
    ]);
    const notices = ["0x6869", "0x1b00"].map((data) => ({ account: BOB, data }));
    expect(read({ notices }, BOB, CY)).to.deep.equal([["notice hi", "notice 0x1b00"], []]);
  });
});

describe("A statement", () => {
  const hub = {
    listedTokens: async () => [ETHER],
    provider: { getBlock: async (n) => (n < 100 ? { timestamp: n } : null) },
  };
  const EVENTS = [
    eventAt(10, { deposit: eth(9), changes: [change(ANN, 9, 9)] }),
    eventAt(20, { deposit: eth(5), changes: [change(BOB, 5, 5)] }),
    eventAt(30, { changes: [change(ANN, -2, 7), change(BOB, 2, 7)] }),
    eventAt(40, { changes: [change(ANN, -7, 0), change(BOB, 7, 14)] }),
  ];
  /** A feed with one event on each page. */
  const feed =
    (all, more = {}) =>
    async ({ after, since = 0 }) => {
      const left = all.slice(all.findIndex(({ cursor }) => cursor === after) + 1).filter(({ time }) => time >= since);
      return {
        events: left.slice(0, 1),
        cursor: left[0]?.cursor ?? "",
        isEnd: left.length <= 1,
        blockNumber: 50,
        balances: [],
        ...more,
      };
    };
  const of = (pages, period = {}) => historyOf(hub, pages, { account: ANN, ...period });

  it("works the balances of any period back from the present", async () => {
    const periods = [
      [{}, 0n, 0n, ["deposit 9 =9", "deposit 5 =14", "sent -5 BOB =9", "sent -2 BOB =7", "sent -7 BOB =0"]],
      [{ since: 20, until: 20 }, 9n, 9n, ["deposit 5 =14", "sent -5 BOB =9"]],
      [{ since: 21, until: 30 }, 9n, 7n, ["sent -2 BOB =7"]],
      [{ since: 31, until: 39 }, 7n, 7n, []],
    ];
    for (const [period, opening, closing, lines] of periods) {
      const history = await of(feed(EVENTS), period);
      expect(history.assets).to.deep.equal([{ token: ETHER, opening, closing, present: 0n }]);
      expect(history.lines.map(brief)).to.deep.equal(lines);
    }
  });

  it("starts where a late feed does, and refuses a period that ends before that", async () => {
    const late = feed(EVENTS.slice(2), { knownFromBlock: 25 });
    for (const period of [{}, { since: 24 }]) {
      const history = await of(late, period);
      expect(history).to.include({ since: 25, knownFromBlock: 25 });
      expect(history.assets[0].opening).to.equal(9n);
      expect(historyCsv(history)).to.contain("Events before block 25 are not known");
    }
    expect(await of(late, { since: 25 })).not.to.have.property("knownFromBlock");
    await expect(of(late, { until: 24 })).to.be.rejectedWith("lacks the events before block 25");
    await expect(of(feed([], { knownFromBlock: 999 }))).to.be.rejectedWith("whose time the node does not know");
  });

  it("refuses figures that do not add up", async () => {
    const without = (i) => feed(EVENTS.filter((_, at) => at !== i));
    const lies = [
      [without(0), "does not follow"],
      [without(2), "does not follow"],
      [without(3), "ETH at block 50 does not follow"],
      [feed(EVENTS, { balances: [eth(1)] }), "ETH at block 50 does not follow"],
      [feed([eventAt(10, { changes: [change(ANN, 9, 0)] })]), "does not follow", { since: 5 }],
      [feed(EVENTS, { balances: undefined }), "no balances"],
      [feed([EVENTS[1], EVENTS[0]]), "out of order"],
      [feed(EVENTS, { blockNumber: 39 }), "out of order"],
      [feed(EVENTS, { balances: [{ tokenAddress: CY, amount: 1n }] }), "never listed"],
      [feed([eventAt(1, { changes: [{ ...change(ANN, 1, 1), tokenAddress: CY }] })]), "never listed"],
    ];
    for (const [pages, words, period] of lies) await expect(of(pages, period)).to.be.rejectedWith(words);
  });

  it("stops reading a feed that never ends", async () => {
    await expect(of(feed([], { isEnd: false }))).to.be.rejectedWith("lead nowhere");
    await expect(of(feed([eventAt(1)], { isEnd: false, events: [eventAt(1)] }))).to.be.rejectedWith("lead nowhere");
    let asked = 0;
    const endless = (events) => async () => ({ events, cursor: `c${asked++}`, isEnd: false, blockNumber: 1 });
    await expect(of(endless([eventAt(1)]))).to.be.rejectedWith("too many pages");
    expect(asked).to.equal(HISTORY_LIMITS.pages);
    await expect(of(endless(Array(1_000).fill(eventAt(1))))).to.be.rejectedWith("too many lines");
    await expect(of(endless([eventAt(1, { state: "failed", reason: "x".repeat(100_000) })]))).to.be.rejectedWith(
      "too many long",
    );
  });
});

describe("A statement's CSV", () => {
  const line = { time: 86_399, id: id("a"), transactionHash: id("b"), blockNumber: 7 };
  const rowsOf = (lines, assets = []) =>
    historyCsv({ account: ANN, since: 0, until: 86_399, blockNumber: 9, assets, lines }).split("\r\n");

  it("has numbers for amounts, and text for exact base units", () => {
    const [opening, amount] = [3n * 10n ** 18n, -(10n ** 18n) - 1n];
    const closing = opening + amount;
    const rows = rowsOf(
      [{ ...line, kind: "sent", token: ETHER, amount, balance: closing, counterparty: BOB }],
      [{ token: ETHER, opening, closing }],
    );
    expect(rows[0]).to.match(/^\ufeffTime \(UTC\),Kind,Token,Amount,Balance,/);
    expect(rows.slice(1)).to.deep.equal([
      `1970-01-01 00:00:00,opening,ETH,,3,,,,'${opening},${ETH},${ANN},,,,`,
      `1970-01-01 23:59:59,sent,ETH,-1.000000000000000001,1.999999999999999999,${BOB},,'${amount},'${closing},${ETH},${ANN},${line.id},7,${line.transactionHash},`,
      `1970-01-01 23:59:59,closing,ETH,,1.999999999999999999,,Events after block 9 are not known,,'${closing},${ETH},${ANN},,,,`,
      "",
    ]);
  });

  it("names the session key that signed for the account, and not to its payee", () => {
    const [sender, payee, sessionKey] = [ANN, BOB, `0x${"ab".repeat(20)}`].map((each) => each.toLowerCase());
    const changes = [sender, payee].map((account, i) => ({ account, tokenAddress: ETH, amount: i ? 1n : -1n }));
    const lastCell = (account) =>
      rowsOf(linesOf(eventAt(1, { sender, sessionKey, changes }), account, () => ETHER))[1]
        .split(",")
        .at(-1);
    expect([ANN, BOB].map(lastCell)).to.deep.equal([getAddress(sessionKey), ""]);
  });

  it("keeps a note and a symbol as text", () => {
    const cells = {
      "=1+1": "'=1+1",
      "+1": "'+1",
      "-1": "'-1",
      "@SUM(A1)": "'@SUM(A1)",
      "  =1": "'  =1",
      "\t=1": "'\ufffd=1",
      "\r\n=1": "'\ufffd\ufffd=1",
      "＝1": "'＝1",
      "1/2": "'1/2",
      "a;=1; @b": `"a;'=1;' @b"`,
      'a;"=1': `"a;'""=1"`,
      'é, "b"': `"é, ""b"""`,
    };
    for (const [text, cell] of Object.entries(cells)) {
      const [, row] = rowsOf([{ ...line, kind: "notice", text, token: { ...ETHER, symbol: text } }]);
      expect(row).to.contain(`,notice,${cell},,,,${cell},`);
    }
  });
});

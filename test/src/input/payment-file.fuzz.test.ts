import { expect } from "chai";
import { getAddress, id } from "ethers";
import fc from "fast-check";
import { UserError } from "../../../src/errors";
import { readPaymentFile } from "../../../src/input/payment-file";

const TOKEN = { symbol: "USDC", decimals: 6 };
const RUNS = { seed: 5, numRuns: 500 };
const oneOf = fc.constantFrom;

const payment = fc.record({
  to: oneOf(...["a", "b", "c", "d"].map((name) => getAddress(id(name).slice(0, 42)))),
  // Many of these have three decimals, or one separator of thousands.
  amount: fc
    .tuple(fc.oneof(fc.bigInt(1n, 999n), fc.bigInt(1000n, 999_999n)), oneOf(0n, 3n, 3n, 4n, 6n, 6n, 8n))
    .map(([digits, zeros]) => digits * 10n ** zeros),
  memo: oneOf(undefined, "Rent", "März, 5 €", 'a "b"; c|d', "234", "1,5", "Total", "=1+1", "O'Neil"),
});

const dialect = fc.record({
  separator: oneOf(",", ";", "\t", "|"),
  end: oneOf("\n", "\r\n", "\r"),
  encoding: oneOf("utf8", "bom", "utf16le", "utf16be", "1252"),
  marks: oneOf([".", ""], [".", ","], [".", "'"], [",", ""], [",", "."], [",", " "], [",", "\u00a0"]),
  decimals: oneOf(0, 2, 3),
  symbol: oneOf("", " USDC"),
  wrap: oneOf("", "", "quote", "'", "="),
  order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }),
  header: oneOf(undefined, ["address", "amount", "memo", "name"], ["WALLET", "Net pay", "Reference", "Recipient"]),
  ...Object.fromEntries(["sep", "title", "gaps", "total", "ragged"].map((name) => [name, fc.boolean()])),
});

function spell(amount, { marks: [mark, group], decimals, symbol }) {
  const whole = String(amount / 1_000_000n).replace(/\B(?=(\d{3})+$)/g, group);
  const digits = String(amount % 1_000_000n).padStart(6, "0");
  const fraction = digits.replace(/0+$/, "").padEnd(decimals, "0");
  return whole + (fraction && mark + fraction) + symbol;
}

function save(payments, style) {
  const { separator, header, wrap, encoding } = style;
  const rows = payments.map(({ to, amount, memo = "" }) => [to, spell(amount, style), memo, "Lee, Ann"]);
  const sum = payments.reduce((total, { amount }) => total + amount, 0n);
  if (style.total) rows.push(["", spell(sum, style), "", "Total"]);
  const field = (text) => {
    const marked = { "'": `'${text}`, "=": `="${text.replaceAll('"', '""')}"` }[wrap];
    const cell = (text && marked) ?? text;
    return wrap === "quote" || cell.includes('"') || cell.includes(separator)
      ? `"${cell.replaceAll('"', '""')}"`
      : cell;
  };
  const lines = (header ? [header, ...rows] : rows).map((row) => {
    const cells = (header ? style.order : [3, 0, 1, 2]).map((i) => row[i]);
    if (style.ragged && cells.at(-1) === "") cells.pop();
    return cells.map(field).join(separator) + (style.gaps ? style.end : "");
  });
  const text = [...(style.sep ? [`sep=${separator}`] : []), ...(style.title ? ["Payroll 2027"] : []), ...lines].join(
    style.end,
  );
  if (encoding === "1252") return Buffer.from(text.replaceAll("€", "\x80"), "latin1");
  if (encoding === "utf16be") return Buffer.from(`\ufeff${text}`, "utf16le").swap16();
  return encoding === "bom" ? Buffer.from(`\ufeff${text}`) : Buffer.from(text, encoding);
}

/** The payments, or nothing if the file is refused. */
function attempt(bytes, options) {
  try {
    return readPaymentFile(bytes, TOKEN, options).payments.map(({ to, amount, memo }) => ({ to, amount, memo }));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
}

describe("Random payment files", () => {
  const tables = fc.array(payment, { minLength: 1, maxLength: 5 });

  it("give the same payments in every dialect, or are refused", () => {
    const read = { alone: 0, told: 0 };
    const property = fc.property(tables, dialect, (payments, style) => {
      const bytes = save(payments, style);
      for (const [how, options] of Object.entries({ alone: {}, told: { decimalMark: style.marks[0] } })) {
        const found = attempt(bytes, options);
        if (found === undefined) continue;
        expect(found).to.deep.equal(payments.map((each) => ({ ...each })));
        read[how]++;
      }
    });
    fc.assert(property, RUNS);
    expect(read.alone).to.be.above(0.7 * RUNS.numRuns);
    expect(read.told).to.be.above(0.8 * RUNS.numRuns);
  });

  it("lose no payment to stray quotation marks", () => {
    const property = fc.property(tables, dialect, fc.nat(), fc.nat(), (payments, style, ...places) => {
      const bytes = [...save(payments, { ...style, encoding: "utf8" })];
      for (const place of places) bytes.splice(place % (bytes.length + 1), 0, 0x22);
      const found = attempt(Uint8Array.from(bytes));
      const money = (list) => list.map(({ to, amount }) => [to, amount]);
      if (found !== undefined) expect(money(found)).to.deep.equal(money(payments));
    });
    fc.assert(property, RUNS);
  });
});

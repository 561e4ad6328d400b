import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { expect } from "chai";
import { build } from "esbuild";
import { ZeroAddress, id, parseUnits } from "ethers";
import { UserError } from "../../../src/errors";
import { MAX_FILE_PAYMENTS, MAX_PAYMENT_FILE_BYTES, readPaymentFile } from "../../../src/input/payment-file";
import { remedyOf } from "../../../tasks/runtime/remedies";

const A = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";
const B = "0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC";
const C = "0x90F79bf6EB2c4f870365E785982E1f101E93b906";
const USDC = { symbol: "USDC", decimals: 6, address: C };
/** What LibreOffice 7.4 saved of one sheet, in several languages and with several settings. */
const SAVED = join(__dirname, "saved");

const units = (text) => parseUnits(text, 6);
const read = (file, options, token = USDC) => readPaymentFile(Buffer.from(file), token, options);
const paid = (file) => read(file).payments.map(({ to, amount, memo }) => [to, amount, memo]);
const column = (cells) => `address;amount\n${cells.map((cell) => `${A};${cell}`).join("\n")}`;
const amounts = (cells, ...rest) => read(column(cells), ...rest).payments.map(({ amount }) => amount);

function refusal(file, options) {
  try {
    read(file, options);
  } catch (error) {
    expect(error).to.be.instanceOf(UserError);
    return error;
  }
  expect.fail("The file was read.");
}

describe("A payment file", () => {
  it("pays no column while another may be the amount, and warns of what only may be wrong", () => {
    for (const file of [
      `Wallet,Salary,Pay this period\n${A},60000,2307.69`,
      `Wallet,Total,Amount due to date\n${A},900,300`,
      `10231,${A},250 tokens\n10232,${B},300 USDC.e`,
    ])
      expect(refusal(file).message).to.contain("could both be the amount");
    expect(refusal(`address,amount,memo\n${A},1,250.50\n${B},2,300.00`).message).to.contain("A comma may have cut");
    const warned = {
      "names another currency": `Currency:,EUR\n\nWallet,Amount\n${A},1000`,
      "Every memo is a short number": `address,amount,memo\n${A},12,50\n${B},7,25`,
      "though it holds numbers": `Wallet,Amount,Pay period\n${A},1000,3`,
    };
    for (const [warning, file] of Object.entries(warned)) expect(read(file).warnings.join()).to.contain(warning);
    expect(read(`Payroll in USDC\nWallet,Amount,Pay period start\n${A},1000,2027-01-01`).payments).to.have.length(1);
  });

  it("gives checksummed payments in order, with the rows that a spreadsheet shows", () => {
    const file = `sep=;\r\nPayroll\r\n\r\nName;NET PAY;Wallet;Note\r\n"Ann\r\nLee";1,5;${A.toLowerCase()};Rent\r\n;;;\r\nBob;2;${B};\r\nTotal;3,5;;`;
    expect(read(file)).to.deep.equal({
      payments: [
        { row: 4, to: A, amount: units("1.5"), memo: "Rent" },
        { row: 6, to: B, amount: units("2") },
      ],
      total: units("3.5"),
      warnings: [],
    });
  });

  for (const name of readdirSync(SAVED)) {
    it(`reads ${name}`, () => {
      expect(paid(readFileSync(join(SAVED, name)))).to.deep.equal([
        [A, units("1234.5"), "März; 5 € mehr"],
        [B, units("2000"), 'Bonus "Q1"'],
        [C, units("0.125"), undefined],
      ]);
    });
  }

  it("is read in a browser, with nothing of Node's", async () => {
    const { outputFiles } = await build({
      entryPoints: [join(__dirname, "../../../src/input/payment-file/index.ts")],
      ...{ platform: "browser", bundle: true, globalName: "bundle", write: false },
    });
    const page = { TextDecoder, TextEncoder, Uint8Array };
    runInNewContext(`globalThis.self = globalThis.window = globalThis; ${outputFiles[0].text}`, page);
    const { total } = page.bundle.readPaymentFile(readFileSync(join(SAVED, "de-semicolon-1252.csv")), USDC);
    expect(total).to.equal(units("3234.625"));
  });

  for (const [what, file] of Object.entries({
    "no header": `${A},5,Rent`,
    "no header, below a title": `Payroll 2027\n\nAnn,5,${A},Rent`,
    "a token where a memo could be": `${A},5,usdc,Rent`,
    "names as the recipient": `Recipient,Wallet address,Amount to send,Payment reference\nAnn,${A},5,Rent`,
    "the sender's address": `From,Pay to,Value (USDC),Description\n${B},${A},5,Rent`,
    "gross pay and a date": `payeeAddress,Gross pay,Pay date,net_pay,memo,Notes\n${A},7,1.2.2027,5,Rent,Late`,
    "euros beside the token": `Account,Amount €,USDC,Memo\n${A},4,5,Rent`,
    "the token's address": `token_address,receiver,amount,note\n${C.toLowerCase()},${A},5,Rent`,
    "marks of text": `to,amount,memo\n="${A}",'5,="Rent"`,
    "spaces before quotes": `to, amount, memo\n "${A}", "5", "Rent" `,
    "invisible characters": `to,amount,memo\n\u200e${A}\u200b,\u00a05,Rent`,
    "a header that is repeated": `to,amount,memo\n${A},5,Rent\nto,amount,memo`,
  })) {
    it(`may have ${what}`, () => expect(paid(file)).to.deep.equal([[A, units("5"), "Rent"]]));
  }

  describe("has amounts", () => {
    it("in any usual form", () => {
      const points = [
        "1234.5",
        "1,234.50",
        "1 234.5",
        "1'234.5",
        "1\u2019234.5",
        "+1234.5",
        "usdc 1234.5",
        "1234.5USDC",
      ];
      const commas = ["1234,5", "1.234,50", "1\u00a0234,5", "1\u202f234,500000000", "1.234,5\u00a0USDC"];
      for (const cell of [...points, ...commas]) expect(amounts([cell]), cell).to.deep.equal([units("1234.5")]);
      expect(amounts(["1,23,456", ".5", "0.125"])).to.deep.equal(["123456", "0.5", "0.125"].map(units));
    });

    it("that keep their digits beside a symbol that has some", () => {
      const token = { symbol: "1INCH", decimals: 0 };
      expect(amounts(["21 1INCH"], {}, token)).to.deep.equal([21n]);
      expect(() => amounts(["211INCH"], {}, token)).to.throw(UserError, "not a number");
    });

    it("whose decimal mark another amount settles", () => {
      for (const [cell, other, value] of [
        ["1.234", "2.5", "1.234"],
        ["1,234", "0,125", "1.234"],
        ["1,234", "2,000.50", "1234"],
        ["1.234", "1.000.000", "1234"],
      ])
        expect(amounts([cell, other])[0], `${cell} by ${other}`).to.equal(units(value));
    });

    it("that are ambiguous if nothing safe does", () => {
      for (const cells of [
        ["1,234"],
        ["1.234", "7"],
        ["1,234", "2.5"],
        ["1.234", "2,5"],
        ["1,234", "5,"],
        ["1,234", "1 000"],
      ]) {
        const error = refusal(column(cells));
        expect(error.message).to.equal(`Row 2: The amount "${cells[0]}" is ambiguous: it may be 1.234 or 1234.`);
        expect(error.remedy).to.include("decimalMark");
        expect(remedyOf(error)).to.match(/^Say .* --decimal-mark/);
      }
      expect(refusal(`${A},1.234`).code).to.equal("decimalMarkNeeded");
      expect(() => amounts(["1,234"], {}, { symbol: "X", decimals: 0 })).to.throw(UserError, "ambiguous");
    });

    it("that follow the decimal mark that is given", () => {
      expect(amounts(["1,234", "1.234"], { decimalMark: "." })).to.deep.equal(["1234", "1.234"].map(units));
      expect(amounts(["1,234", "1.234"], { decimalMark: "," })).to.deep.equal(["1.234", "1234"].map(units));
      expect(refusal(column(["2.5"]), { decimalMark: "," }).message).to.include("decimal comma that was asked for");
      expect(refusal(column(["2"]), { decimalMark: ";" }).message).to.include("not a decimal mark");
    });
  });

  const H = "address,amount,memo\n";
  for (const [file, cause] of [
    [column(["2.5", "2,5"]), 'Row 3: The amount "2,5" does not go with the decimal point of "2.5"'],
    [column(["1,23457E+11"]), /Row 2: .* scientific/],
    [column(["$5", "5 DAI"]), /Row 2: .* another currency .*\nRow 3: .* another currency/],
    [column(["0.0000001"]), /Row 2: .* more decimals than USDC/],
    [column(["0,00"]), "Row 2: The amount is zero"],
    [column(["-5", "(5)", "5-"]), /(negative.*){3}/s],
    [column(["01.05.2027", "1 5", "5k", "5%", "12,34,5"]), /(not a number.*){5}/s],
    [`${H}6.42757E+47,5`, "Row 2: The address has been turned into a number"],
    [`address;amount\n${"1".repeat(15)}${"0".repeat(25)};5,5`, "Row 2: The address has been turned into a number"],
    [`${H}${A.replace("C", "c")},5`, /Row 2: .* wrong checksum/],
    [`${H}${ZeroAddress},5`, "Row 2: The payee is address zero"],
    [`${H}1,5`, 'Row 2: The payee "1" is not an address'],
    [`ann.eth,5\n${A},5`, 'Row 1: The payee "ann.eth" is not an address'],
    [`,5\n${A},5`, "Row 1: It has an amount and no address"],
    [`${H}${A},5\n,5`, "Row 3: It has an amount and no address"],
    [`${H}${A},5\n${B},`, "Row 3: It has an address and no amount"],
    [`${H}${A},5\n,,${B}`, "Row 3: Its address is in another column"],
    [`${H}${A},5\n${B};5`, /Row 3: .* not an address/],
    [`${H},EUR\n${A},5`, 'Row 2: It gives the currency as "EUR"'],
    [`${A},5\n${H}${B},5`, "Row 1: It looks like a payment, but is above the header"],
    [`${H}${A},5\n${B},6\nTotal,12`, "Row 4: The total is 12 USDC, but the payments add up to 11 USDC"],
    [`${H}${A},5\n${B},6\n,12`, "Row 4: It has an amount and no address, and is not the total"],
    [`${H}${A},5\nTotal,5\n${B},6`, "Row 3: It is a total, which only the last row may be"],
    [`${H}${A},1,234,Rent`, 'Row 2: A comma may have cut the amount "1,234"'],
    [`${H}${A},1,50\n${B},7`, 'Row 2: A comma may have cut the amount "1,50"'],
    [`${H}${A},5,Rent, May`, "Row 2: It has more cells than the header"],
    [`${H}${A},5,"Rent\n${B},6,`, "Row 2: A quotation mark is not closed"],
    [`name,${H}"Ann,${A},5\nBob",${B},6`, "Row 2: A quotation mark is not closed"],
    [`${H}${A},5,${"x".repeat(33)}`, "Row 2: The memo is too long"],
    [`${H}${A},5,1.23457E+11`, /Row 2: The memo .* spreadsheet/],
    [`${H}${A},5,M\ufffdrz`, /Row 2: .* wrong encoding/],
    [Buffer.concat([Buffer.from(`${H}${A},5,ä\n${B},5,`), Buffer.of(0xe4)]), /^Row 3: .* wrong encoding/],
    [`to,amount,currency\n${A},5,USDC\n${B},5,PEPE`, 'Row 3: Its token is "PEPE"'],
    [`${A},5,EUR`, 'Row 1: Its token is "EUR"'],
    [`to,amount,net\n${A},5,4`, 'Columns B ("amount") and C ("net") could both be the amount'],
    [`to,salary,adjusted salary\n${A},5,4`, "could both be the amount"],
    [`1,${A},100 zł`, "Columns A and C could both be the amount"],
    [`${A},about 100,15`, "Columns B and C could both be the amount"],
    [`1,${A},5`, "Columns A and C could both be the amount"],
    [`to,wallet,amount\n${A},${B},5`, "could both be the address"],
    [`${A},${B},5`, "could both be the address"],
    [`to,amount,note,reference\n${A},5,a,b`, "could both be the memo"],
    [`wallet,hours\nSales\n${A},40`, /Row 1: The header .* "hours"/],
    [`wallet,Amount (EUR)\n${A},40`, /Row 1: The header .* "Amount \(EUR\)"/],
    [`${A}\n${B}`, "No column of the file holds the amount"],
    ["6.42757E+47,5", "No column of the file holds addresses"],
    ["PK\x03\x04\x14\0", ".xlsx, .ods or .numbers"],
    ["%PDF-1.7", "not a table in plain text"],
    ["", "is empty"],
    ["\ufeff,,\r\n", "is empty"],
    [H, "has no payments"],
  ]) {
    it(`is refused: ${cause}`, () => {
      expect(refusal(file).message)[typeof cause === "string" ? "include" : "match"](cause);
    });
  }

  it("lists ten bad rows, and counts the rest", () => {
    const lines = refusal(column(Array(13).fill("x"))).message.split("\n");
    expect(lines.slice(9)).to.deep.equal(['Row 11: The amount "x" is not a number.', "And 3 more."]);
  });

  it("never has a key or a control character repeated", () => {
    const key = id("not a real key");
    for (const file of [`${key},5`, `${H}${key},5`, `${H}${A},${key}`, `${H}${A},5,${key.slice(2)}`]) {
      expect(refusal(file).message).to.match(/^Row \d: A cell looks like a private key\.$/);
    }
    expect(read(`to,amount,x\n${A},5,${key}`).warnings.join())
      .to.include("private keys")
      .and.not.include(key.slice(2, 12));
    expect(refusal(`${H}\x1b[2J\u202e$&,5`).message).to.include('"\ufffd[2J\ufffd$&"');
  });

  it("has what is doubtful pointed out", () => {
    const file = `From ${C}\nid,to,amount,bonus,status\n1,${A},5,1,paid\n2,${A},6,,\n3,${A},5,,\nSigned\n,,16`;
    expect(read(file).warnings).to.deep.equal([
      "Row 5 is the same as row 3. Both are paid.",
      "Row 4 has the same address as row 3. Both are paid.",
      "Row 1 has an address, but is above the header and is not paid.",
      'Column D ("bonus") is ignored, though it holds numbers.',
      'Column E ("status") is ignored.',
      "Row 6 has no address and no amount, and is not paid.",
      "Row 7 has no address, and is taken for the total.",
    ]);
    expect(read(Buffer.from(`${A},5,März`, "latin1")).warnings.join()).to.include("Windows-1252");
  });

  it("has limits", () => {
    expect(refusal(Buffer.alloc(MAX_PAYMENT_FILE_BYTES + 1)).message).to.include("larger than 2 MiB");
    expect(refusal(`${A},1\n`.repeat(MAX_FILE_PAYMENTS + 1)).message).to.include("more than 20000 payments");
    expect(refusal(`${A},1,`.repeat(200)).message).to.include("more than 256 columns");
  });
});

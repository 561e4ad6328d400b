import { readFileSync } from "node:fs";
import { expect } from "chai";
import { ZeroAddress, concat } from "ethers";
import { TestApplication } from "../../src/testing";
import { ALICE as PAYER, BOB as NEWCOMER, CAROL as MEMBER, USD, example } from "../helpers/guests";

const [PAY, COLLECT, RECALL, WITHDRAW] = ["0x01", "0x02", "0x03", "0x04"];

describe("the wages guest", () => {
  let app;
  const send = (sender, operation, other = "0x", rest = {}) =>
    app.run({ sender, payload: concat([operation, other]), ...rest });
  const pay = (payee, assetAmount) => expect(send(PAYER, PAY, payee, { assetAmount }).completed).to.equal(true);
  const withdrawn = (sender) => send(sender, WITHDRAW).withdrawals.map(({ amount }) => amount);
  beforeEach(async () => {
    app = new TestApplication(await example("wages"), { confidential: true, tokens: [USD] });
    app.join(MEMBER);
  });

  it("pays a member at once, and keeps a newcomer's pay as the payer's balance until they collect it", () => {
    pay(MEMBER, 3n);
    pay(NEWCOMER, 5n);
    pay(NEWCOMER, 2n);
    expect([PAYER, NEWCOMER, MEMBER].map((each) => app.balanceOf(each))).to.deep.equal([7n, 0n, 3n]);
    expect(withdrawn(PAYER)).to.deep.equal([]);
    expect(send(MEMBER, COLLECT, PAYER).reason).to.equal("no pay is kept");

    expect(send(NEWCOMER, COLLECT, PAYER).completed).to.equal(true);
    expect(send(NEWCOMER, COLLECT, PAYER).reason).to.equal("no pay is kept");
    expect(send(PAYER, RECALL, NEWCOMER).reason).to.equal("no pay is kept");
    pay(NEWCOMER, 1n);
    expect([PAYER, NEWCOMER].map(withdrawn)).to.deep.equal([[], [8n]]);
  });

  it("locks nothing for good", () => {
    pay(ZeroAddress, 5n);
    pay(NEWCOMER, 2n);
    expect(send(PAYER, RECALL, ZeroAddress).completed).to.equal(true);
    expect(withdrawn(PAYER)).to.deep.equal([5n]);
    expect(send(PAYER, PAY, MEMBER, { assetAmount: 1n, tokenAddress: USD }).reason).to.equal("pay is a deposit of ETH");
  });

  it("has the lines that the SDK's page shows", () => {
    const page = readFileSync("docs/developers/guest-sdk.md", "utf8");
    const shown = [...page.matchAll(/```ts\n(.*?)\n```/gs)].flatMap(([, code]) => code.split("\n"));
    const source = readFileSync("examples/guests/wages.ts", "utf8").split("\n");
    expect(shown).to.have.length(3);
    expect(source.map((line) => line.trim())).to.include.members(shown);
  });
});

import { expect } from "chai";
import { ZeroAddress, concat } from "ethers";
import escrow from "../../examples/escrow";
import { TestApplication } from "../../src/testing";
import { ALICE as BUYER, BOB as SELLER, CAROL as STRANGER, USD, example } from "../helpers/guests";

const [OPEN, RELEASE, REFUND] = ["0x01", "0x02", "0x03"];

describe("the escrow as a guest", () => {
  let app;
  const send = (sender, operation, other, assetAmount = 0n) =>
    app.run({ sender, payload: concat([operation, other]), tokenAddress: USD, assetAmount });
  beforeEach(async () => {
    app = new TestApplication(await example("escrow"), { tokens: [USD] });
    expect(send(BUYER, OPEN, SELLER, 9n).notices).to.deep.equal([{ account: SELLER, data: concat([OPEN, BUYER]) }]);
  });

  for (const [sender, operation, other, title] of [
    [BUYER, RELEASE, SELLER, "pays the seller when the buyer releases, once"],
    [SELLER, REFUND, BUYER, "pays the buyer when the seller refunds, once"],
  ]) {
    it(title, () => {
      expect(app.balanceOf(BUYER, USD)).to.equal(9n);
      const { withdrawals, notices } = send(sender, operation, other);
      expect(withdrawals).to.deep.equal([{ receiver: other, tokenAddress: USD, amount: 9n }]);
      expect(notices).to.deep.equal([{ account: other, data: concat([operation, sender]) }]);
      expect(app.balanceOf(BUYER, USD)).to.equal(0n);
      expect(send(sender, operation, other).reason).to.equal("there is no such deal");
    });
  }

  it("refuses anything else, and keeps the deal", () => {
    const before = app.state;
    for (const [reason, ...request] of [
      ["these two have an open deal", BUYER, OPEN, SELLER, 1n],
      ["nothing was deposited", BUYER, OPEN, STRANGER],
      ["there is no such deal", BUYER, REFUND, SELLER],
      ["there is no such deal", SELLER, RELEASE, BUYER],
      ["there is no such deal", STRANGER, REFUND, BUYER],
      ["there is no such operation", BUYER, "0x04", SELLER],
      ["give an operation and an address", BUYER, RELEASE, "0x"],
      [`the application left 1 of ${USD.toLowerCase()} without an owner`, BUYER, RELEASE, SELLER, 1n],
    ]) {
      expect(send(...request).reason).to.equal(reason);
    }
    expect(app.state).to.deep.equal(before);
  });
});

describe("each escrow", () => {
  const ENDPOINT = `0x${"0e".repeat(20)}`;
  const open = (app, seller) => app.run({ sender: BUYER, payload: concat([OPEN, seller]), assetAmount: 9n });

  for (const [name, code] of Object.entries({ JavaScript: () => escrow, AssemblyScript: () => example("escrow") })) {
    it(`in ${name} opens no deal with a seller who cannot be paid`, async () => {
      const app = new TestApplication(await code());
      for (const seller of [ZeroAddress, ENDPOINT])
        expect(open(app, seller).reason).to.equal("the seller cannot be paid");
      expect(app.state).to.deep.equal([]);

      const sealed = new TestApplication(await code(), { confidential: true });
      expect(open(sealed, SELLER).reason).to.equal("the seller cannot be paid");
      sealed.join(SELLER);
      expect(open(sealed, SELLER).completed).to.equal(true);
    });
  }
});

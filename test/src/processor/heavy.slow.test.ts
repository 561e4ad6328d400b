import { expect } from "chai";
import { fatesIn, signed } from "../../helpers/bundles";
import { loadHub } from "../../helpers/hub";
import { expectHonest } from "../../helpers/processor";
import { sealedApplication } from "../../helpers/sealed-host";

describe("A confidential application whose messages write a great deal", () => {
  it("ends the update early for a bundle of 120 that each write 140 entries of 16 KiB, and goes on", async () => {
    const value = new Uint8Array(16_384).fill(7);
    function application({ payload }, context) {
      for (let i = 0; payload.length > 0 && i < 140; i++) context.put(Uint8Array.of(payload[0], i), value);
    }
    const hub = await loadHub();
    const sealed = await sealedApplication(hub, { application });
    const sign = (_, nonce) =>
      signed(hub, hub.alice, nonce, `0x${nonce.toString(16).padStart(2, "0")}`, { app: sealed.app });
    await sealed.bundle(await Promise.all(Array.from({ length: 120 }, sign)));
    await sealed.join(hub.bob);
    const [bundle, join] = await sealed.settle();
    expect(fatesIn(bundle)).to.deep.equal([...Array(7).fill("completed"), ...Array(113).fill("noRoom")]);
    expect(join.outcome).to.equal(bundle.outcome);
    await expectHonest(hub, sealed.options);
  });
});

import { expect } from "chai";
import { layoutConflict } from "../../../../src/operations/upgrade/analysis";
import { ANALYSES, analysisOf } from "../../../../src/operations/upgrade/build";
import { layouts } from "./released-layouts.json";

describe("released storage layouts", () => {
  for (const [name, released] of Object.entries(layouts)) {
    it(`${name} is upgrade-safe, and opens the storage of every earlier release`, () => {
      const { layout, unsafe } = analysisOf(name);
      expect(unsafe).to.equal(undefined);
      expect(layoutConflict(released, layout)).to.equal(undefined);
    });
  }

  it("cover every field of every implementation", () => {
    const remedy = "Run npm run layouts:release";
    expect(Object.keys(layouts), remedy).to.have.members(Object.keys(ANALYSES));
    for (const [name, { layout }] of Object.entries(ANALYSES)) {
      expect(layoutConflict(layout, layouts[name]), remedy).to.equal(undefined);
    }
  });

  it("notice a change of order inside a struct that a namespace holds", () => {
    const { layout } = analysisOf("ProcessorEndpoint");
    const changed = structuredClone(layout);
    Object.values(changed.types)
      .find(({ label }) => label === "struct TokenCustody.Holding")
      .members.reverse();
    expect(layoutConflict(layout, changed)).to.include("Upgraded `holdings` to an incompatible type");
  });
});

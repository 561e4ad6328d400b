import { expect } from "chai";
import { RELEASES, fixture, lost } from "./fixture";
import { lostMembers } from "./members";
import { abis, entryPoints, tasks, values } from "./surface";

for (const number of RELEASES) {
  describe(`The surface of release ${number}`, () => {
    it("keeps every function, event and error of each public contract", async () => {
      expect(lost(fixture(number, "abis.json"), await abis())).to.deep.equal([]);
    });

    it("keeps every value that the library exports", () => {
      expect(lost(fixture(number, "values.json"), values())).to.deep.equal([]);
    });

    it("keeps every exported type, and every public member that the exports lead to", () => {
      expect(lostMembers(fixture(number, "members.json"))).to.deep.equal([]);
    });

    it("keeps the package's entry points", () => {
      expect(lost(fixture(number, "entry-points.json"), entryPoints())).to.deep.equal([]);
    });

    it("keeps every task, with each flag's kind and default", () => {
      expect(lost(fixture(number, "tasks.json"), tasks())).to.deep.equal([]);
    });
  });
}

import { expect } from "chai";
import { fixture, lost } from "./fixture";
import { lostMembers } from "./members";
import { abis, entryPoints, tasks, values } from "./surface";

describe("The surface of release 1", () => {
  it("keeps every function, event and error of each public contract", async () => {
    expect(lost(fixture("abis.json"), await abis())).to.deep.equal([]);
  });

  it("keeps every value that the library exports", () => {
    expect(lost(fixture("values.json"), values())).to.deep.equal([]);
  });

  it("keeps every exported type, and every public member that the exports lead to", () => {
    expect(lostMembers(fixture("members.json"))).to.deep.equal([]);
  });

  it("keeps the package's entry points", () => {
    expect(lost(fixture("entry-points.json"), entryPoints())).to.deep.equal([]);
  });

  it("keeps every task, with each flag's kind and default", () => {
    expect(lost(fixture("tasks.json"), tasks())).to.deep.equal([]);
  });
});

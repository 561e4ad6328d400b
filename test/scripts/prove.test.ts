import { expect } from "chai";
import hre from "hardhat";
import { readSources } from "../../scripts/instrumented/build";
import { listProperties, listRules } from "../../scripts/prove/build";
import { FAULTS, plantFaults } from "../../scripts/prove/faults";
import { outcomeOf } from "../../scripts/prove/outcome";
import { compare } from "../../scripts/slither/findings";

describe("The proofs", () => {
  const names = listProperties().map(({ name }) => name);

  it("have a property for every function that changes state", () => {
    const wanted = ["ProcessorEndpoint", "Committee"].flatMap((contract) =>
      hre.artifacts
        .readArtifactSync(contract)
        .abi.filter(({ stateMutability, type }) => type === "function" && stateMutability.endsWith("payable"))
        .map(({ name }) => `prove${name[0].toUpperCase()}${name.slice(1)}`),
    );
    const updates = ["Completed", "Failed", "Parked", "Cancelled"].map((outcome) => `proveStateUpdate${outcome}`);
    expect(wanted).to.have.length.above(30);
    expect(names).to.include.members(wanted.flatMap((name) => (name === "proveStateUpdate" ? updates : name)));
    expect(new Set(names).size).to.equal(names.length);
  });

  it("have a fault for every property and every rule, and each can be planted", async () => {
    expect([...new Set(FAULTS.flatMap(({ caughtBy }) => caughtBy))]).to.have.members(names);
    expect([...new Set(FAULTS.map(({ rule }) => rule)), "Unreached"]).to.have.members(listRules());
    const sources = await readSources();
    expect(Object.values(plantFaults(sources)).join().split("block.basefee")).to.have.length(FAULTS.length + 1);
    expect(() => plantFaults({ ...sources, "contracts/Committee.sol": "" })).to.throw("must have this once");
  });

  it("count only a run that followed every path", () => {
    const result = { exitcode: 0, num_paths: [7, 2, 0], num_bounded_loops: 0 };
    const kindOf = (change, log = "") => outcomeOf({ test_results: { A: [{ ...result, ...change }] } }, log, []).kind;
    expect(kindOf({})).to.equal("proved");
    for (const exitcode of [2, 3, 4, 5]) expect(kindOf({ exitcode })).to.equal("unfinished");
    expect(kindOf({ num_bounded_loops: 1 })).to.equal("unfinished");
    expect(kindOf({ exitcode: 1 }, "Counterexample (potentially invalid): ∅")).to.equal("unfinished");
    for (const report of [undefined, { test_results: null }, { test_results: { A: [] } }]) {
      expect(outcomeOf(report, "", []).kind).to.equal("unfinished");
    }
  });

  it("name the rules that a counterexample breaks", () => {
    const log = "\x1b[31mCounterexample: \n    halmos_broken_uint16_3f744eb_12 = 0x0a\n    p_amount = 0x01\x1b[0m\n";
    expect(outcomeOf(undefined, log, ["A", "B", "C", "D"])).to.deep.equal({ kind: "refuted", rules: ["B", "D"] });
  });
});

describe("Slither's findings", () => {
  const finding = (file) => {
    const source_mapping = { filename_relative: file };
    const parent = { type: "contract", name: "Vault", source_mapping };
    const element = { type: "function", name: "pay", source_mapping, type_specific_fields: { parent } };
    return { check: "timestamp", description: "It compares times.", elements: [element] };
  };
  const [own, reasons] = [finding("contracts/Vault.sol"), [{ detector: "timestamp", places: ["Vault.pay"] }]];

  it("pass with a reason each, and a dependency's need none", () => {
    expect(compare([own, finding("node_modules/A.sol")], reasons)).to.deep.equal({ accepted: 1, faults: [] });
  });

  it("fail with a second one in the same place, or a reason that is left over", () => {
    expect(compare([own, own], reasons).faults.join()).to.match(/^Mend timestamp at Vault\.pay/);
    expect(compare([], reasons).faults.join()).to.match(/no longer finds timestamp at Vault\.pay/);
  });
});

import { expect } from "chai";
import hre from "hardhat";
import { TASK_COMPILE_SOLIDITY_COMPILE_SOLC } from "hardhat/builtin-tasks/task-names";
import solc from "solc";

const HEADER = "// SPDX-License-Identifier: MIT\npragma solidity 0.8.26;\n";

function inputWith(base) {
  const sources = {
    "Base.sol": { content: `${HEADER}abstract contract Base { ${base} }` },
    "A.sol": { content: `${HEADER}import "Base.sol";\ncontract A is Base {}` },
    "B.sol": { content: `${HEADER}import "A.sol";\ncontract B { A public a = new A(); }` },
  };
  const outputSelection = { "*": { "*": ["abi", "evm.bytecode", "storageLayout"], "": ["ast"] } };
  return { language: "Solidity", sources, settings: { viaIR: true, outputSelection } };
}

async function compile(input) {
  const job = { compilationJob: {}, compilationJobs: [], compilationJobIndex: 0 };
  return (await hre.run(TASK_COMPILE_SOLIDITY_COMPILE_SOLC, { input, quiet: true, solcVersion: "0.8.26", ...job }))
    .output;
}

describe("Compiling in parallel", () => {
  it("gives what a single compiler gives", async () => {
    const input = inputWith("uint256 public count;");
    expect(await compile(input)).to.deep.equal({ errors: [], ...JSON.parse(solc.compile(JSON.stringify(input))) });
  });

  it("reports a mistake in a shared file once", async () => {
    const { errors } = await compile(inputWith("uint256 public count = missing;"));
    expect(errors.map(({ message }) => message)).to.deep.equal(["Undeclared identifier."]);
  });
});

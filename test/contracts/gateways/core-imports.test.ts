import { expect } from "chai";
import hre from "hardhat";
import { TASK_COMPILE_SOLIDITY_GET_DEPENDENCY_GRAPH } from "hardhat/builtin-tasks/task-names";

const CORE = /^(@openzeppelin\/|contracts\/((interfaces|libraries)\/)?\w+\.sol$)/;

async function importsOutsideCore(source) {
  const graph = await hre.run(TASK_COMPILE_SOLIDITY_GET_DEPENDENCY_GRAPH, { sourceNames: [source] });
  return graph
    .getResolvedFiles()
    .map(({ sourceName }) => sourceName)
    .filter((name) => !CORE.test(name));
}

describe("The core contracts", () => {
  it("import nothing from a bridge or a gateway, however indirectly", async () => {
    expect(await importsOutsideCore("contracts/ProcessorEndpoint.sol")).to.deep.equal([]);
    expect(await importsOutsideCore("contracts/Committee.sol")).to.deep.equal([]);
  });

  it("are used by gateway bases that import nothing from a bridge", async () => {
    const outside = await importsOutsideCore("contracts/gateways/Gateway.sol");
    expect(outside).to.include("contracts/gateways/Commands.sol");
    expect(outside.filter((name) => !/^contracts\/gateways\/(interfaces\/)?\w+\.sol$/.test(name))).to.deep.equal([]);
  });
});

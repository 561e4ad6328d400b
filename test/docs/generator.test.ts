import { expect } from "chai";
import hre from "hardhat";
import { contractsPage, readContracts } from "../../scripts/docs/contracts";
import { errorsPage, readRevertTables } from "../../scripts/docs/errors";
import { tasksPage } from "../../scripts/docs/tasks";

describe("The generator of the references", () => {
  const tasks = Object.values(hre.tasks);
  let contracts, tables;

  before(async () => {
    contracts = await readContracts(hre.artifacts);
    tables = await readRevertTables(`${hre.config.paths.root}/src`);
  });

  it("lists our tasks with their flags and defaults, and none of Hardhat's", () => {
    const page = tasksPage(tasks);
    expect(page).to.match(/### `upgrade`\n\n.+\n\n- `--contract`: .+ Default: `ProcessorEndpoint`\./);
    expect(page).not.to.include("`compile`");
  });

  it("refuses a task that has no group, and a group's task that is gone", () => {
    const added = { name: "app:count", paramDefinitions: { json: {} } };
    expect(() => tasksPage([...tasks, added])).to.throw("Add app:count to a group");
    expect(() => tasksPage(tasks.filter(({ name }) => name !== "exit"))).to.throw("There is no task exit.");
  });

  it("lists every function and event of every contract", () => {
    const page = contractsPage(contracts);
    const entries = contracts.flatMap(({ abi }) => abi).filter(({ type }) => ["function", "event"].includes(type));
    expect(entries.map(({ name }) => name)).to.include.members(["stateUpdate", "Forwarded", "setPeer"]);
    expect(entries.filter(({ name }) => !new RegExp(`\`${name}[(\`]`).test(page))).to.deep.equal([]);
    expect(page).to.include("`freeze(uint64 applicationId)`: Freezes an application for good.");
  });

  it("refuses an error that no table explains, and a table that has no title", () => {
    const added = { abi: [{ type: "error", name: "Unheard", inputs: [] }] };
    expect(() => errorsPage(tables, [...contracts, added])).to.throw("Add Unheard() to a reverts.ts");
    expect(() => errorsPage({ ...tables, NEW_REVERTS: {} }, contracts)).to.throw("Give NEW_REVERTS a title");
  });
});

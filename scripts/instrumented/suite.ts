import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ContractFactory } from "ethers";
import hre from "hardhat";
import { TASK_COMPILE } from "hardhat/builtin-tasks/task-names";
import Mocha from "mocha";
import type { CoreBuild } from "./build";

/** Enough to deploy instrumented code, which is several times the size limit. */
const GAS_LIMIT = 100_000_000;

export interface TestResult {
  title: string;
  /** Absent if the test passed. */
  error?: Error;
}

/** The core contract tests, run in this process against another build of the core. */
export class CoreSuite {
  private constructor(private readonly mocha: Mocha) {}

  /** Call it before anything uses the network, whose settings it changes. */
  static async load(build: CoreBuild): Promise<CoreSuite> {
    await hre.run(TASK_COMPILE, { quiet: true });
    Object.assign(hre.config.networks.hardhat, {
      // The last fork without a cap on the gas of one transaction.
      hardfork: "prague",
      allowUnlimitedContractSize: true,
      blockGasLimit: GAS_LIMIT,
      gas: GAS_LIMIT,
    });

    // The deploy scripts and the tests all create these contracts through this method.
    const { Committee__factory, ProcessorEndpoint__factory } = await import("../../src/typechain");
    ProcessorEndpoint__factory.prototype.getDeployTransaction = () =>
      Promise.resolve({ data: build.ProcessorEndpoint });
    const committees = new ContractFactory(Committee__factory.abi, build.Committee);
    Committee__factory.prototype.getDeployTransaction = (...args) => committees.getDeployTransaction(...args);

    const mocha = new Mocha({ ...hre.config.mocha, reporter: Mocha.reporters.Base });
    mocha.cleanReferencesAfterRun(false);
    const folder = join(hre.config.paths.tests, "contracts");
    for (const name of readdirSync(folder)) if (name.endsWith(".test.ts")) mocha.addFile(join(folder, name));
    return new CoreSuite(mocha);
  }

  /** Runs every test, and throws unless all pass. */
  async runAll(afterEach: (title: string) => void = () => undefined): Promise<TestResult[]> {
    const results = await this.run(/(?:)/, afterEach);
    const failures = results.flatMap(({ title, error }) => (error ? [`${title}\n  ${error.message}`] : []));
    if (failures.length > 0) throw new Error(`These tests fail:\n${failures.join("\n")}`);
    return results;
  }

  async passes(title: string): Promise<boolean> {
    const results = await this.run(new RegExp(`^${title.replace(/[^\w ]/g, "\\$&")}$`));
    if (results.length !== 1) throw new Error(`${results.length} tests have the title "${title}".`);
    return results[0].error === undefined;
  }

  private run(titles: RegExp, afterEach?: (title: string) => void): Promise<TestResult[]> {
    const results: TestResult[] = [];
    const record = (test: Mocha.Test, error?: Error): void => {
      results.push({ title: test.fullTitle(), error });
      afterEach?.(test.fullTitle());
    };
    return new Promise((resolve) => {
      this.mocha
        .grep(titles)
        .run(() => resolve(results))
        .on("pass", record)
        .on("fail", record);
    });
  }
}

/** Runs a script whose result says whether its check holds. */
export function runCheck(check: () => Promise<boolean>): void {
  check().then(
    (holds) => (process.exitCode = holds ? 0 : 1),
    (error: unknown) => {
      console.error(error instanceof Error ? error.message : error);
      process.exitCode = 1;
    },
  );
}

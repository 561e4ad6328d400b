const { builtinModules } = process.getBuiltinModule("node:module");

// Imports run down this list, never up or sideways. docs/architecture.md says what each folder is for.
const LAYERS = [
  ["deploy", "scripts", "web"],
  ["tasks"],
  ["src/index.ts"],
  ["src/devnet", "src/testing"],
  ["src/operations"],
  ["src/browser.ts"],
  ["src/deprecated.ts"],
  ["src/bridges/layerzero", "src/bridges/zeta"],
  ["src/bridges/common"],
  ["src/client", "src/processor", "src/compiler"],
  ["src/host"],
  ["src/chain", "src/input"],
  ["src/protocol"],
  ["src/errors.ts", "src/typechain"],
];

const anyOf = (paths) => `^(${paths.join("|")})(/|$)`;
const rule = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    rule("no-circles", {}, { circular: true }),
    // A rule about imports would miss a file that has none.
    {
      name: "every-file-has-a-layer",
      severity: "error",
      from: {},
      module: { path: "^(src|test)/", pathNot: anyOf(LAYERS.flat()), numberOfDependentsLessThan: 100 },
    },
    ...LAYERS.flatMap((layer, i) =>
      layer.map((folder) => {
        const above = LAYERS.slice(0, i + 1).flat();
        return rule("imports-run-down", { path: anyOf([folder]) }, { path: anyOf(above), pathNot: anyOf([folder]) });
      }),
    ),
    rule(
      "only-the-devnet-needs-hardhat",
      { path: "^src/", pathNot: "^src/devnet/" },
      { path: "node_modules/.*hardhat" },
    ),
    rule(
      "no-io",
      { path: "^src/(protocol|host)/" },
      { path: anyOf(["src/chain", "fs", "net", "https?", "child_process"]), reachable: true },
    ),
    rule(
      "runs-in-a-browser",
      { path: "^src/(protocol/|chain/|client/|bridges/|browser|deprecated)" },
      { path: anyOf(builtinModules), reachable: true },
    ),
  ],
  options: {
    // A type-only import counts.
    tsPreCompilationDeps: true,
    doNotFollow: { path: "node_modules|^src/typechain/" },
  },
};

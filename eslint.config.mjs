import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

// AssemblyScript, whose types only its own compiler can check.
const GUESTS = ["guest/**/*.ts", "examples/guests/**/*.ts"];
const FLAG = /(^|[\s(])--[a-z]/;

export default defineConfig(
  { ignores: ["artifacts", "cache", "coverage", "dist", "src/typechain", ".proofs"] },
  js.configs.recommended,
  {
    files: ["**/*.{js,cjs,mjs}"],
    languageOptions: { globals: { console: "readonly", module: "writable", process: "readonly", URL: "readonly" } },
  },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["test/**", "web/test/**", ...GUESTS],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["src/**/*.ts"],
    // The flags there are those of AssemblyScript's compiler.
    ignores: ["src/compiler/compile.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: `:matches(Literal[value=${FLAG}], TemplateElement[value.raw=${FLAG}])`,
          message: "The library names no flag. Give the remedy a code, and word it in tasks/runtime/remedies.ts.",
        },
      ],
    },
  },
  {
    files: GUESTS,
    extends: [ts.configs.recommended],
    rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }] },
  },
  {
    files: ["test/**/*.ts", "web/test/**/*.ts"],
    extends: [ts.configs.recommended],
  },
);

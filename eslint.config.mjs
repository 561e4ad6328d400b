import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

// AssemblyScript, whose types only its own compiler can check.
const GUESTS = ["guest/**/*.ts", "examples/guests/**/*.ts"];

export default defineConfig(
  { ignores: ["artifacts", "cache", "coverage", "dist", "src/typechain"] },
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
    files: GUESTS,
    extends: [ts.configs.recommended],
    rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }] },
  },
  {
    files: ["test/**/*.ts", "web/test/**/*.ts"],
    extends: [ts.configs.recommended],
  },
);

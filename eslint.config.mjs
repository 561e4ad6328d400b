import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

export default defineConfig(
  { ignores: ["artifacts", "cache", "coverage", "dist", "src/typechain"] },
  js.configs.recommended,
  {
    files: ["**/*.{js,cjs,mjs}"],
    languageOptions: { globals: { console: "readonly", module: "writable", process: "readonly", URL: "readonly" } },
  },
  {
    files: ["**/*.ts"],
    ignores: ["test/**"],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["test/**/*.ts"],
    extends: [ts.configs.recommended],
  },
);

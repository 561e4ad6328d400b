import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { UserError, coded } from "../errors";
import { type Prebuilt, prebuilt } from "./local-chain";

/** The devnet runs their contracts. They are large and not all under open licences, so this package brings none. */
const PACKAGES = [
  "@layerzerolabs/lz-evm-messagelib-v2",
  "@layerzerolabs/lz-evm-protocol-v2",
  "@uniswap/v2-core",
  "@uniswap/v2-periphery",
  "@zetachain/protocol-contracts",
] as const;

const MANIFEST = require.resolve("processor-endpoint/package.json");

// A folder of their own, because LayerZero's peers ask for ethers 5, which npm refuses beside a project's ethers 6.
const FOLDER = resolve(dirname(MANIFEST), "../.processor-endpoint-devnet");

/** Larger than all the others together, so even a checkout has it only on request. */
export const STARGATE_PACKAGE = resolve(dirname(MANIFEST), ".stargate/node_modules/@stargatefinance/stg-evm-sdk-v2");

const readJson = <T>(path: string): T => JSON.parse(readFileSync(path, "utf8")) as T;

/** A contract as a protocol's package ships it. */
export function loadPrebuilt(name: (typeof PACKAGES)[number], file: string): Prebuilt {
  return prebuilt(readJson(locate(`${name}/${file}`)));
}

/** Why the devnet cannot have Stargate's pools, if it cannot. */
export function missingStargate(): UserError | undefined {
  if (existsSync(STARGATE_PACKAGE)) return undefined;
  const root = relative(process.cwd(), dirname(MANIFEST));
  return new UserError(
    "Stargate's contracts are not installed.",
    coded("noStargate", `Run npm run install:stargate${root && ` in ${root}`}, which takes 179 MB.`, {
      root: root || ".",
    }),
  );
}

/** A contract of Stargate's package, by its path there. */
export const loadStargate = (file: string): Prebuilt => prebuilt(readJson(resolve(STARGATE_PACKAGE, file)));

function locate(file: string): string {
  try {
    return require.resolve(file, { paths: [FOLDER, __dirname] });
  } catch (cause) {
    const { devDependencies } = readJson<{ devDependencies: Record<string, string> }>(MANIFEST);
    const packages = PACKAGES.map((name) => `${name}@${devDependencies[name]}`).join(" ");
    const folder = relative(process.cwd(), FOLDER);
    throw new UserError(
      "The devnet needs LayerZero's, ZetaChain's and Uniswap's contracts, which are not installed.",
      coded("noDevnetPackages", `Install these in ${folder}, with no peers and no scripts: ${packages}`, {
        folder,
        packages,
      }),
      { cause },
    );
  }
}

// Rewrites stargate.json and protocols.json in src/operations/networks. With no folder it rewrites only the first.
// LayerZero's SDK is too large to depend on, so install it somewhere else:
//   npm run install:stargate
//   npm install --prefix <folder> @layerzerolabs/lz-evm-sdk-v2 @layerzerolabs/lz-definitions
//   npx ts-node scripts/extract-protocols.ts <folder>
import { existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { ZeroAddress, getAddress } from "ethers";
import { STARGATE_PACKAGE, missingStargate } from "../src/devnet/packages";
import { readJsonFile } from "../src/input/files";

interface Definitions {
  networkToEndpointId(network: string, version: string): number;
  EndpointVersion: { V2: string };
  ChannelId: { READ_CHANNEL_1: number };
}

interface ZetaEntry {
  chain_id: number;
  chain_name: string;
  type: string;
  address: string;
  symbol?: string;
  foreign_chain_id?: string;
}

function write(file: string, packages: string[], facts: object): void {
  const manifests = packages.map((path) => readJsonFile(join(path, "package.json")) as Record<string, string>);
  const sources = Object.fromEntries(manifests.map(({ name, version }) => [name, version]));
  const contents = { formatVersion: 1, extractedBy: "scripts/extract-protocols.ts", sources, ...facts };
  writeFileSync(resolve(__dirname, "../src/operations/networks", file), `${JSON.stringify(contents, null, 2)}\n`);
}

/** A chain's pools by symbol, as far as Stargate's package has them. */
function stargatePools(layerZeroName: string): object {
  const pools: Record<string, object> = {};
  for (const [symbol, name] of Object.entries({ USDC: "StargatePoolUSDC", ETH: "StargatePoolNative" })) {
    const path = join(STARGATE_PACKAGE, "deployments", layerZeroName, `${name}.json`);
    if (!existsSync(path)) continue;
    const { address, args } = readJsonFile(path) as { address: string; args: string[] };
    pools[symbol] = { pool: getAddress(address), token: symbol === "ETH" ? ZeroAddress : getAddress(args[2]) };
  }
  return pools;
}

const missing = missingStargate();
if (missing) throw new Error(`${missing.message} ${missing.remedy}`);
write("stargate.json", [STARGATE_PACKAGE], {
  testnet: { hub: stargatePools("basesep-testnet"), remote: stargatePools("arbsep-testnet") },
  mainnet: { hub: stargatePools("base-mainnet"), remote: stargatePools("arbitrum-mainnet") },
});
if (process.argv.length === 2) process.exit();

const folder = resolve(process.argv[2]);
const SDK = join(folder, "node_modules/@layerzerolabs/lz-evm-sdk-v2");
const DEFINITIONS = join(folder, "node_modules/@layerzerolabs/lz-definitions");
const ZETA = resolve(__dirname, "../node_modules/@zetachain/protocol-contracts");
const definitions = createRequire(__filename)(DEFINITIONS) as Definitions;

function zetaEntry(stage: string, wanted: Partial<ZetaEntry>): ZetaEntry {
  const entries = readJsonFile(join(ZETA, `dist/data/addresses.${stage}.json`)) as ZetaEntry[];
  const found = entries.filter((entry) =>
    Object.entries(wanted).every(([key, value]) => entry[key as keyof ZetaEntry] === value),
  );
  if (found.length !== 1) throw new Error(`ZetaChain's package has ${found.length} of ${JSON.stringify(wanted)}.`);
  return found[0];
}

/** @param secondDvn The deployment of an operator that the SDK lists on both chains of the set. */
function connectedChain(stage: string, layerZeroName: string, zetaName: string, secondDvn?: string): object {
  const addressOf = (name: string): string =>
    getAddress((readJsonFile(join(SDK, "deployments", layerZeroName, `${name}.json`)) as ZetaEntry).address);
  const gateway = zetaEntry(stage, { chain_name: zetaName, type: "gateway" });
  return {
    chainId: gateway.chain_id,
    zetaGateway: getAddress(gateway.address),
    eid: definitions.networkToEndpointId(layerZeroName, definitions.EndpointVersion.V2),
    endpoint: addressOf("EndpointV2"),
    sendLibrary: addressOf("SendUln302"),
    receiveLibrary: addressOf("ReceiveUln302"),
    readLibrary: addressOf("ReadLib1002"),
    readChannel: definitions.ChannelId.READ_CHANNEL_1,
    executor: addressOf("Executor"),
    dvns: { LayerZero: addressOf("DVN"), ...(secondDvn && { [secondDvn]: addressOf(`DVN${secondDvn}`) }) },
  };
}

function zetaChain(stage: string, bitcoinSymbol: string, solanaName: string): object {
  const entry = (type: string): ZetaEntry => zetaEntry(stage, { chain_name: `zeta_${stage}`, type });
  return {
    chainId: entry("gateway").chain_id,
    gateway: getAddress(entry("gateway").address),
    systemContract: getAddress(entry("systemContract").address),
    uniswapRouter: getAddress(entry("uniswapV2Router02").address),
    bitcoinChainId: Number(zetaEntry(stage, { symbol: bitcoinSymbol }).foreign_chain_id),
    solanaChainId: zetaEntry(stage, { chain_name: solanaName, type: "gateway" }).chain_id,
  };
}

write("protocols.json", [SDK, DEFINITIONS, ZETA], {
  testnet: {
    hub: { name: "base-sepolia", ...connectedChain("testnet", "basesep-testnet", "base_sepolia") },
    remote: { name: "arbitrum-sepolia", ...connectedChain("testnet", "arbsep-testnet", "arbitrum_sepolia") },
    zeta: { name: "zeta-testnet", ...zetaChain("testnet", "tBTC.BTC", "solana_devnet") },
  },
  mainnet: {
    hub: { name: "base", ...connectedChain("mainnet", "base-mainnet", "base_mainnet", "Nethermind") },
    remote: { name: "arbitrum", ...connectedChain("mainnet", "arbitrum-mainnet", "arbitrum_mainnet", "Nethermind") },
    zeta: { name: "zeta-mainnet", ...zetaChain("mainnet", "BTC.BTC", "solana_mainnet") },
  },
});

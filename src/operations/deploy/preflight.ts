import { ZeroAddress, dataLength, formatEther } from "ethers";
import { answerOf } from "../../chain/failures";
import { UserError, messageOf } from "../../errors";
import { parseAddress } from "../../input/addresses";
import { AccessManager__factory, ILayerZeroEndpointV2__factory } from "../../typechain";
import { CORE_REGISTRY } from "../../bridges/zeta/limits";
import { parseReceiver } from "../../bridges/zeta/receivers";
import { liveContracts } from "./contracts";
import type { Deployer } from "./deployer";
import { requireHandedOver } from "./handover";
import { ROLES, type Role, isImmediateAdmin } from "./roles";
import type { NetworkSettings } from "./settings";

/** Upper bounds. A byte of code costs 200 to store and 16 to send. A test holds their sum above a real run's gas. */
const GAS = { perByte: 220n, creation: 200_000n, proxy: 450_000n, tying: 250_000n, handOver: 600_000n };

/** Stops a live run before its first transaction, unless it can finish. */
export async function checkBeforeSending(deployer: Deployer, settings: NetworkSettings): Promise<void> {
  await checkHolders(deployer, settings);
  await checkProtocols(deployer, settings);
  await checkEarlierRun(deployer, settings);
  await checkBalance(deployer, settings);
}

async function checkHolders({ signer }: Deployer, settings: NetworkSettings): Promise<void> {
  const { governance, layerZero } = settings;
  const holders: [string, string | undefined][] = [];
  if (liveContracts(settings).some(({ name }) => name === "AccessManager")) {
    if (governance === undefined) {
      throw new UserError(
        "This live network names no role holders.",
        "Set its processorEndpoint.governance in the Hardhat config, or live: false if it is a local chain.",
      );
    }
    if (
      !Number.isInteger(governance.upgradeDelay) ||
      governance.upgradeDelay < 1 ||
      governance.upgradeDelay >= 2 ** 32
    ) {
      throw new UserError("A live network needs an upgrade delay.", "Set governance.upgradeDelay, in seconds.");
    }
    for (const role of Object.keys(ROLES) as Role[])
      holders.push([`The ${role} role's holder`, governance.holders[role]]);
  }
  for (const power of ["owner", "delegate"] as const) {
    if (layerZero?.[power] !== undefined) holders.push([`The OApps' ${power}`, layerZero[power]]);
  }

  const self = await signer.getAddress();
  for (const [label, typed] of holders) {
    const holder = typed === undefined ? ZeroAddress : labelled(label, () => parseAddress(typed));
    if (holder === ZeroAddress) throw new UserError(`${label} is missing or zero.`, "Name an account.");
    if (holder === self) {
      throw new UserError(
        `${label} is the deployer, ${self}, which must end with no power.`,
        "Name another account, or deploy from a key made for the purpose.",
      );
    }
  }
}

async function checkProtocols({ provider }: Deployer, { layerZero, zeta, zetaChain }: NetworkSettings): Promise<void> {
  const layerZeroContracts = layerZero ? Object.entries({ endpoint: layerZero.endpoint, ...layerZero.contracts }) : [];
  const addresses: Record<string, string | undefined> = {
    ...Object.fromEntries(layerZeroContracts.map(([name, address]) => [`LayerZero's ${name}`, address])),
    "ZetaChain's gateway": (zetaChain ?? zeta)?.gateway,
    "ZetaChain's system contract": zetaChain?.systemContract,
    "ZetaChain's Uniswap router": zetaChain?.uniswapRouter,
    "ZetaChain's registry": zetaChain && CORE_REGISTRY,
  };
  const remedy = "Check that address, and that the node is synced. Nothing was sent.";
  for (const [label, typed] of Object.entries(addresses)) {
    if (typed === undefined) continue;
    const address = labelled(label, () => parseAddress(typed));
    if ((await provider.getCode(address)) === "0x") throw new UserError(`${label} has no code at ${address}.`, remedy);
  }
  if (layerZero) {
    const eid = await answerOf(ILayerZeroEndpointV2__factory.connect(layerZero.endpoint, provider).eid());
    if (eid !== BigInt(layerZero.eid)) {
      throw new UserError(`${layerZero.endpoint} is not LayerZero's endpoint with id ${layerZero.eid}.`, remedy);
    }
  }
  const bitcoin = zetaChain?.bitcoin;
  if (bitcoin) labelled("Bitcoin's deposit address", () => parseReceiver(bitcoin.chainId, bitcoin.depositAddress));
}

/** An unfinished run needs its own key, and a finished one must still match the config. */
async function checkEarlierRun(deployer: Deployer, { governance }: NetworkSettings): Promise<void> {
  const record = await deployer.find("AccessManager");
  if (record === undefined || governance === undefined) return;
  const manager = AccessManager__factory.connect(record.address, deployer.provider);
  if (!(await isImmediateAdmin(manager, record.deployer)))
    return requireHandedOver(manager, governance, record.deployer);
  if (record.deployer !== (await deployer.signer.getAddress())) {
    throw new UserError(
      `${record.deployer} began this deployment, and is still its admin.`,
      "Finish it with that key.",
    );
  }
}

async function checkBalance(deployer: Deployer, settings: NetworkSettings): Promise<void> {
  const { provider, signer, fees } = deployer;
  const { maxFeePerGas, gasPrice } = await provider.getFeeData();
  const needed =
    (await remainingGas(deployer, settings)) * (fees.maxFeePerGas ?? fees.gasPrice ?? maxFeePerGas ?? gasPrice ?? 0n);
  const self = await signer.getAddress();
  const balance = await provider.getBalance(self);
  if (balance >= needed) return;
  const coin = settings.zetaChain ? "ZETA" : provider.coin;
  throw new UserError(
    `The deployer ${self} holds ${formatEther(balance)} ${coin}, and this run may need ${formatEther(needed)} ${coin}.`,
    "Fund it, and run deploy again. Nothing was sent.",
  );
}

/** The most gas that the rest of a run takes. A node cannot estimate calls to contracts that do not exist yet. */
export async function remainingGas(deployer: Deployer, settings: NetworkSettings): Promise<bigint> {
  const isMissing = async (name: string): Promise<boolean> => (await deployer.find(name)) === undefined;
  const manager = await deployer.find("AccessManager");
  const governs =
    manager === undefined ||
    (await isImmediateAdmin(AccessManager__factory.connect(manager.address, deployer.provider), manager.deployer));
  let gas = 0n;
  for (const { name, factory, functions } of liveContracts(settings)) {
    const creation = GAS.creation + GAS.perByte * BigInt(dataLength(factory.bytecode));
    if (await isMissing(functions ? `${name}_Implementation` : name)) gas += creation;
    if (functions && (await isMissing(name))) gas += GAS.proxy;
    if (functions && governs) gas += GAS.tying;
    if (name === "AccessManager" && governs) gas += GAS.handOver;
  }
  return gas;
}

function labelled<T>(label: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw new UserError(`${label} is wrong: ${messageOf(error)}`, "Mend it. Nothing was sent.");
  }
}

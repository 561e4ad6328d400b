import type { HardhatConfig } from "hardhat/types";
import { type DeploymentRecord, type DeploymentRecords, memoryRecords } from "../operations/deploy/records";
import type { NetworkSettings } from "../operations/deploy/settings";
import { wiringOf } from "../operations/wiring";
import { layerZeroGraph } from "../operations/wiring/layerzero/graph";
import { DEVNET_SET } from "../operations/networks/devnet-graph";
import { Processor, type ProcessorOptions } from "../processor/processor";
import type { EndpointDeployment } from "../protocol/types";
import type { Site } from "../operations/wiring/types";
import { backRemoteDemo, startNetwork } from "./chains";
import { LayerZeroRelayer } from "./layerzero/relayer";
import { installStargate } from "./layerzero/stargate";
import {
  DEVNET_NETWORKS,
  type DevnetNetworkName,
  ZETA_HUB_SETTINGS,
  labelledAddress,
} from "../operations/networks/devnet";
import type { LocalChain } from "./local-chain";
import { addAssets } from "./zeta/assets";
import { acceptZrc20s } from "./zeta/hub";
import { ZetaRelayer } from "./zeta/relayer";

export interface DevnetOptions {
  /** Where each network's deployment records go. By default they stay in memory. */
  recordsFor?: (network: string) => DeploymentRecords;
  log?: (line: string) => void;
  /** False leaves the contracts as `deploy` does. */
  wired?: boolean;
  /** The network that holds the endpoint. With "zeta" there is no "localhost", and no LayerZero. */
  hub?: "localhost" | "zeta";
  /** Adds Stargate's pools of USDC and ETH, where there is LayerZero. */
  stargate?: boolean;
}

const PROCESSOR = labelledAddress("processor");

/** A hub, a remote chain and ZetaChain in this process: deployed, wired, and with relayers that move when told to. */
export class Devnet {
  private constructor(
    readonly hub: LocalChain,
    readonly remote: LocalChain,
    readonly zetaChain: LocalChain,
    readonly layerZero: LayerZeroRelayer,
    readonly zeta: ZetaRelayer,
  ) {}

  static async start(config: HardhatConfig, options: DevnetOptions = {}): Promise<Devnet> {
    const { recordsFor = memoryRecords, log, wired = true } = options;
    const onZeta = options.hub === "zeta";
    const changed: Partial<Record<DevnetNetworkName, NetworkSettings>> = onZeta ? ZETA_HUB_SETTINGS : {};
    const start = (name: DevnetNetworkName): Promise<LocalChain> =>
      startNetwork(config, name, changed[name] ?? DEVNET_NETWORKS[name].settings, recordsFor(name));
    const [zetaChain, remote] = [await start("zeta"), await start("remote")];
    const hub = onZeta ? zetaChain : await start("localhost");
    const connected = onZeta ? [remote] : [hub, remote];

    const assets = await addAssets(zetaChain, connected);
    await (onZeta ? acceptZrc20s(zetaChain, assets) : backRemoteDemo(hub, remote));
    if (options.stargate && !onZeta) await installStargate(hub, remote);
    await hub.impersonate(PROCESSOR);

    const byEid = connected.flatMap((chain) =>
      chain.settings.layerZero ? [[chain.settings.layerZero.eid, chain] as const] : [],
    );
    const layerZero = new LayerZeroRelayer(new Map(byEid), log);
    const devnet = new Devnet(hub, remote, zetaChain, layerZero, new ZetaRelayer(zetaChain, connected, assets, log));
    if (wired) await devnet.wire();
    return devnet;
  }

  get chains(): LocalChain[] {
    return [...new Set([this.hub, this.remote, this.zetaChain])];
  }

  /** The chains as the wiring sees them. */
  get sites(): Site[] {
    return this.chains.map((chain) => {
      const { name, chainId, provider, accounts, settings } = chain;
      const addressOf = (contract: string): Promise<string> => Promise.resolve(chain.addressOf(contract));
      return { name, live: false, settings, chainId, provider, accounts, addressOf };
    });
  }

  get deployment(): EndpointDeployment {
    const { address, startBlock } = this.hub.records.get("ProcessorEndpoint") as DeploymentRecord;
    return { address, startBlock, chainId: this.hub.chainId };
  }

  /** Carries every message as far as it can go. */
  async relay(): Promise<void> {
    await this.layerZero.relay();
    await this.zeta.relay();
  }

  /** Opens a processor for the ledger. It signs as account 0, and pays from an address of its own. */
  async openProcessor(options: Partial<ProcessorOptions> = {}): Promise<Processor> {
    const { deployment, hub } = this;
    return Processor.open({
      deployment,
      applicationId: 1n,
      signer: hub.signer(),
      payer: hub.signer(PROCESSOR),
      ...options,
    });
  }

  /** Returns a function that takes every chain back to now, as often as it is called. Nothing may be in flight. */
  async snapshot(): Promise<() => Promise<void>> {
    const take = (): Promise<unknown[]> => Promise.all(this.chains.map(({ rpc }) => rpc.send("evm_snapshot")));
    let snapshots = await take();
    return async () => {
      await Promise.all(this.chains.map(({ rpc }, i) => rpc.send("evm_revert", [snapshots[i]])));
      snapshots = await take();
      await this.layerZero.reset();
      await this.zeta.reset();
    };
  }

  /** Makes the calls that `wire` plans, without its estimates and polling, which would slow the start. */
  private async wire(): Promise<void> {
    const wiring = await wiringOf(this.sites, layerZeroGraph(DEVNET_SET));
    for (const { site, from, to, data } of (await wiring.plan()).calls) {
      await (this.chains.find(({ name }) => name === site.name) as LocalChain).transact({ from, to, data });
    }
  }
}

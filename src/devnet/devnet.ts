import type { HardhatConfig } from "hardhat/types";
import { Deployer } from "../deploy/deployer";
import { REMOTE_DEMO_FUNDING } from "../deploy/layerzero";
import { deployNetwork } from "../deploy/network";
import { type DeploymentRecord, type DeploymentRecords, memoryRecords } from "../deploy/records";
import { layerZeroWiring } from "../layerzero/wiring";
import { Processor, type ProcessorOptions } from "../processor/processor";
import type { EndpointDeployment } from "../protocol/types";
import { DemoToken__factory } from "../typechain";
import type { Site } from "../wiring/types";
import { installLayerZero } from "./layerzero/protocol";
import { LayerZeroRelayer } from "./layerzero/relayer";
import { DEVNET_NETWORKS, EIDS, labelledAddress } from "./layout";
import { LocalChain } from "./local-chain";

export interface DevnetOptions {
  /** Where each network's deployment records go. By default they stay in memory. */
  recordsFor?: (network: string) => DeploymentRecords;
  log?: (line: string) => void;
  /** False leaves the contracts as `deploy` does. */
  wired?: boolean;
}

/** Holds the hub's DEMO that backs the DEMO on other chains. */
const TREASURY = labelledAddress("treasury");
const PROCESSOR = labelledAddress("processor");

/** The hub and a remote chain in this process: deployed, wired, and with a relayer that moves when it is told to. */
export class Devnet {
  private constructor(
    readonly hub: LocalChain,
    readonly remote: LocalChain,
    readonly layerZero: LayerZeroRelayer,
  ) {}

  static async start(
    config: HardhatConfig,
    { recordsFor = memoryRecords, log, wired = true }: DevnetOptions = {},
  ): Promise<Devnet> {
    const start = async (name: keyof typeof DEVNET_NETWORKS): Promise<LocalChain> => {
      const { chainId, settings } = DEVNET_NETWORKS[name];
      const chain = await LocalChain.start(config, name, chainId, recordsFor(name));
      await installLayerZero(chain, settings.layerZero.eid);
      const deployer = new Deployer({ signer: chain.signer(), records: chain.records, live: false });
      await deployNetwork(deployer, settings, name === "localhost" ? [...chain.accounts, TREASURY] : chain.accounts);
      return chain;
    };
    const [hub, remote] = [await start("localhost"), await start("remote")];

    await hub.impersonate(PROCESSOR);
    await hub.impersonate(TREASURY);
    const backing = REMOTE_DEMO_FUNDING * BigInt(remote.accounts.length);
    const demo = DemoToken__factory.connect(hub.addressOf("DemoToken"), hub.signer(TREASURY));
    await demo.transfer(hub.addressOf("DemoOftAdapter"), backing);

    const chains = new Map<number, LocalChain>().set(EIDS.hub, hub).set(EIDS.remote, remote);
    const devnet = new Devnet(hub, remote, new LayerZeroRelayer(chains, log));
    if (wired) await devnet.wire();
    return devnet;
  }

  get chains(): LocalChain[] {
    return [this.hub, this.remote];
  }

  /** The chains as the wiring sees them. */
  get sites(): Site[] {
    return this.chains.map((chain) => {
      const { name, chainId, provider, accounts } = chain;
      const { settings } = DEVNET_NETWORKS[name as keyof typeof DEVNET_NETWORKS];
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
    };
  }

  /** Makes the calls that `wire` plans, without its estimates and polling, which would slow the start. */
  private async wire(): Promise<void> {
    const plan = await (await layerZeroWiring(this.sites))?.plan();
    for (const { site, from, to, data } of plan?.calls ?? []) {
      await (this.chains.find(({ name }) => name === site.name) as LocalChain).transact({ from, to, data });
    }
  }
}

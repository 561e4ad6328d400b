import { Options } from "@layerzerolabs/lz-v2-utilities";
import { zeroPadValue } from "ethers";
import type { HardhatConfig } from "hardhat/types";
import { Deployer } from "../deploy/deployer";
import { REMOTE_DEMO_FUNDING } from "../deploy/layerzero";
import { deployNetwork } from "../deploy/network";
import { type DeploymentRecord, type DeploymentRecords, memoryRecords } from "../deploy/records";
import { ENFORCED_GAS } from "../layerzero/gas";
import { Processor, type ProcessorOptions } from "../processor/processor";
import type { EndpointDeployment } from "../protocol/types";
import { DemoOft__factory, DemoToken__factory } from "../typechain";
import { installLayerZero } from "./layerzero/protocol";
import { listHubForReads } from "./layerzero/reads";
import { LayerZeroRelayer } from "./layerzero/relayer";
import { DEVNET_NETWORKS, EIDS, labelledAddress } from "./layout";
import { LocalChain } from "./local-chain";

export interface DevnetOptions {
  /** Where each network's deployment records go. By default they stay in memory. */
  recordsFor?: (network: string) => DeploymentRecords;
  log?: (line: string) => void;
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

  static async start(config: HardhatConfig, { recordsFor = memoryRecords, log }: DevnetOptions = {}): Promise<Devnet> {
    const start = async (name: keyof typeof DEVNET_NETWORKS): Promise<LocalChain> => {
      const { chainId, settings } = DEVNET_NETWORKS[name];
      const chain = await LocalChain.start(config, name, chainId, recordsFor(name));
      await installLayerZero(chain, settings.layerZero.eid);
      const deployer = new Deployer({ signer: chain.signer(), records: chain.records, live: false });
      await deployNetwork(deployer, settings, name === "localhost" ? [...chain.accounts, TREASURY] : chain.accounts);
      return chain;
    };
    const [hub, remote] = [await start("localhost"), await start("remote")];
    await listHubForReads(hub, remote);

    await hub.impersonate(PROCESSOR);
    await hub.impersonate(TREASURY);
    const backing = REMOTE_DEMO_FUNDING * BigInt(remote.accounts.length);
    const demo = DemoToken__factory.connect(hub.addressOf("DemoToken"), hub.signer(TREASURY));
    await demo.transfer(hub.addressOf("DemoOftAdapter"), backing);
    await wireByDefaults(hub, remote);

    const chains = new Map<number, LocalChain>().set(EIDS.hub, hub).set(EIDS.remote, remote);
    return new Devnet(hub, remote, new LayerZeroRelayer(chains, log));
  }

  get chains(): LocalChain[] {
    return [this.hub, this.remote];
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
}

async function wireByDefaults(hub: LocalChain, remote: LocalChain): Promise<void> {
  const receive = (gas: bigint): Options => Options.newOptions().addExecutorLzReceiveOption(gas);
  const oft = [
    receive(ENFORCED_GAS.oftReceive),
    receive(ENFORCED_GAS.oftReceive).addExecutorComposeOption(0, ENFORCED_GAS.command),
  ];
  for (const [from, name, eid, peer, options] of [
    [hub, "DemoOftAdapter", EIDS.remote, remote.addressOf("DemoToken"), oft],
    [remote, "DemoToken", EIDS.hub, hub.addressOf("DemoOftAdapter"), oft],
    [hub, "LayerZeroGateway", EIDS.remote, remote.addressOf("LayerZeroSpoke"), []],
    [
      remote,
      "LayerZeroSpoke",
      EIDS.hub,
      hub.addressOf("LayerZeroGateway"),
      [receive(ENFORCED_GAS.command), receive(ENFORCED_GAS.sendHome)],
    ],
  ] as const) {
    const oApp = DemoOft__factory.connect(from.addressOf(name), from.signer());
    await oApp.setPeer(eid, zeroPadValue(peer, 32));
    if (options.length > 0)
      await oApp.setEnforcedOptions(options.map((each, i) => ({ eid, msgType: i + 1, options: each.toHex() })));
  }
}

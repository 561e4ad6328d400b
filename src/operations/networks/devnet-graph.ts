import { parseUnits } from "ethers";
import { DVNS, EIDS, LAYERZERO, READ_CHANNEL, STARGATE } from "./devnet";
import type { GraphChain, GraphOft, GraphSet } from "../wiring/layerzero/graph";

const chain = (eid: number): GraphChain => ({
  eid,
  sendLibrary: LAYERZERO.sendLibrary,
  receiveLibrary: LAYERZERO.receiveLibrary,
  executor: LAYERZERO.executor,
  dvns: { "devnet first": LAYERZERO.firstDvn, "devnet second": LAYERZERO.secondDvn },
  confirmations: 1,
});

const DAY = 24 * 60 * 60;

const pool = (address: string, limit: bigint): GraphOft => ({
  hub: { address },
  trusted: false,
  limit,
  window: DAY,
  ifDeployed: true,
});

/** What the devnet wires as it starts. */
export const DEVNET_SET: GraphSet = {
  hub: chain(EIDS.hub),
  remotes: [{ ...chain(EIDS.remote), read: { channelId: READ_CHANNEL, library: LAYERZERO.readLibrary, dvns: DVNS } }],
  ofts: [
    {
      hub: { contractName: "DemoOftAdapter" },
      remotes: [{ eid: EIDS.remote, contractName: "DemoToken" }],
      trusted: true,
      limit: parseUnits("100000", 6),
      window: DAY,
    },
    pool(STARGATE.usdcPool, parseUnits("100000", 6)),
    pool(STARGATE.ethPool, parseUnits("1000", 18)),
  ],
};

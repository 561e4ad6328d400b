import { parseUnits } from "ethers";
import { DVNS, EIDS, LAYERZERO, READ_CHANNEL } from "./devnet";
import type { GraphChain, GraphSet } from "../wiring/layerzero/graph";

const chain = (eid: number): GraphChain => ({
  eid,
  sendLibrary: LAYERZERO.sendLibrary,
  receiveLibrary: LAYERZERO.receiveLibrary,
  executor: LAYERZERO.executor,
  dvns: { "devnet first": LAYERZERO.firstDvn, "devnet second": LAYERZERO.secondDvn },
  confirmations: 1,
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
      window: 24 * 60 * 60,
    },
  ],
};

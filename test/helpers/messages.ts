import { Options } from "@layerzerolabs/lz-v2-utilities";
import { zeroPadValue } from "ethers";
import { DEMO_MIN_FEE } from "../../src/operations/deploy/hub";
import { EIDS } from "../../src/operations/networks/devnet";
import { encodeCommand } from "../../src/bridges/common/commands";
import {
  DemoOft__factory,
  LayerZeroGateway__factory,
  LayerZeroSpoke__factory,
  ProcessorEndpoint__factory,
} from "../../src/typechain";
import { loadDevnet, onNetwork } from "./devnet";
import { taskJson } from "./tasks";

export const DEPOSIT = { operation: "deposit", applicationId: 1n, value: DEMO_MIN_FEE };
export const REQUEST = { operation: "request", applicationId: 1n, value: DEMO_MIN_FEE };

/** A test that runs on `remote`, where account 1 sends messages that nothing relays unless the test does. */
export function withMessages(test) {
  return async () => {
    const devnet = await loadDevnet();
    await onNetwork(devnet, "remote", () => test(messagesOn(devnet)));
  };
}

function messagesOn(devnet) {
  const { hub, remote, layerZero: relayer } = devnet;
  const user = remote.signer(1);
  const oft = DemoOft__factory.connect(remote.addressOf("DemoToken"), user);
  const spoke = LayerZeroSpoke__factory.connect(remote.addressOf("LayerZeroSpoke"), user);
  const gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.signer());
  const endpoint = ProcessorEndpoint__factory.connect(hub.addressOf("ProcessorEndpoint"), hub.signer());
  const status = async (tx) => (await taskJson("status", { tx })).transfers[0];

  return {
    ...{ devnet, relayer, user, oft, gateway, endpoint, status },
    custody: () => endpoint.appCustody(1, hub.addressOf("DemoToken")),
    takePacket: async () => (await relayer.takePackets())[0],

    /** The last step's stage and state. */
    async standing(tx) {
      const { stage, state } = await status(tx);
      return `${stage} ${state}`;
    },

    /** Sends 25 DEMO to the gateway, with a command unless it is null, and returns the transaction's hash. */
    async deposit(command = DEPOSIT) {
      const send = {
        dstEid: EIDS.hub,
        to: zeroPadValue(gateway.target, 32),
        amountLD: 25_000_000n,
        minAmountLD: 0,
        extraOptions: command ? Options.newOptions().addExecutorComposeOption(0, 1, command.value).toHex() : "0x",
        composeMsg: command ? encodeCommand(command) : "0x",
        oftCmd: "0x",
      };
      const { nativeFee } = await oft.quoteSend(send, false);
      return (await oft.send(send, { nativeFee, lzTokenFee: 0 }, user, { value: nativeFee })).hash;
    },

    /** Sends a command through the spoke, and returns the transaction's hash. */
    async command(command = REQUEST) {
      const args = [
        EIDS.hub,
        encodeCommand(command),
        Options.newOptions().addExecutorLzReceiveOption(0, command.value).toHex(),
      ];
      return (await spoke.send(...args, { value: await spoke.quote(...args) })).hash;
    },
  };
}

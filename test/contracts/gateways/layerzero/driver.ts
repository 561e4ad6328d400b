import { Options } from "@layerzerolabs/lz-v2-utilities";
import { concat, dataSlice, getAddress, id, parseEther, toBeHex, zeroPadValue } from "ethers";
import { DEMO_MIN_FEE } from "../../../../src/operations/deploy/hub";
import { ARTIFACTS } from "../../../../src/devnet/layerzero/artifacts";
import { EIDS, LAYERZERO } from "../../../../src/operations/networks/devnet";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { ENFORCED_GAS } from "../../../../src/bridges/layerzero/gas";
import {
  DemoOftAdapter__factory,
  DemoOft__factory,
  LayerZeroGateway__factory,
  LayerZeroSpoke__factory,
  WideOft__factory,
} from "../../../../src/typechain";
import { loadDevnet } from "../../../helpers/devnet";
import { withHub } from "../behaviour/driver";

/** More than LayerZero charges for a trip home. */
export const TRIP_FEE = parseEther("0.01");
export const NO_LIMIT = 2n ** 128n - 1n;
/** The OFT on a chain that the devnet does not run. */
export const FAR_OFT = id("far OFT");

export const word = (address) => zeroPadValue(address, 32).toLowerCase();
export const userAt = (eid, address) => ({ origin: BigInt(eid), sender: word(address) });
export const lzEndpointAbi = ARTIFACTS.endpoint.abi;

const bytesOf = (command) => (typeof command === "string" ? command : encodeCommand(command));
const receiveOption = () => Options.newOptions().addExecutorLzReceiveOption(ENFORCED_GAS.oftReceive);

/** Makes `peer` an OFT's counterpart on a chain, with the gas that the devnet enforces. */
export async function connectOft(oft, eid, peer) {
  const options = [receiveOption(), receiveOption().addExecutorComposeOption(0, ENFORCED_GAS.command)];
  await oft.setPeer(eid, word(peer));
  await oft.setEnforcedOptions(options.map((each, i) => ({ eid, msgType: i + 1, options: each.toHex() })));
}

/** A call of LayerZero's endpoint that delivers a compose message or a packet, as anyone can make it. */
export function deliveryCall(item) {
  const data =
    "index" in item
      ? lzEndpointAbi.encodeFunctionData("lzCompose", [item.from, item.to, item.guid, item.index, item.message, "0x"])
      : lzEndpointAbi.encodeFunctionData("lzReceive", [
          item,
          dataSlice(item.receiver, 12),
          item.guid,
          item.message,
          "0x",
        ]);
  return { to: LAYERZERO.endpoint, data };
}

/** The behaviour suite's driver, and the single steps that LayerZero's own tests take. */
export async function layerZeroDriver() {
  const devnet = await loadDevnet();
  const { hub, remote, layerZero: relayer } = devnet;
  const gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.signer());
  const adapter = DemoOftAdapter__factory.connect(hub.addressOf("DemoOftAdapter"), hub.signer());
  const demo = DemoOft__factory.connect(remote.addressOf("DemoToken"), remote.signer());
  const spoke = LayerZeroSpoke__factory.connect(remote.addressOf("LayerZeroSpoke"), remote.signer());
  const token = hub.addressOf("DemoToken");
  const walletOf = (user) => remote.signer(getAddress(dataSlice(user.sender, 12)));

  /** What a compose needs beyond the enforced options. The executor refuses a compose option with no gas. */
  function composeOptions({ operation, value = 0n }, options = Options.newOptions()) {
    const gas = operation === "sendHome" ? ENFORCED_GAS.sendHome - ENFORCED_GAS.command : 1n;
    return options.addExecutorComposeOption(0, gas, value).toHex();
  }

  async function sendOft(user, command, amount, oft = demo) {
    const wallet = walletOf(user);
    const param = {
      dstEid: EIDS.hub,
      to: word(gateway.target),
      amountLD: amount,
      minAmountLD: 0,
      extraOptions: composeOptions(command),
      composeMsg: bytesOf(command),
      oftCmd: "0x",
    };
    const { nativeFee } = await oft.quoteSend(param, false);
    await oft.connect(wallet).send(param, { nativeFee, lzTokenFee: 0 }, wallet, { value: nativeFee });
  }

  async function sendSpoke(user, command) {
    const options = command.value ? Options.newOptions().addExecutorLzReceiveOption(0, command.value).toHex() : "0x";
    const args = [EIDS.hub, bytesOf(command), options];
    await spoke.connect(walletOf(user)).send(...args, { value: await spoke.quote(...args) });
  }

  /** Makes up the OFT transfer of a user whose chain does not run. `shared` is in the OFT's shared decimals. */
  async function injectOft(user, command, shared, oft = adapter) {
    await connectOft(oft, user.origin, FAR_OFT);
    return relayer.inject({
      srcEid: Number(user.origin),
      sender: FAR_OFT,
      dstEid: EIDS.hub,
      receiver: oft.target,
      message: concat([word(gateway.target), toBeHex(shared, 8), user.sender, bytesOf(command)]),
      options: composeOptions(command, receiveOption().addExecutorComposeOption(0, ENFORCED_GAS.command)),
    });
  }

  /** Verifies the packets that were sent, or those given, and returns them undelivered. */
  async function verified(packets) {
    packets ??= await relayer.takePackets();
    for (const packet of packets) await relayer.verify(packet);
    return packets;
  }

  return {
    devnet,
    gateway: { chain: hub, host: gateway.target, token },
    alice: userAt(EIDS.remote, remote.accounts[1]),
    bob: userAt(EIDS.remote, remote.accounts[2]),
    aliceElsewhere: userAt(EIDS.solana, remote.accounts[1]),
    amount: 25_000_000n,

    async send(user, command, amount) {
      if (amount === undefined) {
        command = { value: { request: DEMO_MIN_FEE, sendHome: TRIP_FEE }[command.operation], ...command };
      }
      if (user.origin !== BigInt(EIDS.remote)) await injectOft(user, command, amount ?? 0n);
      else await (amount === undefined ? sendSpoke(user, command) : sendOft(user, command, amount));
      await devnet.relay();
    },
    async sendHomeFor(user) {
      await gateway.connect(hub.signer(9)).sendHome(user, token, "0x", { value: TRIP_FEE });
      await devnet.relay();
    },
    balanceAtHome: (address) => demo.balanceOf(dataSlice(address, 12)),
    worthAtHome: (sent) => sent,
    async deployImplementation() {
      const factory = new LayerZeroGateway__factory(hub.signer());
      return (await factory.deploy(devnet.deployment.address, LAYERZERO.endpoint)).target;
    },

    ...{ relayer, adapter, spoke, sendOft, sendSpoke, injectOft, verified },

    /** Delivers the tokens of the transfers that were sent, and returns their compose messages undelivered. */
    async composes(packets) {
      for (const packet of await verified(packets)) await relayer.execute(packet);
      return relayer.takeComposes();
    },
  };
}

export async function loadLayerZero() {
  const bridge = await withHub(await layerZeroDriver());
  return { ...bridge, gateway: LayerZeroGateway__factory.connect(bridge.gateway.target, bridge.admin) };
}

/** An 18-decimal OFT on both chains, of which Alice has 100. The endpoint allows it, and the gateway does not know it. */
export async function deployWideOft({ devnet, endpoint }) {
  const [onHub, onRemote] = await Promise.all(
    [devnet.hub, devnet.remote].map((chain) => new WideOft__factory(chain.signer()).deploy(LAYERZERO.endpoint)),
  );
  await connectOft(onHub, EIDS.remote, onRemote.target);
  await connectOft(onRemote, EIDS.hub, onHub.target);
  await onRemote.mint(devnet.remote.accounts[1], parseEther("100"));
  await endpoint.setTokenAllowed(onHub, true);
  return { onHub, onRemote };
}

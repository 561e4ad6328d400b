import { Options } from "@layerzerolabs/lz-v2-utilities";
import { AbiCoder, type TransactionReceipt, dataSlice, parseEther, parseUnits, zeroPadValue } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { DEMO_MIN_FEE } from "../../src/operations/deploy/hub";
import { Devnet } from "../../src/devnet/devnet";
import { operate } from "../../src/devnet/layerzero/protocol";
import { EIDS } from "../../src/operations/networks/devnet";
import { type Command, encodeCommand } from "../../src/bridges/common/commands";
import { submittedRequests } from "../../src/protocol/events";
import {
  DemoOft__factory,
  IAccountHost__factory,
  LayerZeroSpoke__factory,
  ProcessorEndpoint__factory,
} from "../../src/typechain";
import { FIXED_TIME, type GasRow, gasOf } from "./gas-core";

const AMOUNT = parseUnits("25", 6);
const TRIP_FEE = parseEther("0.01");
const COMPOSE_BUDGET = 240_000;
/** Longer than `cancelAfter`, and than the rate limit's window. */
const STEP_SECONDS = 100_000;

const COMMAND_FAILED = IAccountHost__factory.createInterface().getEvent("CommandFailed").topicHash;
const CANCEL = ProcessorEndpoint__factory.createInterface().getFunction("cancel");

/** Measures each leg of LayerZero's journeys on a devnet. docs/reference/gas.md gives the method. */
export async function measureLayerZero(hre: HardhatRuntimeEnvironment): Promise<GasRow[]> {
  const devnet = await Devnet.start(hre.config);
  const { hub, remote, layerZero: relayer } = devnet;
  const gateway = hub.addressOf("LayerZeroGateway");
  const rows: GasRow[] = [];
  let clock = FIXED_TIME;

  /** Calls the hub's LayerZero endpoint directly, which leaves the executor's own gas out. */
  async function deliver(method: string, args: unknown[], value = 0n): Promise<TransactionReceipt> {
    await hub.rpc.send("evm_setNextBlockTimestamp", [(clock += STEP_SECONDS)]);
    const receipt = await operate(hub, "endpoint", method, [...args, "0x"], value);
    if (receipt.logs.some(({ topics }) => topics[0] === COMMAND_FAILED)) throw new Error("A measured command failed.");
    return receipt;
  }

  async function receive(value = 0n): Promise<TransactionReceipt> {
    const [packet] = await relayer.takePackets();
    await relayer.verify(packet);
    return deliver("lzReceive", [packet, dataSlice(packet.receiver, 12), packet.guid, packet.message], value);
  }

  function record(work: string | undefined, leg: string, gas: number | bigint, budget?: number): void {
    if (work !== undefined) rows.push({ work: `${work}: ${leg}`, gas: Number(gas), budget });
  }

  /** Without `work` it only warms up. */
  async function transfer(work: string | undefined, user: number, to: string, composeMsg = "0x"): Promise<void> {
    const wallet = remote.signer(user);
    const oft = DemoOft__factory.connect(remote.addressOf("DemoToken"), wallet);
    const route = { dstEid: EIDS.hub, to: zeroPadValue(to, 32), extraOptions: "0x", oftCmd: "0x" };
    const param = { ...route, amountLD: AMOUNT, minAmountLD: AMOUNT, composeMsg };
    const { nativeFee } = await oft.quoteSend(param, false);
    record(work, "`send`", await gasOf(oft.send(param, { nativeFee, lzTokenFee: 0 }, wallet, { value: nativeFee })));
    record(work, "`lzReceive`", (await receive()).gasUsed);
  }

  async function deposit(work: string | undefined, user: number, budget?: number): Promise<void> {
    const command = encodeCommand({ operation: "deposit", applicationId: 1n, feeLimit: parseUnits("1", 6) });
    await transfer(work, user, gateway, command);
    const [{ from, to, guid, index, message }] = await relayer.takeComposes();
    record(work, "`lzCompose`", (await deliver("lzCompose", [from, to, guid, index, message])).gasUsed, budget);
  }

  async function bySpoke(work: string | undefined, command: Command): Promise<TransactionReceipt> {
    const spoke = LayerZeroSpoke__factory.connect(remote.addressOf("LayerZeroSpoke"), remote.signer(1));
    const options = command.value ? Options.newOptions().addExecutorLzReceiveOption(0, command.value).toHex() : "0x";
    const args = [EIDS.hub, encodeCommand(command), options] as const;
    record(work, "`send`", await gasOf(spoke.send(...args, { value: await spoke.quote(...args) })));
    const receipt = await receive(command.value);
    record(work, "`lzReceive`", receipt.gasUsed);
    return receipt;
  }

  async function settle(): Promise<void> {
    const processor = await devnet.openProcessor({ pollMs: 1 });
    await processor.drain();
    await processor.close();
  }

  const withdrawal: Command = {
    operation: "request",
    applicationId: 1n,
    value: DEMO_MIN_FEE,
    data: encodeLedgerAction({ type: "withdraw", tokenId: 1, amount: AMOUNT / 2n }),
  };
  const sendHome: Command = { operation: "sendHome", token: 1n, value: TRIP_FEE };

  // Another user opens the pathway, and uses the queue slots. Each measured request then finds the queue empty.
  for (let i = 0; i < 3; i++) await deposit(undefined, 2);
  await settle();

  await transfer("Bare OFT transfer", 1, hub.accounts[1]);
  await deposit("First deposit", 1);
  await settle();
  await deposit("Repeated deposit", 1, COMPOSE_BUDGET);
  await settle();

  await bySpoke(undefined, withdrawal);
  await settle();
  await bySpoke(undefined, sendHome);
  await devnet.relay();

  const { logs } = await bySpoke("Withdrawal request by spoke", withdrawal);
  const data = AbiCoder.defaultAbiCoder().encode(CANCEL.inputs, submittedRequests(devnet.deployment.address, logs));
  await bySpoke("Cancel by spoke", { operation: "cancel", data });
  await bySpoke(undefined, withdrawal);
  await settle();
  await bySpoke("Send home by spoke", sendHome);
  return rows;
}

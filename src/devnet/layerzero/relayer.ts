import { Options, PacketV1Codec, calculateGuid } from "@layerzerolabs/lz-v2-utilities";
import {
  Contract,
  type Result,
  type TransactionReceipt,
  dataSlice,
  getAddress,
  getBytes,
  solidityPackedKeccak256,
  zeroPadValue,
} from "ethers";
import { LAYERZERO } from "../layout";
import type { LocalChain } from "../local-chain";
import { ARTIFACTS } from "./artifacts";
import { DVN_NAMES, dvnSigner, operate, shortEid } from "./protocol";

/** A message on its way. Addresses are 32 bytes. */
export interface Packet {
  srcEid: number;
  sender: string;
  dstEid: number;
  receiver: string;
  nonce: bigint;
  guid: string;
  message: string;
  options: string;
  header: string;
  payloadHash: string;
  /** What the sender asked its DVNs to wait for. */
  confirmations: bigint;
}

/** A compose message that the endpoint holds for delivery. */
export interface Compose {
  eid: number;
  from: string;
  to: string;
  guid: string;
  index: number;
  message: string;
}

/** What the executor gives a delivery. By default it is what the options paid for. */
export interface Allowance {
  gas?: bigint;
  value?: bigint;
}

export interface Execution {
  receipt: TransactionReceipt;
  /** The executor swallows a failure and logs it. This is its revert data. */
  failure?: string;
}

const NEVER = 2n ** 64n;
const NATIVE_DROP_GAS = 100_000;
const endpointAbi = ARTIFACTS.endpoint.abi;

const toAddress = (word: string): string => getAddress(dataSlice(word, 12));

/** Does the off-chain work of two DVNs and an executor. `relay` does it all; tests take the steps one by one. */
export class LayerZeroRelayer {
  /** Packets to a chain that the devnet does not run, such as Solana. */
  outbound: Packet[] = [];
  private unverified: Packet[] = [];
  private readonly known = new Map<string, Packet>();
  private readonly madeUpNonces = new Map<string, bigint>();
  private readonly nextBlocks = new Map<string, number>();

  /** @param chains By endpoint id. */
  constructor(
    private readonly chains: ReadonlyMap<number, LocalChain>,
    private readonly log: (line: string) => void = () => undefined,
  ) {}

  /** Delivers until nothing more can move, and returns whether anything did. Like the real executor, it tries once. */
  async relay(): Promise<boolean> {
    for (let movedBefore = false; ; movedBefore = true) {
      let moved = false;
      for (const packet of [...this.unverified.splice(0), ...(await this.takePackets())]) {
        if (await this.verify(packet)) {
          this.report("message", packet.guid, await this.execute(packet));
          moved = true;
        } else {
          this.unverified.push(packet);
        }
      }
      for (const compose of await this.takeComposes()) {
        if (this.composeOption(compose) === undefined) continue;
        this.report("compose message", compose.guid, await this.compose(compose));
        moved = true;
      }
      if (!moved) return movedBefore;
    }
  }

  /** The packets sent since the last call, which are then the caller's to deliver. */
  async takePackets(): Promise<Packet[]> {
    const packets: Packet[] = [];
    for (const { eid, args } of await this.takeEvents("PacketSent")) {
      const codec = PacketV1Codec.from(args.encodedPayload as string);
      const library = new Contract(args.sendLibrary as string, ARTIFACTS.sendLibrary.abi, this.chain(eid).provider);
      const [confirmations] = (await library.getUlnConfig(toAddress(codec.sender()), codec.dstEid())) as [bigint];
      const packet = this.note(codec, args.options as string, confirmations);
      (this.chains.has(packet.dstEid) ? packets : this.outbound).push(packet);
    }
    return packets;
  }

  /** The compose messages queued since the last call, which are then the caller's to deliver. */
  async takeComposes(): Promise<Compose[]> {
    return (await this.takeEvents("ComposeSent")).map(({ eid, args }) => ({
      ...(args.toObject() as Compose),
      eid,
      index: Number(args.index),
    }));
  }

  /** Makes up a packet from a chain that the devnet does not run. The next `relay` delivers it. */
  inject(sent: Pick<Packet, "srcEid" | "sender" | "dstEid" | "receiver" | "message" | "options">): Packet {
    const path = { ...sent, sender: zeroPadValue(sent.sender, 32), receiver: zeroPadValue(sent.receiver, 32) };
    const key = [path.srcEid, path.sender, path.dstEid, path.receiver].join();
    const nonce = (this.madeUpNonces.get(key) ?? 0n) + 1n;
    this.madeUpNonces.set(key, nonce);
    const header = { ...path, version: 1, nonce: String(nonce) };
    const codec = PacketV1Codec.from({ ...header, guid: calculateGuid(header), payload: "" });
    const packet = this.note(codec, sent.options, NEVER - 1n);
    this.unverified.push(packet);
    return packet;
  }

  /** Has both DVNs attest a packet, and returns whether the receiver's settings let it be committed. */
  async verify({ dstEid, header, payloadHash, confirmations }: Packet): Promise<boolean> {
    const chain = this.chain(dstEid);
    const { abi } = ARTIFACTS.receiveLibrary;
    const callData = abi.encodeFunctionData("verify", [header, payloadHash, confirmations]);
    const [vid, target] = [shortEid(dstEid), LAYERZERO.receiveLibrary];
    const hash = solidityPackedKeccak256(["uint32", "address", "uint256", "bytes"], [vid, target, NEVER, callData]);
    for (const name of DVN_NAMES) {
      const signatures = dvnSigner(name).signMessageSync(getBytes(hash));
      await operate(chain, name, "execute", [[{ vid, target, callData, expiration: NEVER, signatures }]]);
    }
    return operate(chain, "receiveLibrary", "commitVerification", [header, payloadHash]).then(
      () => true,
      () => false,
    );
  }

  /** Runs `lzReceive` through the executor, after any native drops. */
  async execute(packet: Packet, allowance: Allowance = {}): Promise<Execution> {
    const options = Options.fromOptions(packet.options);
    const { gas = 0n, value = 0n } = { ...options.decodeExecutorLzReceiveOption(), ...allowance };
    const drops = options
      .decodeExecutorNativeDropOption()
      .map((drop) => ({ ...drop, receiver: toAddress(drop.receiver) }));
    const execution = {
      ...packet,
      receiver: toAddress(packet.receiver),
      origin: packet,
      extraData: "0x",
      gasLimit: gas,
    };
    const total = drops.reduce((sum, { amount }) => sum + amount, value);
    const args = [drops, NATIVE_DROP_GAS, execution];
    return outcome(await operate(this.chain(packet.dstEid), "executor", "nativeDropAndExecute302", args, total));
  }

  /** Runs `lzCompose` through the executor. */
  async compose(compose: Compose, allowance: Allowance = {}): Promise<Execution> {
    const { gas = 0n, value = 0n } = { ...this.composeOption(compose), ...allowance };
    const { eid, from, to, guid, index, message } = compose;
    return outcome(
      await operate(this.chain(eid), "executor", "compose302", [from, to, guid, index, message, "0x", gas], value),
    );
  }

  /** Forgets all that is under way, for when the chains have gone back to a snapshot. */
  async reset(): Promise<void> {
    [this.outbound, this.unverified] = [[], []];
    for (const memory of [this.known, this.madeUpNonces]) memory.clear();
    for (const [eid, chain] of this.chains) {
      const next = (await chain.provider.getBlockNumber()) + 1;
      for (const name of ["PacketSent", "ComposeSent"]) this.nextBlocks.set(`${eid} ${name}`, next);
    }
  }

  private composeOption({ guid, index }: Compose): Allowance | undefined {
    const packet = this.known.get(guid);
    const paid = packet && Options.fromOptions(packet.options).decodeExecutorComposeOption();
    return paid?.find((option) => option.index === index);
  }

  private note(codec: PacketV1Codec, options: string, confirmations: bigint): Packet {
    const { srcEid, sender, dstEid, receiver, nonce, guid, message } = codec.toPacket();
    const hashes = { header: codec.header(), payloadHash: codec.payloadHash() };
    const packet = {
      srcEid,
      sender,
      dstEid,
      receiver,
      nonce: BigInt(nonce),
      guid,
      message,
      options,
      confirmations,
      ...hashes,
    };
    this.known.set(guid, packet);
    return packet;
  }

  private async takeEvents(name: string): Promise<{ eid: number; args: Result }[]> {
    const events: { eid: number; args: Result }[] = [];
    for (const [eid, { provider }] of this.chains) {
      const [fromBlock, toBlock] = [this.nextBlocks.get(`${eid} ${name}`) ?? 0, await provider.getBlockNumber()];
      if (fromBlock > toBlock) continue;
      const topics = endpointAbi.encodeFilterTopics(name, []);
      const logs = await provider.getLogs({ address: LAYERZERO.endpoint, topics, fromBlock, toBlock });
      events.push(...logs.map((log) => ({ eid, args: endpointAbi.decodeEventLog(name, log.data, log.topics) })));
      this.nextBlocks.set(`${eid} ${name}`, toBlock + 1);
    }
    return events;
  }

  private chain(eid: number): LocalChain {
    const chain = this.chains.get(eid);
    if (chain === undefined) throw new RangeError(`The devnet runs no chain with the endpoint id ${eid}.`);
    return chain;
  }

  private report(what: string, guid: string, { failure }: Execution): void {
    this.log(`LayerZero ${failure === undefined ? "delivered" : "could not deliver"} the ${what} ${guid}`);
  }
}

function outcome(receipt: TransactionReceipt): Execution {
  const events = receipt.logs
    .filter(({ address }) => address === LAYERZERO.endpoint)
    .map((log) => endpointAbi.parseLog(log));
  const alert = events.find((event) => event?.name.endsWith("Alert"));
  return { receipt, failure: alert?.args.reason as string | undefined };
}

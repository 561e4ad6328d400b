import { Options, PacketV1Codec, calculateGuid } from "@layerzerolabs/lz-v2-utilities";
import {
  Contract,
  type Result,
  type TransactionReceipt,
  dataLength,
  dataSlice,
  getAddress,
  getBytes,
  keccak256,
  solidityPackedKeccak256,
  zeroPadValue,
} from "ethers";
import { answerOf } from "../../chain/failures";
import { LAYERZERO, READ_CHANNEL } from "../../operations/networks/devnet";
import type { LocalChain } from "../local-chain";
import { ARTIFACTS, type LayerZeroContract } from "./artifacts";
import { DVN_NAMES, dvnSigner, operate, shortEid } from "./protocol";
import { alignClocks, resolveCommand } from "./reads";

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
  /** In the response to a read, the hash of the command that it answers. */
  commandHash?: string;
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

const libraryOf = ({ commandHash }: Packet): LayerZeroContract => (commandHash ? "readLibrary" : "receiveLibrary");
const toAddress = (word: string): string => getAddress(dataSlice(word, 12));

/** Does the off-chain work of two DVNs and an executor. `relay` does it all; tests take the steps one by one. */
export class LayerZeroRelayer {
  /** Packets to a chain that the devnet does not run, such as Solana. */
  outbound: Packet[] = [];
  private unverified: Packet[] = [];
  /** Attested, but refused by the receiver's settings. */
  private uncommitted: Packet[] = [];
  /** Committed, but behind a nonce that is not. */
  private blocked: Packet[] = [];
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
      const sent = [...this.unverified.splice(0), ...(await this.takePackets())];
      await alignClocks([...this.chains.values()]);
      for (const packet of sent) {
        const inbound = packet.dstEid === READ_CHANNEL ? await this.resolve(packet) : packet;
        if (inbound === undefined) {
          this.log(`LayerZero could not resolve the read ${packet.guid}`);
          continue;
        }
        await this.attest(inbound);
        this.uncommitted.push(inbound);
      }
      for (const packet of this.uncommitted.splice(0)) {
        ((await this.commit(packet)) ? this.blocked : this.uncommitted).push(packet);
      }
      for (const packet of this.blocked.splice(0)) {
        if (await this.isBlocked(packet)) {
          this.blocked.push(packet);
        } else if (this.fitsOptions(packet)) {
          this.report("message", packet.guid, await this.execute(packet));
          moved = true;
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
      if (codec.dstEid() === READ_CHANNEL) {
        packets.push(this.note(codec, args.options as string, 0n));
        continue;
      }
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

  /** The response to a read, if it has one. It is a packet from the read channel, with the read's nonce and guid. */
  async resolve(read: Packet): Promise<Packet | undefined> {
    await alignClocks([...this.chains.values()]);
    const message = await resolveCommand(this.chains, read.message);
    if (message === undefined) return undefined;
    const turned = { ...read, srcEid: read.dstEid, dstEid: read.srcEid, nonce: String(read.nonce) };
    const codec = PacketV1Codec.from({ ...turned, version: 1, message, payload: "" });
    return { ...this.note(codec, read.options, 0n), commandHash: keccak256(read.message) };
  }

  /** Has both DVNs attest a packet, and returns whether the receiver's settings let it be committed. */
  async verify(packet: Packet): Promise<boolean> {
    await this.attest(packet);
    return this.commit(packet);
  }

  /** Has DVNs sign a packet into its receive library. */
  async attest(packet: Packet, dvns: readonly (typeof DVN_NAMES)[number][] = DVN_NAMES): Promise<void> {
    const { dstEid, header, payloadHash, confirmations, commandHash } = packet;
    const args = commandHash ? [header, commandHash, payloadHash] : [header, payloadHash, confirmations];
    const callData = ARTIFACTS[libraryOf(packet)].abi.encodeFunctionData("verify", args);
    const [vid, target] = [shortEid(dstEid), LAYERZERO[libraryOf(packet)]];
    const hash = solidityPackedKeccak256(["uint32", "address", "uint256", "bytes"], [vid, target, NEVER, callData]);
    await alignClocks([...this.chains.values()]);
    for (const name of dvns) {
      const signatures = dvnSigner(name).signMessageSync(getBytes(hash));
      await operate(this.chain(dstEid), name, "execute", [[{ vid, target, callData, expiration: NEVER, signatures }]]);
    }
  }

  /** Commits an attested packet to the endpoint if it can, and returns whether it did. A refusal mines no block. */
  async commit(packet: Packet): Promise<boolean> {
    const { dstEid, header, payloadHash, commandHash } = packet;
    const [chain, library] = [this.chain(dstEid), libraryOf(packet)];
    const args = commandHash ? [header, commandHash, payloadHash] : [header, payloadHash];
    const data = ARTIFACTS[library].abi.encodeFunctionData("commitVerification", args);
    if ((await answerOf(chain.provider.call({ to: LAYERZERO[library], data }))) === undefined) return false;
    await operate(chain, library, "commitVerification", args);
    return true;
  }

  /** Runs `lzReceive` through the executor, after any native drops. */
  async execute(packet: Packet, allowance: Allowance = {}): Promise<Execution> {
    const options = Options.fromOptions(packet.options);
    const paid = packet.commandHash ? options.decodeExecutorLzReadOption() : options.decodeExecutorLzReceiveOption();
    const { gas = 0n, value = 0n } = { ...paid, ...allowance };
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
    [this.outbound, this.unverified, this.uncommitted, this.blocked] = [[], [], [], []];
    for (const memory of [this.known, this.madeUpNonces]) memory.clear();
    for (const [eid, chain] of this.chains) {
      const next = (await chain.provider.getBlockNumber()) + 1;
      for (const name of ["PacketSent", "ComposeSent"]) this.nextBlocks.set(`${eid} ${name}`, next);
    }
    await alignClocks([...this.chains.values()]);
  }

  private async isBlocked({ srcEid, sender, dstEid, receiver, nonce }: Packet): Promise<boolean> {
    const endpoint = new Contract(LAYERZERO.endpoint, endpointAbi, this.chain(dstEid).provider);
    return ((await endpoint.inboundNonce(toAddress(receiver), srcEid, sender)) as bigint) < nonce;
  }

  /** The executor leaves a response that is larger than was paid for. */
  private fitsOptions({ commandHash, message, options }: Packet): boolean {
    return (
      !commandHash || dataLength(message) <= (Options.fromOptions(options).decodeExecutorLzReadOption()?.dataSize ?? 0n)
    );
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

import { ZeroHash } from "ethers";
import type { Connection } from "../../client/connection";
import { ContractError } from "../../client/explain";
import { NodeError, answerOf } from "../../chain/failures";
import type { TokenInfo } from "../../client/tokens";
import { UserError, coded } from "../../errors";
import { formatAmount } from "../../input/amounts";
import { evmAddressOf } from "../common/addresses";
import { type OFTCore, OFTCore__factory } from "../../typechain";
import type { SendParamStruct } from "../../typechain/@layerzerolabs/oft-evm/contracts/interfaces/IOFT";
import { type ExecutorOptions, topUpOptions } from "./options";
import { MAX_POOL_FEE_BPS, Pool, poolOfAsset } from "./stargate/pool";

export interface OftTransfer {
  dstEid: number;
  /** 32 bytes. */
  to: string;
  amount: bigint;
  /** All that the delivery needs, whatever the OFT enforces. */
  options: ExecutorOptions;
  composeMsg?: string;
  /** The most that a Stargate pool may take, in hundredths of a percent. */
  maxPoolFeeBps?: bigint;
}

export interface OftQuote {
  param: SendParamStruct & { extraOptions: string };
  /** LayerZero's price, in this chain's coin. */
  fee: bigint;
  /** What arrives, in this chain's base units. It is less than the amount if the OFT takes a cut. */
  received: bigint;
  /** The least that may arrive if a pool's fee moves within the bound. */
  minimum: bigint;
}

/** An OFT's message types. */
const SEND = 1;
const SEND_AND_CALL = 2;
const MAX_SHARED_UNITS = 2n ** 64n - 1n;
const BPS = 10_000n;

/** Nothing if one token's contracts refuse or revert, so that this stops no task for the others. */
export async function unlessBroken<T>(work: Promise<T>): Promise<T | undefined> {
  return answerOf(
    work.catch((error: unknown) => {
      if (error instanceof UserError && !(error instanceof NodeError)) return undefined;
      throw error;
    }),
  );
}

/** An OFT, an OFT adapter or a Stargate pool on one chain. */
export class Oft {
  private constructor(
    private readonly chain: Connection,
    readonly address: string,
    readonly contract: OFTCore,
    readonly token: TokenInfo,
    /** The least that it carries, in base units. What is below it is dust. */
    readonly unit: bigint,
    readonly pool?: Pool,
  ) {}

  static async at(chain: Connection, address: string): Promise<Oft> {
    const contract = OFTCore__factory.connect(address, chain.provider);
    const [token, shared, pool] = await Promise.all([
      contract.token().then((address) => chain.tokens.info(address)),
      contract.sharedDecimals(),
      Pool.find(chain.provider, address),
    ]);
    return new Oft(chain, address, contract, token, 10n ** (BigInt(token.decimals) - shared), pool);
  }

  /** The OApp that its messages come from and go to. */
  get oApp(): string {
    return this.pool?.messaging ?? this.address;
  }

  /** The `oApp` of its counterpart on another chain, in 32 bytes, if it has one. */
  async findPeer(eid: number | bigint): Promise<string | undefined> {
    const peer = await (this.pool?.peer(eid) ?? this.contract.peers(eid));
    return peer === ZeroHash ? undefined : peer;
  }

  async peer(eid: number | bigint): Promise<string> {
    const peer = await this.findPeer(eid);
    if (peer !== undefined) return peer;
    throw new ContractError(
      `The OFT of ${this.token.symbol} has no peer on the chain with endpoint id ${eid}.`,
      "The token does not cross to that chain until the OFT's owner wires it.",
      "NoPeer",
      { eid: BigInt(eid) },
    );
  }

  /** @param there The chain that has this endpoint id. */
  async counterpart(there: Connection, eid: number): Promise<Oft> {
    const peer = evmAddressOf(await this.peer(eid));
    const address = this.pool ? await poolOfAsset(there.provider, peer, await this.pool.assetId()) : peer;
    if (address !== undefined) return Oft.at(there, address);
    throw new UserError(
      `Stargate has no pool of ${this.token.symbol} on the chain with endpoint id ${eid}.`,
      "Use another chain, or another token.",
    );
  }

  /** How much of `amount` the gateway can send home now, without dust. It leaves a part of a pool's credit unused. */
  mostOf(dstEid: number, amount: bigint): Promise<bigint> {
    return this.withinCredit(dstEid, amount, MAX_POOL_FEE_BPS);
  }

  async quote(transfer: OftTransfer): Promise<OftQuote> {
    const { chain, contract, token, pool } = this;
    const { dstEid, to, amount, options, composeMsg = "0x" } = transfer;
    await this.peer(dstEid);
    await this.requireOpen(dstEid, amount);
    const type = composeMsg === "0x" ? SEND : SEND_AND_CALL;
    const enforced = await answerOf(pool?.enforcedOptions(dstEid) ?? contract.enforcedOptions(dstEid, type));
    const fields = { to, composeMsg, extraOptions: topUpOptions(enforced ?? "0x", options) };
    const received = await this.received(dstEid, amount, fields);
    const minimum = pool ? this.poolMinimum(amount, received, transfer.maxPoolFeeBps) : received;
    const param = { ...sendParam(dstEid, amount), ...fields, minAmountLD: received };
    const { nativeFee } = await chain.read(contract.quoteSend(param, false), token.address);
    return { param, fee: nativeFee, received, minimum };
  }

  /** What would arrive. A pool answers for no more than its credit. */
  async received(dstEid: number, amount: bigint, fields?: Partial<SendParamStruct>): Promise<bigint> {
    const quote = this.contract.quoteOFT({ ...sendParam(dstEid, amount), ...fields });
    return (await this.chain.read(quote, this.token.address))[2].amountReceivedLD;
  }

  /** Refuses an amount that a pool cannot send now. */
  async requireOpen(dstEid: number, amount: bigint): Promise<void> {
    const { pool, token } = this;
    if (pool === undefined) return;
    if (await pool.isPaused()) await this.chain.refuse("Stargate_Paused");
    const most = await this.withinCredit(dstEid, amount, 0n);
    if (most >= amount && most > 0n) return;
    throw new ContractError(
      `Stargate's pool has credit to send ${formatAmount(most, token)} to the chain with endpoint id ${dstEid}.`,
      `${most > 0n ? "Send no more than that, or wait" : "Wait"} until Stargate has refilled it.`,
      "Path_InsufficientCredit",
      {},
    );
  }

  private async withinCredit(dstEid: number, amount: bigint, unusedBps: bigint): Promise<bigint> {
    const { pool, unit } = this;
    const credit = (await pool?.credit(dstEid)) ?? MAX_SHARED_UNITS;
    const limit = (credit < MAX_SHARED_UNITS ? credit - (credit * unusedBps) / BPS : credit) * unit;
    const most = amount < limit ? amount - (amount % unit) : limit;
    if (pool === undefined || most === 0n) return most;
    // A pool that pays a reward takes that from its credit too.
    const excess = (await this.received(dstEid, most)) - credit * unit;
    return excess > 0n ? most - excess : most;
  }

  private poolMinimum(amount: bigint, received: bigint, maxFeeBps = MAX_POOL_FEE_BPS): bigint {
    const { unit, token } = this;
    const minimum = amount - (((amount / unit) * maxFeeBps) / BPS) * unit;
    if (received >= minimum && received > 0n) return minimum;
    const [fee, sent] = [amount - received, amount].map((each) => formatAmount(each, token));
    throw new ContractError(
      `Stargate's pool would take ${fee} of ${sent}, which is over ${Number(maxFeeBps) / 100}%.`,
      coded("poolFeeTooHigh", "Try again later. Only the funds' owner can allow a higher fee."),
      "Stargate_SlippageTooHigh",
      {},
    );
  }
}

/** An empty `oftCmd` has Stargate send at once. Its other mode, the bus, would drop the compose message. */
const sendParam = (dstEid: number, amountLD: bigint): SendParamStruct => ({
  ...{ dstEid, to: ZeroHash, amountLD, minAmountLD: 0n },
  ...{ extraOptions: "0x", composeMsg: "0x", oftCmd: "0x" },
});

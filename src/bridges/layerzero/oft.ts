import { ZeroHash } from "ethers";
import type { Connection } from "../../client/connection";
import { ContractError } from "../../client/explain";
import { answerOf } from "../../chain/failures";
import type { TokenInfo } from "../../client/tokens";
import { type OFTCore, OFTCore__factory } from "../../typechain";
import type { SendParamStruct } from "../../typechain/@layerzerolabs/oft-evm/contracts/interfaces/IOFT";
import { type ExecutorOptions, topUpOptions } from "./options";

export interface OftTransfer {
  dstEid: number;
  /** 32 bytes. */
  to: string;
  amount: bigint;
  /** All that the delivery needs, whatever the OFT enforces. */
  options: ExecutorOptions;
  composeMsg?: string;
}

export interface OftQuote {
  param: SendParamStruct & { extraOptions: string };
  /** LayerZero's price, in this chain's coin. */
  fee: bigint;
  /** What arrives, in this chain's base units. It is less than the amount if the OFT takes a cut. */
  received: bigint;
}

/** An OFT's message types. */
const SEND = 1;
const SEND_AND_CALL = 2;

/** An OFT or OFT adapter on one chain. */
export class Oft {
  private constructor(
    private readonly chain: Connection,
    readonly address: string,
    readonly contract: OFTCore,
    readonly token: TokenInfo,
    /** The least that it carries, in base units. What is below it is dust. */
    readonly unit: bigint,
  ) {}

  static async at(chain: Connection, address: string): Promise<Oft> {
    const contract = OFTCore__factory.connect(address, chain.provider);
    const [token, shared] = await Promise.all([chain.tokens.info(await contract.token()), contract.sharedDecimals()]);
    return new Oft(chain, address, contract, token, 10n ** (BigInt(token.decimals) - shared));
  }

  /** Its counterpart on another chain, in 32 bytes, if it has one. */
  async findPeer(eid: number | bigint): Promise<string | undefined> {
    const peer = await this.contract.peers(eid);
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

  async quote({ dstEid, to, amount, options, composeMsg = "0x" }: OftTransfer): Promise<OftQuote> {
    const { chain, contract, token } = this;
    await this.peer(dstEid);
    const enforced = await answerOf(contract.enforcedOptions(dstEid, composeMsg === "0x" ? SEND : SEND_AND_CALL));
    const extraOptions = topUpOptions(enforced ?? "0x", options);
    const open = { dstEid, to, amountLD: amount, minAmountLD: 0n, extraOptions, composeMsg, oftCmd: "0x" };
    const [, , { amountReceivedLD: received }] = await chain.read(contract.quoteOFT(open), token.address);
    const param = { ...open, minAmountLD: received };
    const { nativeFee } = await chain.read(contract.quoteSend(param, false), token.address);
    return { param, fee: nativeFee, received };
  }
}

import { Options } from "@layerzerolabs/lz-v2-utilities";
import { type Log, type Provider, type Signer, getAddress } from "ethers";
import { LogCursor } from "../../../chain/logs";
import { Connection } from "../../../client/connection";
import type { WaitOptions } from "../../../client/requests";
import { type SolvencyReader, SolvencyReader__factory } from "../../../typechain";
import { pollSent } from "../../common/node";
import { type FeeCap, requireFeeWithin } from "../fee-cap";
import "./reverts";
import type { Target } from "./targets";
import { type Answer, type Verdict, answerIn } from "./verdicts";
import { coded } from "../../../errors";

export interface SentRead {
  guid: string;
  transactionHash: string;
  blockNumber: number;
  /** What LayerZero quoted, in the chain's own coin. */
  fee: bigint;
}

/** Sends solvency reads and fetches their verdicts. Targets must be in the order that `sortTargets` gives. */
export class ReaderClient extends Connection {
  readonly reader: SolvencyReader;
  readonly address: string;

  constructor(address: string, runner: Signer | Provider, chainId: bigint) {
    super(runner, chainId);
    this.address = getAddress(address);
    this.reader = SolvencyReader__factory.connect(address, this.provider);
  }

  /** @param extraGas For the response's delivery, beyond the enforced gas. */
  async sendRead(targets: Target[], extraGas = 0n, cap: FeeCap = {}): Promise<SentRead> {
    const options = extraGas === 0n ? "0x" : Options.newOptions().addExecutorLzReadOption(extraGas, 0).toHex();
    const fee = await this.read(this.reader.quote(targets, options));
    requireFeeWithin(fee, cap, this.tokens.coin);
    const { hash, blockNumber, logs } = await this.send(
      this.reader.read.populateTransaction(targets, options, { value: fee }),
    );
    // `ReadSent` is the reader's only log, and the guid is its first topic.
    const [, guid] = (logs.find(({ address }) => address === this.address) as Log).topics;
    return { guid, transactionHash: hash, blockNumber, fee };
  }

  /** The newest verdict on exactly these targets, if there is one. */
  async verdict(targets: Target[]): Promise<Verdict | undefined> {
    const { readAt, solvent, shortTargets } = await this.reader.verdictOf(targets);
    return readAt === 0n ? undefined : { readAt, solvent, shortTargets };
  }

  /** The answer to one read, or `undefined` if time runs out first. */
  waitForAnswer({ guid, blockNumber, transactionHash }: SentRead, options?: WaitOptions): Promise<Answer | undefined> {
    const { address } = this;
    const topics = this.reader.interface.encodeFilterTopics("ReadAnswered", [guid]);
    const cursor = new LogCursor(this.provider, blockNumber);
    const look = async (): Promise<Answer | undefined> => {
      for await (const log of cursor.read({ address, topics })) return answerIn([log], address, guid);
      return undefined;
    };
    return pollSent(
      look,
      { pollMs: this.provider.pollMs, ...options },
      coded("readSent", `The read was sent. Follow it by its transaction, ${transactionHash}`, { transactionHash }),
    );
  }
}

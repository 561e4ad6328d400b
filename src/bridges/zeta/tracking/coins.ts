import type { Provider } from "ethers";
import { unlessPruned } from "../../../chain/failures";
import { lacksHistory, minedReceipt } from "../../common/node";
import type { Payment } from "./chains";

/** The most calls that a search may make. With no old state, they cover five minutes of Base. */
const MAX_CALLS = 1_500;

/**
 * Finds the payments in a chain's gas coin that ZetaChain's signer, the TSS, has made to an address. They leave no log,
 * so the blocks in which its nonce rose are found by halving. Where the node lacks the state, every block is read.
 */
export class CoinSearch {
  readonly found: Payment[] = [];
  /** Whether it ran out of calls before the last block that it was asked for. */
  isCutShort = false;
  private readonly nonces = new Map<number, number>();
  private statelessUpTo = -1;
  private calls = 0;

  constructor(
    private readonly provider: Provider,
    private readonly tss: string,
    private readonly to: string,
    private next: number,
  ) {}

  /** @param afresh Gives it its allowance of calls anew. */
  async extend(toBlock: number, afresh = false): Promise<void> {
    if (afresh) this.calls = 0;
    await this.search(toBlock);
    this.isCutShort = this.next <= toBlock;
    for (const block of this.nonces.keys()) if (block < this.next - 1) this.nonces.delete(block);
  }

  private async search(toBlock: number): Promise<void> {
    if (this.next > toBlock || this.calls >= MAX_CALLS) return;
    const nonce = await this.nonceAt(toBlock);
    if (nonce !== undefined && nonce === (await this.nonceAt(this.next - 1))) this.next = toBlock + 1;
    else if (this.next === toBlock) await this.readNext();
    else {
      await this.search(Math.floor((this.next + toBlock) / 2));
      await this.search(toBlock);
    }
  }

  private async nonceAt(block: number): Promise<number | undefined> {
    if (block <= this.statelessUpTo) return undefined;
    if (this.nonces.has(block)) return this.nonces.get(block);
    this.calls++;
    const nonce = await unlessPruned(this.provider.getTransactionCount(this.tss, block));
    if (nonce === undefined) this.statelessUpTo = block;
    else this.nonces.set(block, nonce);
    return nonce;
  }

  private async readNext(): Promise<void> {
    const blockNumber = this.next;
    this.calls++;
    const block = await this.provider.getBlock(blockNumber, true);
    if (block === null) throw lacksHistory(`it does not have block ${blockNumber}.`);
    for (const { from, to, hash, index, value } of block.prefetchedTransactions) {
      if (from !== this.tss || to?.toLowerCase() !== this.to) continue;
      const payment = { amount: value, blockNumber, index, transactionHash: hash };
      if ((await minedReceipt(this.provider, payment)).status === 1) this.found.push(payment);
    }
    this.next++;
  }
}

import { expect } from "chai";
import { ZeroAddress, ZeroHash, toQuantity } from "ethers";
import { firstBlockWhere } from "../../../src/chain/blocks";
import { allLogs, logPages } from "../../../src/chain/logs";
import { Transport } from "../../../src/chain/transport";
import { failureOf } from "../../helpers/client";

const range = (fromBlock, toBlock) => ({ address: ZeroAddress, topics: [], fromBlock, toBlock });
const blocksOf = (logs) => logs.map(({ blockNumber }) => blockNumber);
const SAME = { address: ZeroAddress, topics: [], data: "0x", blockHash: ZeroHash, transactionHash: ZeroHash };

/** Has a log in each block that is a multiple of `every`. `refusal(span, from)` gives an error's words, or nothing. */
function providerThat(refusal, every = 1) {
  const spans = [];
  async function request({ params: [{ fromBlock, toBlock }] }) {
    const [from, span] = [Number(fromBlock), toBlock - fromBlock + 1];
    spans.push(span);
    const words = refusal(span, from);
    if (words) throw new Error(words);
    const blocks = Array.from({ length: span }, (_, i) => from + i).filter((block) => block % every === 0);
    return blocks.map((block) => ({
      ...SAME,
      blockNumber: toQuantity(block),
      logIndex: "0x0",
      transactionIndex: "0x0",
    }));
  }
  return Object.assign(new Transport([{ request }], { chainId: 1n, pauseMs: 1 }), {
    spans,
    getBlock: async () => ({ hash: ZeroHash }),
  });
}

describe("Paging through logs", () => {
  it("yields every log once and in order under a limit of any wording", async () => {
    expect(
      blocksOf(
        await allLogs(
          providerThat((span) => span > 7 && "no"),
          range(0, 99),
        ),
      ),
    ).to.deep.equal([...Array(100).keys()]);
  });

  for (const [limit, blocks, words] of [
    [500, 20_000, "block range is too wide"],
    [500, 20_000, "no"],
    [500, 20_000, "eth_getLogs is limited to a 500 range"],
    [100, 20_000, "Block range limit exceeded."],
    [799, 20_000, "requested too many blocks from 1 to 20000, maximum is set to 799"],
    [10_000, 200_000, "eth_getLogs range is too large, max is 10k blocks"],
    [3_000, 1_500_000, "block range is too wide"],
    [800, 600_000, "block range is too wide"],
  ]) {
    it(`makes at most 1.1 times the queries that a limit of ${limit} requires, told "${words}"`, async () => {
      const provider = providerThat((span) => span > limit && words, 1_000);
      expect(await allLogs(provider, range(1, blocks))).to.have.length(blocks / 1_000);
      expect(provider.spans.length).to.be.at.most(1.1 * Math.ceil(blocks / limit));
    });
  }

  it("remembers a limit from one range to the next, however many short pages pass", async () => {
    const provider = providerThat((span) => span > 50 && "too wide");
    for (const query of [range(1, 300), ...Array(80).fill(range(301, 301))]) await allLogs(provider, query);
    provider.spans.length = 0;
    await logPages(provider, range(1, 1_000)).next();
    expect(provider.spans).to.deep.equal([50]);
  });

  it("widens its pages again after a stretch that had too many results", async () => {
    const provider = providerThat(
      (span, from) => from < 100 && span > 5 && "query returned more than 5 results",
      1_000,
    );
    await allLogs(provider, range(1, 100_000));
    expect(provider.spans.length).to.be.below(100);
  });

  it("waits out a rate limit with the same page, and loses none before it", async () => {
    let calls = 0;
    const provider = providerThat((span) =>
      span > 50 ? "limited to 50 blocks" : ++calls > 2 && calls < 12 && "over rate limit",
    );
    expect(blocksOf(await allLogs(provider, range(0, 199)))).to.deep.equal([...Array(200).keys()]);
    expect(provider.spans).to.deep.equal([200, ...Array(13).fill(50)]);
  });

  it("names a rate limit or an outage that does not pass", async () => {
    for (const [words, cause] of [
      ["429 Too Many Requests", "The node keeps limiting this client: 429 Too Many Requests"],
      ["bad gateway", "The node cannot be read: bad gateway"],
    ]) {
      expect(
        (
          await failureOf(
            allLogs(
              providerThat(() => words),
              range(1, 50_000),
            ),
          )
        ).message,
      ).to.equal(cause);
    }
  });

  it("says that history is pruned, or if asked to reads all that is kept, in either direction", async () => {
    const pruning = () =>
      providerThat((span, from) => (from < 999_990 ? "pruned history unavailable" : span > 4 && "too wide"));
    const query = range(0, 999_999);
    expect((await failureOf(allLogs(pruning(), query))).message).to.equal(
      "The node lacks history: pruned history unavailable",
    );
    for (const newestFirst of [false, true]) {
      const provider = pruning();
      const blocks = blocksOf(await allLogs(provider, query, { skipPruned: true, newestFirst }));
      expect(blocks.sort()).to.deep.equal([...Array(10).keys()].map((i) => 999_990 + i));
      expect(provider.spans.length).to.be.below(30);
    }
  });
});

describe("Searching for a block", () => {
  it("finds the first that holds, or none, and reads no old block for a recent one", async () => {
    for (let first = 0; first <= 41; first++) {
      expect(await firstBlockWhere(async (block) => block >= first, 0, 40)).to.equal(first);
    }
    const read = [];
    await firstBlockWhere(async (block) => (read.push(block), block >= 999_990), 0, 1_000_000);
    expect(Math.min(...read)).to.be.above(999_900);
  });
});

import { expect } from "chai";
import { PageSize, allLogs, logPages } from "../../../src/chain/logs";

const range = (fromBlock, toBlock) => ({ address: "0x", topics: [], fromBlock, toBlock });

/** Has one log in each block, which is the block's number. */
function providerThat(refusal) {
  const spans = [];
  async function getLogs({ fromBlock, toBlock }) {
    const span = toBlock - fromBlock + 1;
    spans.push(span);
    if (refusal(span)) throw new Error(refusal(span));
    return Array.from({ length: span }, (_, i) => fromBlock + i);
  }
  return { spans, getLogs };
}

describe("logPages", () => {
  it("yields every log once and in order under a limit of any wording", async () => {
    const logs = await allLogs(
      providerThat((span) => span > 7 && "no"),
      range(0, 99),
    );
    expect(logs).to.deep.equal([...Array(100).keys()]);
  });

  it("asks once under a rate limit and twice in an outage, and keeps its page size", async () => {
    for (const [refusal, spans] of [
      ["429 Too Many Requests", [10_000]],
      ["bad gateway", [10_000, 1]],
    ]) {
      const [provider, size] = [providerThat(() => refusal), new PageSize()];
      await expect(logPages(provider, range(1, 50_000), size).next()).to.be.rejectedWith(refusal);
      expect([provider.spans, size.blocks]).to.deep.equal([spans, 10_000]);
    }
  });

  it("remembers a limit from one range to the next, however many short pages pass", async () => {
    const [provider, size] = [providerThat((span) => span > 50 && "too wide"), new PageSize()];
    for (const query of [range(1, 100), ...Array(8).fill(range(101, 101))]) {
      for await (const { logs } of logPages(provider, query, size)) expect(logs.length).to.be.within(1, 50);
    }
    provider.spans.length = 0;
    await logPages(provider, range(1, 1_000), size).next();
    expect(provider.spans).to.deep.equal([50]);
  });
});

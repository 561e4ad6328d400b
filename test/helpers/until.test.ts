import { expect } from "chai";
import { until } from "./processor";

describe("until", () => {
  it("fails when its time runs out, and names what it waited for", async () => {
    const never = () => 1 > 2;
    await expect(until(never, { timeoutMs: 10 })).to.be.rejectedWith(/^Waited 10 ms in vain for .*1 > 2/);
    await expect(until(never, { timeoutMs: 10, what: "a block" })).to.be.rejectedWith("in vain for a block");
  });
});

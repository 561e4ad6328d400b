import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import fc from "fast-check";
import { adminActions } from "./admin-actions";
import { Dice } from "./dice";
import { signerActions } from "./signer-actions";
import { tokenActions } from "./token-actions";
import { userActions } from "./user-actions";
import { windDown } from "./wind-down";
import { World, stageFixture } from "./world";

const STEPS = setting("PROPERTY_STEPS", 1_000);
const SEED = setting("PROPERTY_SEED", 1);
const STEPS_PER_RUN = 250;
const PROGRESS_EVERY = 5_000;

const ACTIONS = { ...userActions, ...signerActions, ...adminActions, ...tokenActions };
const WEIGHTS = {
  submitRequest: 28,
  submitRequestWithPermit: 6,
  submitSponsoredRequest: 10,
  honestUpdate: 10,
  dishonestUpdate: 16,
  claim: 6,
  cancel: 5,
  refund: 5,
  exit: 6,
  breakOrRepair: 5,
  claimTo: 4,
  replayedUpdate: 1,
  freezeStalled: 1,
  freeze: 1,
  seize: 1,
};
const DECK = Object.keys(ACTIONS).flatMap((kind) => Array(WEIGHTS[kind] ?? 2).fill(kind));
const NEVER_REFUSED = ["approve", ...Object.keys(tokenActions)];
const NEVER_ACCEPTED = ["replayedUpdate"];

function setting(name, fallback) {
  const value = process.env[name] ?? String(fallback);
  if (!/^[1-9]\d{0,8}$/.test(value)) throw new Error(`${name} must be a whole number from 1 to 999999999.`);
  return Number(value);
}

function nextKind({ model }, dice) {
  const active = [...model.applications.values()].filter(({ frozen }) => !frozen).length;
  if (active < 2 && model.applications.size < 4 && dice.oneIn(2)) return "registerApplication";
  const kind = dice.pick(DECK);
  // Freezing the last application would leave the rest of the run little to do.
  return active < 2 && kind.startsWith("freeze") ? "exit" : kind;
}

async function run(dice, record, sealed) {
  const world = await World.open(await loadFixture(stageFixture));
  try {
    while (world.trace.length < STEPS_PER_RUN) {
      const kind = nextKind(world, dice);
      const call = ACTIONS[kind](world, dice);
      if (!call) continue;
      const refusal = await world.step(call);
      if (call.mustSucceed) expect(refusal, "An honest update was refused").to.equal(undefined);
      record(kind, refusal);
    }
    await windDown(world, sealed);
    return world.trace.length - STEPS_PER_RUN;
  } catch (cause) {
    const steps = world.trace.map((step, index) => `${index + 1}. ${step}`).slice(-10);
    throw new Error(`${cause.message}\nThe last steps, as the model saw them:\n${steps.join("\n")}`, { cause });
  }
}

describe("ProcessorEndpoint against its model", () => {
  it("keeps every invariant through random actions, and then pays everyone out", async function () {
    this.timeout(0);
    const tally = Object.fromEntries(Object.keys(ACTIONS).map((kind) => [kind, { accepted: 0, refused: 0 }]));
    const errors = new Set();
    const sealed = { exits: 0, forgeries: 0 };
    const record = (kind, refusal) => {
      tally[kind][refusal ? "refused" : "accepted"]++;
      if (refusal) errors.add(refusal);
    };

    let [randomSteps, closingSteps] = [0, 0];
    const numRuns = Math.ceil(STEPS / STEPS_PER_RUN);
    const property = fc.asyncProperty(fc.infiniteStream(fc.nat()), async (stream) => {
      closingSteps += await run(new Dice(stream), record, sealed);
      randomSteps += STEPS_PER_RUN;
      if (randomSteps % PROGRESS_EVERY === 0) console.log(`${randomSteps} of ${STEPS} steps`);
    });
    const result = await fc.check(property, { seed: SEED, numRuns, unbiased: true, endOnFailure: true });
    if (result.failed)
      throw new Error(`Seed ${SEED}, run ${result.numRuns}: ${result.errorInstance.message}`, {
        cause: result.errorInstance,
      });

    if (process.env.PROPERTY_STEPS) {
      console.table(tally);
      console.log(`Seed ${SEED}: ${randomSteps} random and ${closingSteps} closing steps in ${numRuns} runs.`);
      console.log(`${errors.size} errors met: ${[...errors].sort().join(", ")}`);
      console.log(`Confidential applications: ${sealed.exits} closing exits, ${sealed.forgeries} forgeries refused.`);
    }
    expect(Math.min(sealed.exits, sealed.forgeries), "Exits from a confidential application").to.be.above(0);
    for (const [kind, { accepted, refused }] of Object.entries(tally)) {
      expect(
        { accepted: accepted > 0, refused: refused > 0 },
        `${kind} (a short run may need more steps)`,
      ).to.deep.equal({
        accepted: !NEVER_ACCEPTED.includes(kind),
        refused: !NEVER_REFUSED.includes(kind),
      });
    }
  });
});

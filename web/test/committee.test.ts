import { expect } from "chai";
import { ProcessorEndpoint__factory } from "../../src/typechain";
import { addressesOf, callOf, installCommittee, signedBy } from "../../test/helpers/committee";
import { buildUpdate, settlement, submit } from "../../test/helpers/requests";
import { staged } from "./stage";

const DAY = 86_400;

describe("The page under a committee", function () {
  this.timeout(300_000);
  const stage = staged();

  it("says who could take the funds, shows a proposal, and freezes an application that drips", async () => {
    const s = stage();
    const [admin, ...keys] = [0, 1, 2, 3].map((index) => s.chain.signer(index));
    const { deployment } = s.devnet;
    const hub = { admin, deployment, endpoint: ProcessorEndpoint__factory.connect(deployment.address, admin) };
    await s.visit();
    await s.open(s.alice);
    await s.go("Is it safe");
    await s.sees(`The funds could be taken by one key (${admin.address}, the signer and owner).`);

    const committee = await installCommittee(hub, keys);
    await committee.propose([callOf(hub.endpoint, "setSigner", [1, admin.address])]);
    await s.sees(`The funds could be taken by these three together: ${addressesOf(keys)[0]}, `);
    await s.sees("delay of 3 days is below the 7 days");
    await s.sees(/Proposal 1 can be executed from \d+ \w+ \d{4}.* No member has objected\./);
    await s.sees(`It would make ${admin.address} the signer, which ends the committee's protection.`);
    await s.inspect("committee");

    const first = await submit(hub, keys[0]);
    await submit(hub, keys[0]);
    await s.pass(6 * DAY);
    const update = await buildUpdate(hub, [settlement(first)]);
    await hub.endpoint.stateUpdate(update, await signedBy(hub, keys, update));
    await s.pass(DAY);
    await s.sees("has stalled: a request has waited 7 days");
    await s.go("The way out");
    await s.sees("Once a request has waited 7 days, whatever else has settled, anyone can freeze");
    await s.press("Freeze…");
    await s.confirm("Freeze for good", "The application is frozen.");
    expect((await hub.endpoint.getApplication(1)).frozen).to.equal(true);
  });
});

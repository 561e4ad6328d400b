import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { sha256 } from "ethers";
import { planUpgrade } from "../../../../src";
import { Approvals, approvalOfCode } from "../../../../src/processor/cosign/approvals";
import { encodeGrant } from "../../../../src/protocol/session";
import { ETH } from "../../../../src/protocol/types";
import { RETRACTION } from "../../../../src/protocol/upgrade";
import { failureOf } from "../../../helpers/client";
import { DELAY, callOf, installCommittee, pass, signedBy } from "../../../helpers/committee";
import { asking, cosigners, planner } from "../../../helpers/cosigners";
import { loadHub } from "../../../helpers/hub";
import { drain, scratchDirectory } from "../../../helpers/processor";
import { ask } from "../../../helpers/relay";
import { FEE, submit } from "../../../helpers/requests";
import { upgradeable, versionGuest } from "../../../helpers/upgrades";

describe("A co-signer, on new code,", () => {
  const [start, scratch] = [cosigners(), scratchDirectory()];
  let hub, guest, next, members;
  beforeEach(async () => {
    [hub, next] = [await loadHub(), await versionGuest(2)];
    guest = await upgradeable(hub, await versionGuest(1));
    members = [hub.admin, hub.others[0]];
  });

  const open = () => start(hub, members[1], { ...guest.options, dataDir: scratch.path });
  const approvals = () => new Approvals(scratch.path, members[1].address);
  const requestOf = (payload) => callOf(hub.endpoint, "submitRequest", [guest.app, ETH, 0, FEE, payload], FEE);
  /** Asks for the next update, and posts it if it is signed. It gives the refusal's code, or the last result. */
  async function settle({ url, hasLooked }) {
    await hasLooked();
    const update = await (await planner(hub, guest.options)).plan();
    const { code } = await ask(`${url}/updates`, { data: await asking(hub, hub.admin, update) });
    if (code === undefined) await hub.endpoint.stateUpdate(update, await signedBy(hub, members, update));
    return code ?? update.settlements.at(-1).result;
  }

  for (const isSettled of [false, true]) {
    it(`does not start while the former owner's is ${isSettled ? "pending, even past its date" : "queued"}, until it is approved`, async () => {
      const from = await guest.bring(next);
      if (isSettled) await drain(hub, guest.options);
      await installCommittee(hub, members, { app: guest.app });
      if (isSettled) await time.increaseTo(from);
      // The id of a proposal is no approval of code.
      approvals().add(sha256(next));
      const { code, message } = await failureOf(open());
      expect([code, message.includes(sha256(next))]).to.deep.equal(["unapprovedCode", true]);

      approvals().add(approvalOfCode(sha256(next)));
      await time.increaseTo(from + 10n);
      await submit(hub, hub.alice, { app: guest.app });
      expect(await settle(await open())).to.equal("0x02");
    });
  }

  it("does not start on a retraction that the former owner can still cancel", async () => {
    await guest.bring(next);
    await submit(hub, hub.admin, { app: guest.app, payload: RETRACTION });
    await installCommittee(hub, members, { app: guest.app });
    expect((await failureOf(open())).code).to.equal("unapprovedCode");
  });

  it("objects to a proposal that announces it, so that it never is", async () => {
    const { announcement } = await planUpgrade(guest.owner, guest.app, next);
    const committee = await installCommittee(hub, members, { app: guest.app });
    const { hasLooked } = await open();
    await committee.propose([requestOf(announcement.payload)]);
    await time.increase(DELAY / 2 + 1);
    await hasLooked();
    await time.increase(DELAY);
    await expect(committee.execute(1, { value: FEE })).to.be.revertedWithCustomError(committee, "ProposalBlocked");
    expect((await guest.owner.code(guest.app)).upgrades).to.deep.equal([]);
  });

  it("signs nothing once some has got past it, until that is taken back", async () => {
    const { announcement, parts } = await planUpgrade(guest.owner, guest.app, next);
    const committee = await installCommittee(hub, members, { app: guest.app });
    const running = await open();
    // A stranger's announcement fails, and stops nothing.
    await submit(hub, hub.bob, { app: guest.app, payload: announcement.payload });
    await submit(hub, hub.alice, { app: guest.app });
    expect(await settle(running)).to.equal("0x01");

    running.cosigner.parts.guard.answer = () => undefined;
    await pass(
      committee,
      [announcement, ...parts].map(({ payload }) => requestOf(payload)),
    );
    expect(await settle(running)).to.equal("unapprovedCode");
    expect(running.cosigner.trouble).to.contain(sha256(next));
    await pass(committee, [requestOf(RETRACTION)]);
    await submit(hub, hub.alice, { app: guest.app });
    expect(await settle(running)).to.equal("0x01");
  });

  it("never takes release 2's failure of a grant", async () => {
    await installCommittee(hub, members);
    const { url } = await start(hub, members[1]);
    await submit(hub, hub.alice, {
      payload: encodeGrant({ key: hub.bob.address, until: 2n ** 40n, limits: [], prefixes: [] }),
    });
    const update = await (await planner(hub)).plan({ bend: () => ({ isRelease2: true }) });
    const { cause } = await ask(`${url}/updates`, { data: await asking(hub, hub.admin, update) });
    expect(cause).to.contain("no operation starts with 0xf5), and the replay does not");
  });
});

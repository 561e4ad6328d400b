import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setStorageAt, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, ZeroAddress, hexlify, id, parseEther, randomBytes } from "ethers";
import { readCommittee, readProposal } from "../../src/chain/committee";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { formatTime } from "../../src/input/values";
import { Approvals } from "../../src/processor/cosign/approvals";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { Committee__factory } from "../../src/typechain";
import { restoreRecords, sendingNothing } from "../helpers/administration";
import { clientOf } from "../helpers/client";
import { DELAY, addressesOf, callOf, installCommittee, pass, signedBy } from "../helpers/committee";
import { loadHub } from "../helpers/hub";
import { FEE, buildUpdate, register, settlement, submit } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";

const DAY = 86_400;
/** Where a committee keeps the encoded calls of its proposal. */
const CALLS_SLOT = 5;
const MEMBERS = "1,2,3";

describe("The tasks of a committee", () => {
  let hub, keys, names, dataDir;
  restoreRecords(async () => {
    hub = await loadHub();
    keys = [hub.alice, hub.bob, hub.carol];
    names = addressesOf(keys);
  });
  beforeEach(() => (dataDir = mkdtempSync(join(tmpdir(), "approvals-"))));
  afterEach(() => rmSync(dataDir, { recursive: true }));

  const application = (app = 1n) => hub.endpoint.getApplication(app);
  const refusal = async (task, flags) => (await sendingNothing(() => taskError(task, flags))).cause;
  const trust = async (app = "1") => (await taskJson("status", { app })).trust;
  /** A change that has to wait fails, and still has a result. */
  async function unfinished(task, flags) {
    const { stdout, exitCode } = await runTask(task, { ...flags, json: true });
    expect(exitCode, stdout).to.equal(1);
    return JSON.parse(stdout);
  }
  async function settleAs(signers, request) {
    const update = await buildUpdate(hub, [settlement(request)]);
    return hub.endpoint.stateUpdate(update, await signedBy(hub, signers, update));
  }

  describe("committee:create", () => {
    it("says what the owner gives up, hands over, and names the next steps", async () => {
      const { stdout, exitCode } = await runTask("committee:create", { members: MEMBERS });
      expect(exitCode).to.equal(0);
      expect(stdout).to.include(`taken by these three together: ${names[0]}, ${names[1]} and ${names[2]}.`);
      expect(stdout).to.include("gives up").and.to.include("delay of 3d is below the 7d");
      expect(stdout).to.include("cosign --app 1 --from KEY --serve PORT");
      expect(stdout).to.include("process --watch --cosigners URL,URL");
      const { owner, signer } = await application();
      expect(signer).to.equal(owner);

      const again = await sendingNothing(() => taskJson("committee:create", { members: "3,2,1" }));
      expect(again.status).to.equal("unchanged");
      expect(again.committee).to.deep.include({ address: owner, members: names, threshold: 3, delay: `${DELAY}` });
      expect(await refusal("committee:create", { members: "1,2" })).to.equal(
        `Application 1 has a committee already, at ${owner}.`,
      );
    });

    it("sends nothing in a dry run or unconfirmed, and then deploys where the dry run said", async () => {
      const flags = { members: MEMBERS, threshold: "2", delay: "8d" };
      const planned = await sendingNothing(() => taskJson("committee:create", { ...flags, dryRun: true }));
      expect([planned.status, planned.calls.length]).to.eql(["unsent", 2]);
      expect(await atTerminal("no", () => refusal("committee:create", flags))).to.equal("It was not confirmed.");
      expect((await atTerminal("yes", () => taskJson("committee:create", flags))).owner).to.equal(planned.undeployed);
      const { sentence, delayNote } = await trust();
      expect(sentence).to.include("by any two of these three: ");
      expect(delayNote).to.include("8d is above the 7d").and.to.include("even if no member objects");
    });

    it("finishes a run that ended after the offer, with no second deployment", async () => {
      const left = await new Committee__factory(hub.admin).deploy(hub.endpoint, 1, names, 3, DELAY);
      await hub.endpoint.proposeOwner(1, left);
      const { owner, calls } = await taskJson("committee:create", { members: MEMBERS });
      expect([owner, calls.length]).to.eql([left.target, 1]);
    });

    it("refuses bad input and unfit applications before any transaction", async () => {
      const many = Array.from({ length: 17 }, (_, i) => new Wallet(id(`member ${i}`)).address).join();
      const app = async (...terms) => String(await register(hub, ...terms));
      const frozen = await app();
      await hub.endpoint.freeze(frozen);
      for (const [flags, cause] of [
        [{ from: "1" }, `Only ${hub.admin.address} may do this, not ${hub.alice.address}.`],
        [{ app: frozen }, "is frozen for good"],
        [{ app: "99" }, "There is no application 99."],
        [{ app: await app({}, "0xabcd") }, "A clock and an engine decide its outcomes, so members could not agree"],
        [{ app: await app({ minFee: 0 }) }, "With a minimum fee of zero"],
        [{ app: await app({ cancelAfter: 600, freezeAfter: 3_600 }) }, "after 1h, and a committee needs at least 1d"],
        [{ members: `1,${hub.alice.address}` }, `${hub.alice.address} is named twice.`],
        [{ members: `1,${ZeroAddress}` }, "Address zero cannot be a member."],
        [{ members: `1,${hub.token.target}` }, `${hub.token.target} is a contract, and members are keys.`],
        [{ members: "1,,2" }, "is not an address."],
        [{ members: many }, "at most 16 members, and 17 are named."],
        [{ threshold: "4" }, "A threshold of 4 does not suit a committee of 3."],
        [{ threshold: "0" }, "is not a valid threshold."],
        [{ delay: "23h" }, "A delay of 23h leaves members too little time"],
        [{ delay: "soon" }, "is not a duration."],
      ])
        expect(await refusal("committee:create", { members: MEMBERS, ...flags })).to.include(cause);
    });
  });

  describe("the owner's tasks", () => {
    let committee;
    beforeEach(async () => (committee = await installCommittee(hub, keys)));

    it("propose, say when, and execute for anyone once it is due", async () => {
      const flags = { minFee: "0.5" };
      expect((await sendingNothing(() => taskJson("app:fees", { ...flags, dryRun: true }))).status).to.equal("unsent");
      expect((await sendingNothing(() => taskError("app:fees", { ...flags, from: "1" }))).name).to.equal("NotOperator");
      const made = await unfinished("app:fees", flags);
      expect(made).to.include({ status: "scheduled", proposal: "1", readyAt: (await time.latest()) + DELAY });
      const early = await sendingNothing(() => unfinished("app:fees", flags));
      expect(early.status).to.equal("waiting");
      expect(early.error.remedy).to.equal(`Run this command again from ${formatTime(made.readyAt)}.`);
      expect((await taskError("committee:proposal", { execute: true })).name).to.equal("ProposalNotReady");

      await time.setNextBlockTimestamp(made.readyAt);
      expect((await taskJson("app:fees", { ...flags, from: "5" })).status).to.equal("executed");
      expect((await application()).minFee).to.equal(parseEther("0.5"));
      expect((await taskJson("app:fees", flags)).status).to.equal("unchanged");
      expect(await refusal("app:fees", { minFee: "0" })).to.include("With a minimum fee of zero");
    });

    it("queue a confidential ledger's requests in the committee's name, at the executor's cost", async () => {
      const confidential = { publicKey: publicKeyOf(hexlify(randomBytes(32))), crowdSize: 16 };
      const manifest = { code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config: "0x0101", confidential };
      const app = String(await register(hub, {}, encodeManifest(manifest)));
      const { stdout } = await runTask("committee:create", { app, members: MEMBERS });
      expect(stdout).to.include("Each member needs it").and.to.include("--serve PORT --secret-file FILE");
      const { owner } = await application(app);
      expect(await refusal("app:refuse-token", { app, token: "DEMO", sponsor: "1" })).to.include("is a committee");

      for (const [task, flags, words] of [
        ["app:refuse-token", { token: "DEMO" }, `have the ledger refuse deposits of DEMO (${hub.token.target})`],
        ["app:authority", { add: "2" }, `let ${hub.bob.address} read every balance`],
      ]) {
        await unfinished(task, { app, ...flags });
        expect((await trust(app)).proposal.actions).to.eql([`${words}, for 0.0001 ETH from whoever executes it`]);
        expect((await unfinished(task, { app, ...flags })).status).to.equal("waiting");
        await time.increase(DELAY);
        const { sender, state, calls } = await taskJson(task, { app, ...flags, from: "1" });
        expect([sender, state]).to.eql([owner, "queued"]);
        expect(calls[0]).to.include({ from: hub.alice.address, value: `${FEE}`, purpose: "execute" });
      }
    });

    it("ask before they replace a proposal, which the operator can also withdraw", async () => {
      await unfinished("app:fees", { minFee: "0.5" });
      const other = { minFee: "0.25" };
      expect(await refusal("app:fees", other)).to.include("This needs confirming");
      const { stderr } = await runTask("app:fees", { ...other, yes: true });
      expect(stderr).to.include("It replaces proposal 1, which would set the minimum fee to 0.5 ETH");
      expect((await taskError("committee:proposal", { withdraw: true, from: "1" })).name).to.equal("NotOperator");
      expect(await taskJson("committee:proposal", { withdraw: true })).to.include({
        status: "cancelled",
        proposal: "2",
      });
      expect((await trust()).proposal).to.equal(undefined);
      expect(await refusal("committee:proposal", { execute: true })).to.equal("Application 1 has no pending proposal.");
    });

    it("warn that the protection ends, hand the application back, and let a new committee have it", async () => {
      for (const [task, flags] of [
        ["app:signer", { signer: "4" }],
        ["app:owner", { to: "0", yes: true }],
      ])
        expect((await runTask(task, flags)).stderr).to.include("The committee's protection ends");
      await time.increase(DELAY);
      await taskJson("committee:proposal", { execute: true, proposal: "2", from: "5" });
      const offered = await trust();
      expect(offered.committee).to.equal(undefined);
      expect(offered.sentence).to.include(`or by one key (${hub.admin.address}, the next owner).`);
      await taskJson("app:owner", { accept: true });
      expect(await trust()).to.not.have.property("committee");
      expect((await taskJson("committee:create", { members: "1,2" })).committee.members).to.have.length(2);
    });

    it("replace a lost key", async () => {
      const [heir] = hub.others;
      const flags = { members: `1,2,${heir.address}` };
      expect((await taskJson("committee:members", flags)).status).to.equal("scheduled");
      expect((await trust()).proposal.actions[0]).to.include(
        `add ${heir.address} to the committee, remove ${hub.carol.address} from the committee and have 3 of its 3`,
      );
      await time.increase(DELAY);
      expect((await taskJson("committee:members", flags)).status).to.equal("executed");
      await settleAs([hub.alice, hub.bob, heir], await submit(hub, hub.alice));
      expect((await taskJson("committee:members", flags)).status).to.equal("unchanged");
      await taskJson("committee:members", { members: "1,2,3,4" });
      expect((await trust()).proposal.actions[0]).to.include("have 4 of its 4 members");
    });

    it("do not replace a live one, until it lets a fresh proposal pass", async () => {
      const flags = { members: "1,2,4" };
      await taskJson("committee:members", flags);
      expect(await refusal("committee:proposal", { renew: true })).to.equal("Proposal 1 is not blocked.");
      expect((await taskError("committee:object", { from: "4" })).name).to.equal("NotMember");
      expect(await taskJson("committee:object", { from: "3" })).to.include({ proposal: "1", isBlocked: true });
      expect((await taskJson("committee:object", { from: "3" })).status).to.equal("unchanged");
      await time.increase(DELAY);
      const { status, error } = await sendingNothing(() => unfinished("committee:members", flags));
      expect([status, error.cause]).to.eql([
        "blocked",
        `Proposal 1 is blocked by the objection of ${hub.carol.address}.`,
      ]);
      expect((await taskError("committee:proposal", { execute: true })).name).to.equal("ProposalBlocked");
      expect((await trust()).committee.members).to.eql(names);

      expect(await taskJson("committee:proposal", { renew: true })).to.include({ status: "scheduled", proposal: "2" });
      await time.increase(DELAY);
      expect((await taskJson("committee:members", flags)).status).to.equal("executed");
    });

    it("record an approval only of the proposal that was named, and an objection removes it", async () => {
      const { provider } = hub.admin;
      const flags = { from: hub.bob.address, dataDir };
      await unfinished("app:fees", { minFee: "0.5" });
      await unfinished("app:signer", { signer: "0", yes: true });
      expect(await refusal("committee:approve", flags)).to.equal("Give exactly one of --proposal and --code.");
      expect(await refusal("committee:approve", { ...flags, proposal: "1" })).to.equal(
        "Proposal 1 is not pending, and proposal 2 is.",
      );
      expect((await taskError("committee:approve", { dataDir, proposal: "2" })).name).to.equal("NotMember");
      const { file, actions } = await sendingNothing(() => taskJson("committee:approve", { ...flags, proposal: "2" }));
      expect(actions).to.eql([`make ${hub.admin.address} the signer, which ends the committee's protection`]);
      const terms = await readCommittee(provider, hub.deployment, 1n, committee.target);
      const pending = await readProposal(provider, terms, await provider.getBlockNumber());
      expect(new Approvals(dataDir, hub.bob.address).has(pending.id)).to.equal(true);

      await taskJson("committee:object", { ...flags, dryRun: true });
      expect(existsSync(file)).to.equal(true);
      await taskJson("committee:object", flags);
      expect(existsSync(file)).to.equal(false);
    });

    it("hand the operator's role on in two steps, and collect the refund of a fee", async () => {
      const request = callOf(hub.endpoint, "submitRequest", [1, ZeroAddress, 0, FEE, "0x"], FEE);
      await pass(committee, [request]);
      const [{ request: queued }] = await clientOf(hub).openRequests(1n, committee.target);
      await settleAs(keys, queued);

      expect(await refusal("committee:operator", { accept: true, from: "4" })).to.include("is not on offer");
      await taskJson("committee:operator", { to: "4" });
      expect((await taskError("committee:operator", { accept: true, from: "5" })).name).to.equal("NotOperator");
      await taskJson("committee:operator", { accept: true, from: "4" });
      expect((await trust()).committee.operator).to.equal(hub.others[0].address);

      const collect = Wallet.createRandom().address;
      expect((await taskError("committee:operator", { collect })).name).to.equal("NotOperator");
      await taskJson("committee:operator", { collect, from: "4" });
      expect(await hub.admin.provider.getBalance(collect)).to.equal(FEE);
      expect((await taskJson("committee:operator", { collect, from: "4" })).status).to.equal("unchanged");
    });
  });

  describe("freeze", () => {
    beforeEach(() => installCommittee(hub, keys));

    it("takes effect at once for the operator", async () => {
      await taskJson("freeze");
      expect((await application()).frozen).to.equal(true);
      expect((await trust()).sentence).to.include("It is frozen");
    });

    it("finds an overdue request for anyone, whatever else has settled", async () => {
      const from = "5";
      expect((await taskError("freeze", { from })).remedy).to.include("If it is still queued after 7d, run freeze");
      const [first, second] = [await submit(hub, hub.alice), await submit(hub, hub.bob)];
      await time.increase(6 * DAY);
      await settleAs(keys, first);
      const due = second.submittedAt + 7n * BigInt(DAY);
      expect((await taskJson("status")).freezableAt).to.equal(`${due}`);
      expect((await taskError("freeze", { from })).remedy).to.include(`run freeze again from ${formatTime(due)}.`);
      await time.setNextBlockTimestamp(due);
      await taskJson("freeze", { from });
      expect((await application()).frozen).to.equal(true);
    });
  });

  describe("who could take the funds", () => {
    it("is one key, or whoever controls a contract, until a committee is both signer and owner", async () => {
      const admin = hub.admin.address;
      const sole = `The funds could be taken by one key (${admin}, the signer and owner).`;
      expect((await runTask("status")).stdout).to.include(sole);
      expect((await runTask("app:list")).stdout).to.include(`Application 1: ${sole}`);
      expect(await refusal("committee:object", {})).to.equal("Application 1 has no committee.");

      const signer = await new Committee__factory(hub.admin).deploy(hub.endpoint, 1, names, 3, DELAY);
      await hub.endpoint.setSigner(1, signer);
      expect(await trust()).to.eql({
        sentence: `The funds could be taken by whoever controls a contract (${signer.target}, the signer), or by one key (${admin}, the owner).`,
        freezesOverdue: false,
      });
      const committee = await installCommittee(hub, keys);
      expect((await taskJson("app:list")).applications[0].trust.committee.address).to.equal(committee.target);
      await pass(committee, [callOf(hub.endpoint, "setSigner", [1, admin])]);
      expect(await trust())
        .to.include({ freezesOverdue: true })
        .and.not.to.have.property("committee");
    });

    it("comes with each call of a proposal in words, and hides none that it does not understand", async () => {
      const committee = await installCommittee(hub, keys);
      const freeze = callOf(hub.endpoint, "freeze", [1]);
      await committee.propose([
        freeze,
        { ...freeze, data: `${freeze.data}00` },
        callOf(hub.endpoint, "freeze", [2]),
        callOf(hub.endpoint, "submitRequest", [1, ZeroAddress, 0, 0, "0x99"]),
        callOf(committee, "acceptOperator", []),
        { target: hub.token.target, value: 0n, data: "0x1234" },
      ]);
      await committee.connect(hub.bob).object(1);
      const { actions, summary, readyAt } = (await trust()).proposal;
      expect(actions).to.eql([
        "freeze the application for good",
        `make an unknown call to ${hub.endpoint.target}, with the data ${freeze.data}00`,
        "call freeze(2) on the endpoint",
        "queue an unknown request as the owner, with the 1-byte payload 0x99",
        "call acceptOperator() on the committee",
        `make an unknown call to ${hub.token.target}, with the data 0x1234`,
      ]);
      expect(summary).to.equal(
        `Proposal 1 is blocked, so it cannot be executed when it is due, from ${formatTime(BigInt(readyAt))}. ${hub.bob.address} has objected.`,
      );
      for (const task of ["status", "app:list"])
        expect((await runTask(task)).stdout).to.include(`${summary}\n  It would freeze the application for good.`);
    });

    it("shows a proposal whose calls cannot be read, which can be objected to and not approved", async () => {
      const committee = await installCommittee(hub, keys);
      await committee.propose([callOf(hub.endpoint, "freeze", [1])]);
      await setStorageAt(committee.target, CALLS_SLOT, 2);
      expect((await trust()).proposal.actions).to.eql(["make calls that cannot be read, and that could do anything"]);
      const flags = { proposal: "1", from: "1", dataDir };
      expect(await refusal("committee:approve", flags)).to.include("cannot be read, so it cannot be approved.");
      expect((await taskJson("committee:object", flags)).isBlocked).to.equal(true);
    });
  });
});

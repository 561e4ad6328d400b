import type { Signer } from "ethers";
import { type Committee, type Proposal, gapIn, readCommittee, readProposal } from "../../chain/committee";
import { UserError } from "../../errors";
import { formatTime } from "../../input/values";
import { ICommittee__factory } from "../../typechain";
import type { Connection, Head } from "../connection";
import { OutOfFundsError, Sender, type Sent } from "../sender";
import type { Approvals } from "./approvals";

export interface GuardOptions extends Connection {
  signer: Signer;
  member: string;
  approvals?: Approvals;
}

/** Several times what an objection takes, so that there is room for a rise in the price and for a rollup's data. */
const OBJECTION_GAS = 250_000n;
const REPLACE_AFTER_MS = 60_000;
/** Polls between two looks at the member's balance. */
const BALANCE_POLLS = 30;
/** An objection is for good, and calls that cannot be read may be approved ones. So they get this many looks in a row. */
const UNREAD_LOOKS = 10;

/** Watches an application's committee for one member, and objects to each proposal that has not been approved. */
export class Guard {
  /** The application's signer, while that is a committee. */
  committee?: Committee;
  /** Whether a proposal is pending that is neither approved here nor stopped. */
  isUndecided = false;
  private fault?: string;
  private isShort = false;
  private readonly sender: Sender;
  private objection?: Sent;
  private announced?: string;
  private unreadLooks = 0;
  private looks = { at: -Infinity, count: 0 };

  constructor(private readonly options: GuardOptions) {
    const { signer: payer, member: payerAddress } = options;
    this.sender = new Sender({ ...options, payer, payerAddress, replaceAfterMs: REPLACE_AFTER_MS });
  }

  get trouble(): string | undefined {
    return this.fault ?? (this.isShort ? `${this.options.member} has too little to pay for an objection` : undefined);
  }

  /** Throws unless the committee is the signer and the owner, and has this member. */
  async requireTerms(): Promise<void> {
    await this.read(await this.options.provider.getBlockNumber());
    if (this.fault === undefined) return;
    throw new UserError(`It cannot co-sign, because ${this.fault}.`, "Check the application and the key with status.");
  }

  /** @param now The chain's time, in seconds since 1970. */
  async look(head: Head, now: number): Promise<void> {
    const { provider, member, pollMs } = this.options;
    if (performance.now() < this.looks.at + pollMs) return;
    await this.read(head.number);
    await this.sender.follow(head);
    const { committee } = this;
    const proposal = committee?.members.includes(member)
      ? await readProposal(provider, committee, head.number)
      : undefined;
    try {
      await this.answer(proposal, now);
      if (this.looks.count++ % BALANCE_POLLS === 0 || this.isShort) {
        this.isShort = (await provider.getBalance(member)) < OBJECTION_GAS * (await this.sender.market()).most;
      }
    } catch (error) {
      if (!(error instanceof OutOfFundsError)) throw error;
      this.isShort = true;
    }
    this.looks.at = performance.now();
  }

  private async read(blockTag: number): Promise<void> {
    const { provider, endpoint, deployment, applicationId, member } = this.options;
    const app = await endpoint.getApplication(applicationId, { blockTag });
    const committee = await readCommittee(provider, deployment, applicationId, app.signer, blockTag);
    const [name, gap] = [`application ${applicationId}`, committee && gapIn(committee, app)];
    this.committee = committee;
    if (app.updatedAt === 0n) this.fault = `there is no ${name}`;
    else if (app.frozen) this.fault = `${name} is frozen`;
    else if (committee === undefined) this.fault = `the signer of ${name}, ${app.signer}, is not a committee`;
    else if (!committee.members.includes(member)) this.fault = `${member} is not a member of the committee of ${name}`;
    else this.fault = gap && `the committee does not hold ${name}: ${gap}`;
  }

  private async answer(proposal: Proposal | undefined, now: number): Promise<void> {
    const { provider, logger, member, approvals } = this.options;
    this.unreadLooks = proposal && proposal.id === undefined ? this.unreadLooks + 1 : 0;
    if (this.unreadLooks > 0 && this.unreadLooks < UNREAD_LOOKS) return;
    const isOpen = proposal !== undefined && !proposal.isBlocked && !proposal.objectors.includes(member);
    this.isUndecided = isOpen && !(proposal.id !== undefined && approvals?.has(proposal.id));
    if (this.objection) this.objection.isVoid = !this.isUndecided;
    await this.sender.mend();
    if (!proposal || !this.isUndecided) return;

    const { address: to, delay } = this.committee as Committee;
    const objectsAt = proposal.readyAt - delay / 2n;
    const fields = { proposal: Number(proposal.number), readyAt: formatTime(proposal.readyAt) };
    const name = `${proposal.number} ${proposal.id}`;
    if (name !== this.announced) {
      const warning = "A proposal is pending. Read it with status. Unless you approve it, this co-signer will object";
      logger.warn({ ...fields, objectsAt: formatTime(objectsAt) }, warning);
    }
    this.announced = name;
    // Whatever became of an earlier objection, the chain has just shown that it does not count.
    if (now < objectsAt || this.sender.inFlight > 0 || !(await this.sender.isReady())) return;
    const data = ICommittee__factory.createInterface().encodeFunctionData("object", [proposal.number]);
    const gasLimit = 2n * (await provider.estimateGas({ from: member, to, data }));
    this.objection = await this.sender.send({ to, data, gasLimit });
    if (this.objection) logger.warn(fields, "Objecting to the proposal");
  }
}

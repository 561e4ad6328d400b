// What whoever runs a co-signer has approved. It is not on chain, where a committee's deployer could have forged it.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeTextFile } from "../../input/files";

const FORMAT_VERSION = 1;
const FOLDER = "approvals";

/** Code is approved under this id, since whoever announces a hash could choose that of a proposal. */
export const approvalOfCode = (hash: string): string => `code-${hash}`;

/** A member's approvals in a data directory: a file for each proposal's id, whose being there is all that counts. */
export class Approvals {
  constructor(
    private readonly dataDir: string,
    private readonly member: string,
  ) {}

  has(proposalId: string): boolean {
    return existsSync(this.pathOf(proposalId));
  }

  /** @returns The file. */
  add(proposalId: string): string {
    const { member } = this;
    writeTextFile(
      this.pathOf(proposalId),
      `${JSON.stringify({ formatVersion: FORMAT_VERSION, member, proposalId })}\n`,
    );
    return this.pathOf(proposalId);
  }

  remove(proposalId: string): void {
    rmSync(this.pathOf(proposalId), { force: true });
  }

  private pathOf(proposalId: string): string {
    return join(this.dataDir, FOLDER, `${this.member}-${proposalId}.json`.toLowerCase());
  }
}

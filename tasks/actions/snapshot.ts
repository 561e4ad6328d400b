import { resolve } from "node:path";
import { UserError, messageOf } from "../../src/errors";
import { replaceFile } from "../../src/input/file-cache";
import { parseApplicationId } from "../../src/input/values";
import type { snapshotParams } from "../funds";
import { shellWord } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { appFlag } from "./shared";

export async function snapshot(args: ArgsOf<typeof snapshotParams>, context: TaskContext): Promise<object> {
  const applicationId = parseApplicationId(args.app);
  const file = resolve(args.out);
  const { text, blockNumber, app, open } = await (await context.client()).states.snapshot(applicationId);
  await replaceFile(file, text).catch((error: unknown) => {
    throw new UserError(`${file} cannot be written: ${messageOf(error)}`, "Give another --out.");
  });
  context.out.line(`Wrote application ${applicationId}, as of block ${blockNumber}, to ${file}.`);
  context.next(`balances${appFlag(applicationId)} --snapshot ${shellWord(args.out)}`);
  return { applicationId, file, blockNumber, stateRoot: app.stateRoot, openRequests: open.length, bytes: text.length };
}

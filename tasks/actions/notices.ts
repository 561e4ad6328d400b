import { ifGiven, parseApplicationId, parseCount } from "../../src/input/values";
import type * as defined from "../definitions/notices";
import type { ActionOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { accountFlag, appFlag, noticeJson, showData } from "./shared";

const parseBlock = (text: string): number => parseCount(text, "block number", { least: 0 });

export const notices: ActionOf<typeof defined.notices> = async (args, context) => {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const limit = parseCount(args.limit, "limit");
  const [fromBlock, toBlock] = [args.fromBlock, args.toBlock].map((text) => ifGiven(text, parseBlock));
  const chain = await context.chain();
  const account = chain.address(args.account ?? args.from);
  const client = await context.client();
  const { missing, ...page } = await client.notices(applicationId, account, { limit, fromBlock, toBlock });

  for (const { blockNumber, requestId, data } of page.notices) {
    out.line(`Block ${blockNumber}, request ${requestId}: ${showData(data)}`);
  }
  if (page.hasManifest === undefined && page.notices.length > 0) {
    out.notice("Warning: the application's registration was not found. If it has no manifest, these are only results.");
  }
  if (page.oldKey) out.notice("Warning: this viewing key has been replaced, so it opens no later notices.");
  const result = { applicationId, account, ...page, notices: page.notices.map(noticeJson) };
  if (missing !== undefined) throw TaskFailure.of(missing, result);

  const since = fromBlock === undefined ? "" : ` --from-block ${fromBlock}`;
  if (page.hasManifest === false) out.line(`Application ${applicationId} has no manifest, so it sends no notices.`);
  else if (page.notices.length === 0) {
    const range = `${fromBlock === undefined ? "" : `from block ${fromBlock} `}up to block ${page.toBlock}`;
    out.line(`Application ${applicationId} has no notice for ${account} ${range}.`);
  } else if (page.olderBlock !== undefined) {
    out.line("Older blocks may have more.");
    const same = `${appFlag(applicationId)}${accountFlag("account", account, chain)} --limit ${limit}${since}`;
    context.next(`notices${same} --to-block ${page.olderBlock}`);
  }
  return result;
};

import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { ZeroAddress, hexlify, randomBytes } from "ethers";
import type { EndpointClient } from "../../src/client";
import { keyRequest, reportRequest } from "../../src/client/sealed/orders";
import { ETHER } from "../../src/client/tokens";
import { UserError, messageOf } from "../../src/errors";
import { parseAmount, wholeTokens } from "../../src/input/amounts";
import { ifGiven, parseApplicationId, parseRequestId } from "../../src/input/values";
import { KEY_SIZE } from "../../src/protocol/sealed/keyring";
import { MAX_SNAPSHOT_BYTES } from "../../src/protocol/snapshot";
import type * as defined from "../definitions/confidential";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { submit } from "./requests";
import { carryOut, keeping, startSending } from "./sending";
import { toJson } from "./shared";

export const viewingKey: ActionOf<typeof defined.viewingKey> = async (args, context) => {
  const applicationId = parseApplicationId(args.app);
  if (args.join) refuseFlags(args, ["replace"], "does not go with --join", "Give one of them.");
  const order = args.join ? "join" : args.replace ? "replace" : undefined;
  if (order === undefined) {
    refuseFlags(args, ["sponsor", "maxFee", "wait"], "needs --join or --replace", "Add one, or leave it out.");
  }
  const file = ifGiven(args.out, newFile);
  if (args.random) {
    refuseFlags(args, ["viewingKey"], "does not go with --random", "Give one of them.");
    if (order !== undefined && file === undefined) {
      throw new UserError(`--random with --${order} needs --out.`, "Add it: a random key cannot be made again.");
    }
    context.givenKey = hexlify(randomBytes(KEY_SIZE));
  }

  /** The key is safe on disk before the application gets it. */
  const keep = async (hub: EndpointClient, account: string): Promise<object> => {
    const key = await hub.viewingKey(applicationId, account);
    if (file === undefined) {
      if (order === undefined) context.out.line(key);
      return { applicationId, account, viewingKey: key };
    }
    writePrivately(file, `${key}\n`);
    context.givenKey = args.out;
    context.out.line(`Wrote the viewing key to ${file}.`);
    return { applicationId, account, file };
  };
  const warn = (account: string): void =>
    context.out.notice(
      `Whoever has this key can read all that ${account} has and does in application ${applicationId}, but cannot spend. ` +
        (args.random ? "Back it up: no wallet can make it again, and an exit needs it." : "An exit needs it."),
    );

  if (order === undefined) {
    const { route } = await startSending(args, context);
    const result = await keep(route.hub, route.account.address);
    warn(route.account.address);
    return result;
  }
  let kept = {};
  const sent = await submit({ ...args, token: ZeroAddress }, context, async ({ route: { hub, account }, doubts }) => {
    kept = await keep(hub, account.address);
    if (args.random) warn(account.address);
    if (order === "replace")
      doubts.push("From then on only the new key opens the account's balances, and an exit needs it.");
    const { payload } = await keyRequest(hub, applicationId, account.address, order);
    return { payload, what: `${order === "join" ? "the" : "a new"} viewing key of ${account.name}` };
  });
  return { ...kept, ...sent };
};

export const report: ActionOf<typeof defined.report> = async (args, context) => {
  const file = ifGiven(args.out, newFile);
  if (args.request !== undefined) {
    refuseFlags(args, ["account", "sponsor", "maxFee"], "does not go with --request", "Leave it out.");
    const [requestId, sealed] = [parseRequestId(args.request), ifGiven(args.file, readSealedFile)];
    return showReport(context, await context.client(), requestId, file, sealed);
  }

  refuseFlags(args, ["file"], "needs --request", "Add the id of the request that the file answers.");
  const applicationId = parseApplicationId(args.app);
  const maxFeeValue = ifGiven(args.maxFee, parseAmount, ETHER, { allowZero: true });
  const account = args.account === undefined ? undefined : (await context.chain()).address(args.account);
  const sending = await startSending({ ...args, wait: true }, context);
  const { hub } = sending.route;
  await hub.activeApplication(applicationId);
  const { payload } = await reportRequest(hub, applicationId, account);
  const plan = await sending.route.planRequest({ applicationId, payload, maxFeeValue });
  const sent: { requestId?: string } = {};
  const what = `a request for a report on ${account ?? "all accounts"}`;
  const stage = await carryOut(sending, plan, what, sent, () => sent);
  const requestId = sent.requestId as string;
  if (stage === undefined || stage.follow !== undefined) {
    context.next(`report --request ${requestId}`);
    return toJson(sent);
  }
  if (stage.state === "completed")
    context.out.line(`To read it again: ${context.command(`report --request ${requestId}`)}`);
  return { ...toJson(sent), ...(await keeping(context, () => sent, showReport(context, hub, requestId, file))) };
};

async function showReport(
  { out }: TaskContext,
  client: EndpointClient,
  requestId: string,
  file?: string,
  sealed?: Uint8Array,
): Promise<object> {
  const { balances, ...about } = await client.report(requestId, sealed);
  const count = `${balances.length} ${balances.length === 1 ? "balance" : "balances"}`;
  if (file !== undefined) {
    const digits = (_: string, value: unknown): unknown => (typeof value === "bigint" ? String(value) : value);
    writePrivately(file, `${JSON.stringify(toJson({ formatVersion: 1, ...about, balances }), digits, 2)}\n`);
    out.line(`Wrote ${count} to ${file}.`);
    return { ...about, count: balances.length, file };
  }
  // A table takes too long to lay out for a large application.
  for (const { account, token, amount } of balances)
    out.line(`${account}  ${wholeTokens(amount, token)} ${token.symbol}`);
  out.line(`${about.account ?? `Application ${about.applicationId}`} had ${count} as of that request.`);
  return toJson({ ...about, count: balances.length, balances });
}

/** `--out`, checked before anything is sent. */
function newFile(path: string): string {
  const file = resolve(path);
  if (existsSync(file)) throw new UserError(`${file} exists, and is never overwritten.`, "Give another --out.");
  if (!existsSync(dirname(file))) throw new UserError(`There is no folder ${dirname(file)}.`, "Give another --out.");
  return file;
}

function writePrivately(file: string, text: string): void {
  try {
    writeFileSync(file, text, { flag: "wx", mode: 0o600, flush: true });
  } catch (error) {
    throw new UserError(`${file} cannot be written: ${messageOf(error)}`, "Give another --out.");
  }
}

function readSealedFile(path: string): Uint8Array {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file?.isFile() && file.size <= MAX_SNAPSHOT_BYTES) return readFileSync(path);
  throw new UserError(`There is no report at ${resolve(path)}.`, "Give --file what the application's service has.");
}

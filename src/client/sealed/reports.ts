import { getAddress, sha256 } from "ethers";
import { type Remedy, UserError, coded } from "../../errors";
import { toHex } from "../../protocol/bytes";
import { ViewingKeyError } from "../../protocol/public-leaves";
import { openAnswer } from "../../protocol/sealed/answer";
import { HEADERS, startsWith } from "../../protocol/sealed/payload";
import { decodeReport } from "../../protocol/sealed/report";
import type { TokenAmount } from "../claims";
import type { HubConnection } from "../hub";
import { requestStatus } from "../requests";
import { download, serviceUrl } from "../state/download";
import { serviceOf } from "../state/sources";

/** Balances as of an authority's request. Those of zero are left out. */
export interface Report {
  applicationId: bigint;
  requestId: string;
  /** Whom it is on, unless it is on all. */
  account?: string;
  balances: (TokenAmount & { account: string })[];
  /** The SHA-256 of its file, if it was too large for a result. */
  fileHash?: string;
}

/** @param file A large report as its service gives it. With none, it is fetched from there. */
export async function readReport(hub: HubConnection, requestId: string, file?: Uint8Array): Promise<Report> {
  const { request, state, reason, result, opened } = await requestStatus(hub, requestId);
  const { applicationId, sender, id } = request;
  if (!startsWith(request.payload, HEADERS.report)) {
    throw new UserError(`Request ${id} does not ask for a report.`, "Check the id.");
  }
  await hub.secrecy.requireTerms(applicationId);
  if (state === "queued") throw new UserError(`Request ${id} is still queued.`, "Try again once it is settled.");
  const keys = await hub.secrecy.requireKeys(applicationId, sender);
  if (opened === undefined) {
    const remedy = coded("reportKey", "Give the key that the report was asked for with.");
    throw new ViewingKeyError(`Wrong viewing key: it does not open request ${id}.`, remedy);
  }
  if (state !== "completed") {
    const remedy = coded("noAuthority", "The application's owner names authorities.");
    throw new UserError(`The request ended as ${state}${reason ? `: ${reason}` : ""}.`, remedy);
  }

  let report = result === undefined ? undefined : decodeReport(result);
  const fileHash = report && "fileHash" in report ? report.fileHash : undefined;
  if (fileHash !== undefined) {
    const bytes = file ?? (await fetchFile(hub, applicationId, fileHash));
    if (sha256(bytes) !== fileHash) {
      throw new UserError(`The report's file does not have the SHA-256 ${fileHash}.`, askFor(fileHash));
    }
    const plain = openAnswer(keys, "report", toHex(bytes));
    report = plain === undefined ? undefined : decodeReport(plain);
  }
  const tokens = await hub.listedTokens();
  if (report === undefined || !("rows" in report) || report.rows.some(({ tokenId }) => tokenId >= tokens.length)) {
    throw new UserError(`The answer to request ${id} is no report.`, "Tell the application's operator.");
  }
  const balances = report.rows.map(({ account, tokenId, amount }) => ({
    account: getAddress(account),
    token: tokens[tokenId],
    amount,
  }));
  const account = opened.payload === "0x" ? undefined : getAddress(opened.payload);
  return { applicationId, requestId: id, account, balances, fileHash };
}

const askFor = (hash: string): Remedy =>
  coded("reportFile", `Name the application's service, or get reports/${hash} from its operator.`, { hash });

function fetchFile({ states }: HubConnection, applicationId: bigint, hash: string): Promise<Uint8Array> {
  const failed = (fault: string): UserError => new UserError(`The report's file ${fault}.`, askFor(hash));
  const service = serviceOf(states.options, applicationId);
  if (service === undefined) throw failed("is with the application's service, whose address is not known");
  return download(serviceUrl(service, `reports/${hash}`), failed, () => failed("is too large"));
}

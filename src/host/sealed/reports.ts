import { createHash } from "node:crypto";
import { fromHex, toHex } from "../../protocol/bytes";
import type { Confidential } from "../../protocol/manifest";
import { type Envelope, HEADERS, decodeAuthority, startsWith } from "../../protocol/sealed/payload";
import { MAX_ROWS, type ReportRow, encodeFileHash, encodeRows } from "../../protocol/sealed/report";
import type { Effects, Environment, QueuedRequest } from "../execution";
import type { LeafReader } from "../state";
import { authorityId, balancesOf, hostLeaf, hostValue } from "../host-leaves";
import type { Vault } from "./vault";

const [NAMED, DISMISSED] = ["0x01", "0x00"];
/** One account's rows are padded to a multiple of this. All accounts' are to whole crowds, whose number is public. */
const ACCOUNT_ROWS = 8;

/** It runs none of the application's code, and may take long. */
export const isReport = ({ payload }: QueuedRequest, { program }: Environment): boolean =>
  program.vault !== undefined && startsWith(payload, HEADERS.report);

export function nameAuthority({ payload, sender, owner, assetAmount }: QueuedRequest): Effects {
  const named = decodeAuthority(payload);
  if (named === undefined || assetAmount > 0n) throw new Error("naming an authority takes an address, and no deposit");
  if (sender.toLowerCase() !== owner.toLowerCase()) throw new Error("only the application's owner names authorities");
  const writes = new Map([hostLeaf(authorityId(named.account), named.isNamed ? NAMED : DISMISSED)]);
  return { result: "0x", writes, withdrawals: [] };
}

/** The envelope's payload is the account, or empty for all. Its key serves only to seal the report. */
export function report(request: QueuedRequest, asked: Envelope, state: LeafReader, setting: Environment): Effects {
  const [sender, vault] = [request.sender.toLowerCase(), setting.program.vault as Vault];
  if (hostValue(authorityId(sender), state) !== NAMED) throw new Error("only an authority can ask for a report");
  if (!/^0x([0-9a-f]{40})?$/.test(asked.payload) || request.assetAmount > 0n) {
    throw new Error("a report is on one account or on all, and takes no deposit");
  }
  const isOnAll = asked.payload === "0x";
  const rows = (
    isOnAll ? [...(state.balances?.() ?? [])] : balancesOf(asked.payload, state, setting.tokens)
  ) as ReportRow[];
  const unit = isOnAll ? (setting.program.manifest?.confidential as Confidential).crowdSize : ACCOUNT_ROWS;
  let result = encodeRows(rows, unit);
  if (Math.ceil(rows.length / unit) * unit > MAX_ROWS) {
    const file = fromHex(vault.answer(vault.keysOf(sender, asked.key), "report", fromHex(result), request.id));
    const hash = toHex(createHash("sha256").update(file).digest());
    vault.onReport?.(hash, file);
    result = encodeFileHash(hash);
  }
  return { result, writes: new Map(), withdrawals: [] };
}

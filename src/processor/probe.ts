// LMDB trusts its file, and a damaged one can crash the process. So a child process tries a file first.
import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { rmSync } from "node:fs";

const TIME_LIMIT_MS = 60_000;
/** What a bad page does to LMDB. Any other signal comes from outside. */
const CRASHES = ["SIGSEGV", "SIGBUS", "SIGABRT", "SIGFPE", "SIGILL", "SIGTRAP"];
const CORRUPTED = -30796;
/** That, and MDB_PAGE_NOTFOUND, VERSION_MISMATCH, INVALID, CURSOR_FULL, PAGE_FULL, INCOMPATIBLE, BAD_TXN, BAD_VALSIZE, PROBLEM. */
const DAMAGE_CODES = [CORRUPTED, -30797, -30794, -30793, -30787, -30786, -30784, -30782, -30781, -30779];

/** The errors of the system, such as that of a full disk, have other codes. */
export const isDamageCode = (code: unknown): boolean => DAMAGE_CODES.includes(code as number);

const PRELUDE = `
  const [, lmdb, path, copy] = process.argv;
  const fs = require("fs");
  const say = (text) => fs.writeSync(1, text + "\\n");
  const { open } = require(lmdb);
  const settings = { encoding: "binary", keyEncoding: "binary", overlappingSync: false };`;

/**
 * Reads every record, and writes one. Pages that lead round in a circle give more records than the file counts. A wrong
 * page number makes the file "too large", although a larger one can be made.
 */
const PROBE = `${PRELUDE}
  say("opening");
  try {
    const db = open({ ...settings, path });
    db.transactionSync(() => {
      let left = db.getStats().entryCount;
      for (const _ of db.getRange()) if ((left -= 1) < 0) break;
      if (left !== 0) throw { code: ${CORRUPTED} };
    });
    say("read");
    db.putSync(Buffer.from("probe"), Buffer.alloc(0));
    db.removeSync(Buffer.from("probe"));
  } catch (error) {
    say(error.code ?? error.message);
    if (error.code === require("os").constants.errno.EFBIG) {
      const trial = path + ".room-" + process.pid;
      try {
        fs.writeFileSync(trial, "");
        fs.truncateSync(trial, fs.statSync(path).size + 2 ** 20);
        say(${CORRUPTED});
      } finally {
        fs.rmSync(trial, { force: true });
      }
    }
  }`;

/**
 * Copies what it can read from one end. A file starts with two pages that each describe it, as of its last two
 * transactions, and `sound` names the one to use for both.
 */
const copier = (reverse: boolean, sound?: number): string => `${PRELUDE}
  const [to, sound, seen] = [open({ ...settings, path: copy, noSync: true }), ${sound}, new Set()];
  const [{ pageSize }, trial] = [to.getStats(), path + ".trial"];
  fs.copyFileSync(path, trial);
  if (sound !== undefined) {
    const [file, page] = [fs.openSync(trial, "r+"), Buffer.alloc(pageSize)];
    fs.readSync(file, page, 0, pageSize, sound * pageSize);
    fs.writeSync(file, page, 0, pageSize, (1 - sound) * pageSize);
  }
  for (const { key, value } of open({ ...settings, path: trial }).getRange({ reverse: ${reverse} })) {
    if (seen.size === seen.add(key.toString("hex")).size) break;
    if (!to.doesExist(key)) to.putSync(key, value);
  }`;

function run(script: string, ...paths: string[]): SpawnSyncReturns<string> {
  const args = ["-e", script, require.resolve("lmdb"), ...paths];
  return spawnSync(process.execPath, args, { timeout: TIME_LIMIT_MS, encoding: "utf8" });
}

/** Whether LMDB breaks on a file. A `doubt` says why the probe proved nothing. */
export function probe(path: string): { isBroken: boolean; doubt?: string } {
  const { error, signal, status, stdout } = run(PROBE, path);
  if (error !== undefined) return { isBroken: false, doubt: `its probe failed: ${error.message}` };
  const said = stdout.trim().split("\n");
  const isBroken = said.includes("opening") && (CRASHES.includes(signal ?? "") || isDamageCode(Number(said.at(-1))));
  if (isBroken || said.includes("read")) return { isBroken };
  return { isBroken, doubt: `its probe ended with ${signal ?? (status === 0 ? said.at(-1) : `code ${status}`)}` };
}

/** Copies the records of a damaged file from each end, as far as LMDB gets. */
export function copyReadable(path: string, copy: string): void {
  for (const script of [copier(false), copier(true), copier(false, 0), copier(false, 1)]) run(script, path, copy);
  for (const ending of [".trial", ".trial-lock"]) rmSync(path + ending, { force: true });
}

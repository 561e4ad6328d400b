// Ways to spoil the processor's files.
import { readFileSync, writeFileSync } from "node:fs";
import { expect } from "chai";
import { open } from "lmdb";
import { pack, unpack } from "../../src/processor/records";

/** Flips a bit in every copy of a text, since LMDB keeps old pages too. */
export function flipIn(path, text) {
  const bytes = readFileSync(path);
  expect(bytes.includes(text)).to.equal(true);
  for (let at; (at = bytes.indexOf(text)) >= 0;) bytes[at + text.length - 1] ^= 1;
  writeFileSync(path, bytes);
}

export async function editRecords(path, edit) {
  const db = open({ path, encoding: "string", overlappingSync: false });
  try {
    return edit(db);
  } finally {
    await db.close();
  }
}

export const headerOf = (path) => editRecords(path, (db) => unpack(db.get("header")));

export const editHeader = (path, change) =>
  editRecords(path, (db) => db.putSync("header", pack(change(unpack(db.get("header"))))));

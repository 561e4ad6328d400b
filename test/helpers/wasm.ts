import wabt from "wabt";
import { runBatch } from "../../src/host/batch";
import { QueryError, runQuery } from "../../src/host/query";
import { unsigned } from "../../src/host/wasm/binary";
import { Guest } from "../../src/host/wasm/guest";
import { IMPORTS } from "../../src/host/wasm/imports";
import { DEFAULT_LIMITS } from "../../src/protocol/manifest";
import { ETH, Outcome } from "../../src/protocol/types";

export const [SENDER, OWNER, TOKEN, ENDPOINT] = ["a1", "b2", "c3", "d4"].map((byte) => `0x${byte.repeat(20)}`);

let tools;

/** WebAssembly text as a binary. It is not validated, so that a test can make a module that is not valid. */
export async function assemble(text, features = {}) {
  const parsed = (await (tools ??= wabt())).parseWat("guest.wat", text, features);
  try {
    return Uint8Array.from(parsed.toBinary({}).buffer);
  } finally {
    parsed.destroy();
  }
}

export const times = (count, text) =>
  Array.from({ length: count }, (_, i) => (typeof text === "string" ? text : text(i))).join(" ");

const HOST = Object.entries(IMPORTS).map(
  ([name, { params, results }]) =>
    `(import "host" "${name}" (func $${name} (param ${times(params, "i32")}) (result ${times(results, "i32")})))`,
);

/** A module with every import, whose `run` has this code. */
export const moduleWith = (code, rest = "", pages = "1") =>
  assemble(`(module ${HOST.join(" ")} (memory (export "memory") ${pages}) ${rest} (func (export "run") ${code}))`);

/** A call of an import with constant arguments. */
export const call = (name, ...args) =>
  `${args.map((value) => `i32.const ${value}`).join(" ")} call $${name} ${times(IMPORTS[name].results, "drop")} `;

/** Runs a module's requests with no chain. Each is a batch of its own, and sees what earlier ones wrote. */
export function sandbox(module, ownLimits = {}, config = new Uint8Array()) {
  const limits = { ...DEFAULT_LIMITS, ...ownLimits };
  const guest = new Guest(module, limits);
  const program = { kind: "wasm", application: guest.application, query: guest.query, config, manifest: { limits } };
  const environment = { program, endpointAddress: ENDPOINT, tokens: [ETH, TOKEN], blockedTokens: new Set() };
  const state = new Map();
  const send = (payload = "0x", fields = {}) => {
    const request = { sender: SENDER, owner: OWNER, tokenAddress: ETH, assetAmount: 0n, submittedAt: 1n, ...fields };
    const batch = runBatch([{ ...request, payload, maxFeeValue: 0n }], state, environment, { fee: 0n, maxGas: 1e7 });
    batch.writes.forEach((leaf, id) => state.set(id, leaf));
    const [{ outcome, result, withdrawals }] = batch.settlements;
    if (outcome === Outcome.Completed) return { result, withdrawals, fuel: guest.fuelUsed };
    return { reason: Buffer.from(result.slice(2), "hex").toString(), fuel: guest.fuelUsed };
  };
  const ask = (payload = "0x") => {
    try {
      return {
        result: runQuery({ sender: SENDER, owner: OWNER, payload, time: 7n }, state, environment),
        fuel: guest.fuelUsed,
      };
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      return { reason: error.message, fuel: guest.fuelUsed };
    }
  };
  return { guest, environment, state, send, ask };
}

/** The module, and then custom sections with these names and contents. */
export const withCustom = (module, sections) =>
  Buffer.concat([
    module,
    ...Object.entries(sections).flatMap(([name, content]) => {
      const head = Buffer.from([...unsigned(Buffer.byteLength(name)), ...Buffer.from(name)]);
      return [Buffer.from([0, ...unsigned(head.length + content.length)]), head, content];
    }),
  ]);

// Plays commands and HTTP calls, and describes what comes back. Each release ran this to record its json-fields.json.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadDevnet, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { runTask } from "../helpers/tasks";

/** Each path in a JSON value, with its type. The items of an array share one path. */
function fieldsOf(value, path = "") {
  if (Array.isArray(value)) return [`${path}:array`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (value === null || typeof value !== "object") return [`${path}:${value === null ? "null" : typeof value}`];
  const inner = Object.entries(value).flatMap(([key, item]) => fieldsOf(item, path ? `${path}.${key}` : key));
  return path ? [`${path}:object`, ...inner] : inner;
}

/** A line as it would be typed. A `?` stands for the next of `values`, which differ from run to run. */
export function parseLine(line, values) {
  const [task, ...flags] = line.split(" --");
  const args = { json: true };
  for (const [flag, value = true] of flags.map((text) => text.split(" "))) {
    args[flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase())] = value === "?" ? values.shift() : value;
  }
  return [task, args];
}

/** An answer's status, its type, and its fields, its routes or its metrics. */
async function answerOf(response) {
  const type = response.headers.get("content-type").split(";")[0];
  const text = await response.text();
  const json = type === "application/json" ? JSON.parse(text) : undefined;
  const metrics = [...text.matchAll(/^processor_\S+/gm)].map(([metric]) => metric.replace(/="0x\w+"/g, ""));
  const routes = Object.entries(json?.paths ?? {}).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method}:${path}`),
  );
  const fields = json === undefined ? metrics : json.openapi ? routes : fieldsOf(json);
  const code = json?.error ? [`code=${json.error.code}`] : [];
  return { json, lines: [`status=${response.status}`, type, ...code, ...fields] };
}

/** Plays a scene on a fresh devnet, and returns each command's exit code and fields. */
export async function play({ hub = "localhost", script }) {
  const devnet = await loadDevnet(hub);
  const folder = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  const printed = {};
  const note = (label, lines) => (printed[`${Object.keys(printed).length + 1}. ${label}`] = [...new Set(lines)]);

  const on =
    (network) =>
    async (line, ...values) => {
      const [task, args] = parseLine(line, values);
      const run = () => onNetwork(devnet, network, () => runTask(task, args));
      // Only a command that waits has the relayers and the processor beside it, so no result hangs on a race.
      const needsServices = args.wait && !args.timeout;
      const { stdout, exitCode } = await (needsServices ? withServices(devnet, run) : run());
      const result = JSON.parse(stdout);
      note(`${line} --network ${network}`, [`exit=${exitCode}`, ...fieldsOf(result)]);
      return result;
    };

  /** `route` is like "GET /messages/?". `value` takes the place of the `?`, or is the body of a POST. */
  async function http({ url }, route, value) {
    const [method, path] = route.split(" ");
    const body =
      method === "POST" ? JSON.stringify(value, (_, x) => (typeof x === "bigint" ? String(x) : x)) : undefined;
    const { json, lines } = await answerOf(await fetch(url + path.replace("?", () => value), { method, body }));
    note(route, lines);
    return json;
  }

  try {
    await script({
      ...{ devnet, folder, http, hub: on(hub), remote: on("remote"), zeta: on("zeta") },
      settle: () => relayAndSettle(devnet),
      pass: (seconds) => passTime(devnet.hub.rpc, seconds),
    });
    return printed;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function passTime(rpc, seconds) {
  await rpc.send("evm_increaseTime", [seconds]);
  await rpc.send("evm_mine");
}

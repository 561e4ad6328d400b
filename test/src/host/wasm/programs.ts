// Random valid programs, and a count of their fuel that shares no code with the meter.
import { readFileSync } from "node:fs";
import path from "node:path";
import { times } from "../../../helpers/wasm";

export const PAGE = readFileSync(path.join(__dirname, "../../../../docs/developers/guest-interface.md"), "utf8");

/** The cells of each row of the page's table whose first heading is this. */
export function tableOf(heading) {
  const table = PAGE.split("\n\n").find((part) => new RegExp(`^\\| ${heading} +\\|`).test(part));
  const rows = table.split("\n").slice(2);
  return rows.map((row) =>
    row
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
}

export const figure = (cell) => Number(cell.replaceAll(",", ""));

const PRICES = tableOf("Instructions").flatMap(([names, fuel]) =>
  [...names.matchAll(/`(.+?)`/g)].map(([, name]) => [
    new RegExp(`^${name.replaceAll(".", "\\.").replaceAll("*", ".*")}$`),
    figure(fuel),
  ]),
);

/** What the page says that an instruction costs. */
export const priceOf = (instruction) => PRICES.find(([pattern]) => pattern.test(instruction.split(" ")[0]))[1];

const [INTS, FLOATS] = [
  ["i32", "i64"],
  ["f32", "f64"],
];
const TYPES = [...INTS, ...FLOATS];
const ops = (type, names, takes, gives = type) =>
  names.split(" ").map((name) => ({ name: `${type}.${name}`, takes, gives }));

/** Every instruction that computes a number from numbers. */
export const NUMERIC = [
  ...INTS.flatMap((t) => [
    ...ops(t, "eqz", [t], "i32"),
    ...ops(t, "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u", [t, t], "i32"),
    ...ops(t, "clz ctz popcnt extend8_s extend16_s", [t]),
    ...ops(t, "add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr", [t, t]),
    ...FLOATS.flatMap((f) => ops(t, `trunc_${f}_s trunc_${f}_u trunc_sat_${f}_s trunc_sat_${f}_u`, [f])),
    ...ops(t, `reinterpret_f${t.slice(1)}`, [`f${t.slice(1)}`]),
  ]),
  ...FLOATS.flatMap((t) => [
    ...ops(t, "eq ne lt gt le ge", [t, t], "i32"),
    ...ops(t, "abs neg ceil floor trunc nearest sqrt", [t]),
    ...ops(t, "add sub mul div min max copysign", [t, t]),
    ...INTS.flatMap((i) => ops(t, `convert_${i}_s convert_${i}_u`, [i])),
    ...ops(t, `reinterpret_i${t.slice(1)}`, [`i${t.slice(1)}`]),
  ]),
  ...ops("i32", "wrap_i64", ["i64"]),
  ...ops("i64", "extend_i32_s extend_i32_u", ["i32"]),
  ...ops("i64", "extend32_s", ["i64"]),
  ...ops("f32", "demote_f64", ["f64"]),
  ...ops("f64", "promote_f32", ["f32"]),
];

export const MAKES_NAN = /^f\d+\.(ceil|floor|trunc|nearest|sqrt|add|sub|mul|div|min|max|demote|promote)/;
export const WIDTHS = { i32: ["", "8", "16"], i64: ["", "8", "16", "32"], f32: [""], f64: [""] };
const INTEGERS = ["0", "1", "2", "3", "-1", "77", "0x7fffffff", "-0x80000000"];
const REALS = ["0", "-0", "1.5", "-7.25", "1e9", "1e-40", "inf", "-nan:0x1234", "3", "100"];

/**
 * Functions as flat lists of instructions. The first is `run` and the second may be the start function. Local and global
 * `i` has the type `TYPES[i]`, after a function's parameters.
 */
export function generate(seed) {
  let state = seed;
  const below = (count) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
  const pick = (items) => items[below(items.length)];
  const some = (most) => Array.from({ length: below(most + 1) }, () => pick(TYPES));
  const functions = [0, 1, 2, 3, 4].map((i) => ({
    params: i < 2 ? [] : some(3),
    results: i < 2 ? [] : some(3),
    code: [],
  }));

  functions.forEach((self, own) => {
    const local = (type) => self.params.length + TYPES.indexOf(type);
    const values = (types, depth) => types.flatMap((type) => value(type, depth - 1));
    const masked = (mask, depth) => [...value("i32", depth - 1), `i32.const ${below(60) ? mask : -1}`, "i32.and"];
    const keep = (types) => types.toReversed().map((type) => `local.set ${local(type)}`);
    const value = (type, depth) => {
      const leaves = [
        () => [`${type}.const ${pick(INTS.includes(type) ? INTEGERS : REALS)}`],
        () => [`local.get ${self.params.includes(type) && below(2) ? self.params.indexOf(type) : local(type)}`],
        () => [`global.get ${TYPES.indexOf(type)}`],
      ];
      const numeric = () => {
        const { name, takes } = pick(NUMERIC.filter(({ gives }) => gives === type));
        // Most divisions would be by zero.
        return [
          ...values(takes, depth),
          ...(/div_|rem_/.test(name) && below(8) ? [`${type}.const 1`, `${type}.or`] : []),
          name,
        ];
      };
      const [width, typed] = [pick(WIDTHS[type]), `(result ${type})`];
      const inner = [
        ...[numeric, numeric, numeric, numeric],
        () => [...masked(255, depth), `${type}.load${width}${width && pick(["_s", "_u"])} offset=${below(200)}`],
        () => [...values([type, type, "i32"], depth), pick(["select", `select ${typed}`])],
        () => [...values([type], depth), `local.tee ${local(type)}`],
        () => [
          ...values(["i32"], depth),
          `if ${typed}`,
          ...values([type], depth),
          "else",
          ...values([type], depth),
          "end",
        ],
      ];
      return pick(depth > 0 ? [...leaves, ...inner] : leaves)();
    };
    const statements = (labels, depth) =>
      Array.from({ length: 1 + below(4) }, () => statement(labels, depth - 1)).flat();
    // `labels` has the types that a branch to each block carries, the innermost first.
    const statement = (labels, depth) => {
      const [type, takes, gives, label] = [pick(TYPES), some(2), some(3), below(labels.length)];
      const signature = `(param ${takes.join(" ")}) (result ${gives.join(" ")})`;
      const body = (carried) => [...keep(takes), ...statements([carried, ...labels], depth), ...values(gives, 2)];
      const callee = below(12) ? own + 1 + below(functions.length - own) : below(functions.length);
      const calling = (...how) =>
        callee in functions
          ? [...values(functions[callee].params, 2), ...how, ...keep(functions[callee].results)]
          : ["nop"];
      const alike = labels.flatMap((types, i) => (`${types}` === `${labels[label]}` ? [i] : []));
      const simple = [
        () => [...value(type, 3), `local.set ${local(type)}`],
        () => [...value(type, 3), `global.set ${TYPES.indexOf(type)}`],
        () => [...masked(255, 2), ...value(type, 3), `${type}.store${pick(WIDTHS[type])} offset=${below(200)}`],
        () => [...masked(255, 2), `local.get ${local(type)}`, `${type}.store`],
        () => calling(`call ${callee}`),
        () => calling(`i32.const ${below(30) ? callee : below(7)}`, `call_indirect (type $t${callee})`),
        () => [...masked(255, 1), ...masked(255, 1), ...masked(127, 1), pick(["memory.fill", "memory.copy"])],
        () => [
          ...masked(255, 1),
          "i32.const 1",
          ...masked(15, 1),
          "memory.init 1",
          ...(below(6) ? [] : ["data.drop 1"]),
        ],
        () => [...(below(3) ? ["memory.size"] : [...masked(1, 1), "memory.grow"]), pick(["drop", "global.set 0"])],
        () => [...values([...labels[label], "i32"], 2), `br_if ${label}`, ...keep(labels[label])],
        () =>
          pick([
            () => [...values(labels[label], 2), `br ${label}`],
            () => [...values(labels[label], 2), ...masked(3, 2), `br_table ${times(1 + below(4), () => pick(alike))}`],
            () => (below(8) ? [...values(self.results, 2), "return"] : ["unreachable"]),
          ])(),
      ];
      const countDown = [
        "global.get $turns",
        "i32.const 1",
        "i32.add",
        "global.set $turns",
        "global.get $turns",
        "i32.const 3",
        "i32.and",
      ];
      const nested = [
        () => [...values(takes, 2), `block ${signature}`, ...body(gives), "end", ...keep(gives)],
        () => [
          ...values([...takes, "i32"], 2),
          `if ${signature}`,
          ...body(gives),
          "else",
          ...body(gives),
          "end",
          ...keep(gives),
        ],
        () => [...value("i32", 2), "if", ...statements([[], ...labels], depth), "end"],
        () => [
          ...[...values(takes, 2), `loop ${signature}`, ...body(takes)],
          ...[...values(takes, 1), ...countDown, "br_if 0", ...keep(takes), "end", ...keep(gives)],
        ],
      ];
      return pick(depth > 0 && below(2) ? nested : simple)();
    };
    self.code = [...statements([self.results], 4), ...statements([self.results], 3), ...values(self.results, 3)];
  });
  return { functions, hasStart: below(2) === 1 };
}

const add = (amount) => `(global.set $fuel (i32.add (global.get $fuel) ${amount}))`;

/** An instruction that counts itself as it runs, by the page's prices, and whose NaN is the page's. */
function counting(instruction) {
  const price = add(`(i32.const ${priceOf(instruction)})`);
  if (instruction === "memory.grow") return `${price} call $grow`;
  if (/^memory\.(fill|copy|init)/.test(instruction)) return `${price} call $bulk ${instruction}`;
  return `${price} ${instruction} ${MAKES_NAN.test(instruction) ? `call $${instruction.slice(0, 3)}` : ""}`;
}

const COUNTERS = `
  (global $fuel (export "fuel") (mut i32) (i32.const 8192)) (global $sawNaN (export "sawNaN") (mut i32) (i32.const 0))
  (func $bulk (param i32) (result i32) ${add("(i32.shr_u (local.get 0) (i32.const 3))")} local.get 0)
  (func $grow (param i32) (result i32) (local i32) (local.set 1 (memory.grow (local.get 0)))
    (if (i32.ge_s (local.get 1) (i32.const 0)) (then ${add("(i32.mul (local.get 0) (i32.const 8192))")})) local.get 1)
  ${FLOATS.map(
    (t) => `(func $${t} (param ${t}) (result ${t}) (if (result ${t}) (${t}.eq (local.get 0) (local.get 0))
      (then local.get 0) (else (global.set $sawNaN (i32.const 1)) ${t}.const nan)))`,
  ).join(" ")}`;

/** A program's text. Its start function is exported too, since a trap there would leave no instance to look at. */
export function textOf({ functions, hasStart }, { counts = false, starts = true } = {}) {
  const types = functions.map(
    ({ params, results }, i) => `(type $t${i} (func (param ${params.join(" ")}) (result ${results.join(" ")})))`,
  );
  const bodies = functions.map(({ params, code }, i) => {
    const lines = counts ? [add(`(i32.const ${params.length + TYPES.length})`), ...code.map(counting)] : code;
    return `(func (type $t${i}) (local ${TYPES.join(" ")}) ${lines.join("\n")})`;
  });
  return `(module ${types.join(" ")} (memory (export "memory") 1 3) (table 6 funcref) (elem (i32.const 0) 0 1 2 3 4)
    ${TYPES.map((type) => `(global (mut ${type}) (${type}.const 5))`).join(" ")} (global $turns (mut i32) (i32.const 0))
    ${bodies.join("\n")} ${counts ? COUNTERS : ""}
    (export "run" (func 0)) (export "start" (func 1)) ${hasStart && starts ? "(start 1)" : ""}
    (data (i32.const 3) "${"Some bytes, \\ff\\ff\\80\\01".repeat(20)}") (data "a passive segment"))`;
}

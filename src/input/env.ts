import { statSync } from "node:fs";
import { parse } from "dotenv";
import { UserError } from "../errors";
import { readTextFile } from "./files";

export type Env = Record<string, string | undefined>;

/** The start of a line that sets a variable, up to the end of its name. */
const ASSIGNMENT = /^\s*(export\s+)?[\w.-]+(?=\s*=|:\s)/;
const LINE_TAG = /--line-(\d+)-of-the-file/g;

/**
 * Adds the variables of a `.env` file, if there is one. Those that `env` has already win. Of two lines for one name the
 * last wins, unless it is empty.
 * @returns A warning for each line that another overrides.
 */
export function loadEnvFile(path: string, env: Env): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return [];
  // Joined files have a byte-order mark in the middle, and pasted text has no-break spaces.
  const text = readTextFile(path).replace(/[\ufeff\u200b]/g, "");
  const lines = text.replaceAll("\u00a0", " ").split(/\r\n?|\n/);
  // dotenv keeps only a name's last value, so each name is made unique. The tag is taken out of a value that spans lines.
  const tagged = lines.map((line, i) => line.replace(ASSIGNMENT, `$&--line-${i + 1}-of-the-file`));
  const found = new Map<string, { value: string; line?: string }>();
  const warnings: string[] = [];
  for (const [taggedName, taggedValue] of Object.entries(parse(tagged.join("\n")))) {
    const [[name, line], value] = [taggedName.split(LINE_TAG), taggedValue.replace(LINE_TAG, "")];
    const earlier = found.get(name);
    if (earlier?.value.trim()) {
      if (value.trim() === "") continue;
      warnings.push(`.env sets ${name} on line ${earlier.line} and on line ${line}. The last counts: delete one.`);
    }
    found.set(name, { value, line });
  }
  for (const [name, { value }] of found) env[name] ??= value;
  return warnings;
}

/** A variable's value, without the spaces and quotes that a shell or a container may leave. Empty is unset. */
export function variable(env: Env, name: string): string | undefined {
  const value = env[name]?.trim().replace(/^["'\u2018\u201c](.*)["'\u2019\u201d]$/s, "$1");
  return value?.trim() || undefined;
}

/** One kind of value. `parse` throws, or returns nothing, if the text is not of that kind. */
export interface Kind<T> {
  /** What completes "X is not …". */
  description: string;
  parse: (text: string) => T | undefined;
}

/** A variable that is unset or malformed. The value is never shown: it may be a secret, or one in the wrong place. */
export class VariableError extends UserError {
  constructor(
    readonly variable: string,
    readonly unset: boolean,
    description: string,
  ) {
    super(
      unset ? `${variable} is not set.` : `${variable} is not ${description}.`,
      unset ? `Set it to ${description}, in .env or the environment.` : "Mend it in .env or the environment.",
    );
  }
}

/** A variable's value, or the error to throw once a task needs it. */
export function readVariable<T>(env: Env, name: string, kind: Kind<T>): T | VariableError {
  const text = variable(env, name);
  return text === undefined ? new VariableError(name, true, kind.description) : parseVariable(name, text, kind);
}

export function parseVariable<T>(name: string, text: string, { description, parse }: Kind<T>): T | VariableError {
  try {
    return parse(text) ?? new VariableError(name, false, description);
  } catch {
    return new VariableError(name, false, description);
  }
}

// What the page keeps in the browser. A key has its format's version, and what is missing or malformed is done without.
import type { z } from "zod";

/** The first outlasts the tab, and all tabs share it. */
type Area = "localStorage" | "sessionStorage";

export interface Slot<T> {
  read(): T | undefined;
  write(value: T): void;
}

/** @param scope Sites on one IPFS gateway share their storage, and differ in their paths. */
export function slot<T>(area: Area, format: string, schema: z.ZodType<T>, scope = location.pathname): Slot<T> {
  const key = `processor-endpoint ${format} ${scope}`;
  return {
    read() {
      try {
        return schema.parse(JSON.parse(window[area].getItem(key) ?? ""));
      } catch {
        return undefined;
      }
    },
    write(value) {
      try {
        window[area].setItem(key, JSON.stringify(schema.parse(value) ?? null));
      } catch {
        // It then lasts only until a reload.
      }
    },
  };
}

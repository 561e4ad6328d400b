// These run as the config loads, on settings that are not validated yet. What is malformed passes through unchanged.

export type Tree = Record<string, unknown>;

export const isTree = (value: unknown): value is Tree =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Error);

export const treeOf = (value: unknown): Tree => (isTree(value) ? value : {});

/** A copy of `base` with `changes`, key by key. A list is replaced whole, and so are DVNs, which count only together. */
export function merge(base: unknown, changes: unknown): unknown {
  if (changes === undefined) return isTree(base) ? merge({}, base) : base;
  if (!isTree(changes)) return changes;
  const keys = new Set([...Object.keys(treeOf(base)), ...Object.keys(changes)]);
  const merged = (key: string): unknown =>
    key === "dvns" ? (changes[key] ?? treeOf(base)[key]) : merge(treeOf(base)[key], changes[key]);
  return Object.fromEntries([...keys].map((key) => [key, merged(key)]));
}

/** The keys that each part of the settings cannot do without. */
const WHOLE = {
  layerZero: ["eid", "endpoint"],
  zeta: ["network", "gateway"],
  zetaChain: ["gateway", "systemContract", "uniswapRouter"],
  governance: ["holders", "upgradeDelay"],
};

/** Whether settings describe a network by themselves: they name a hub or a part, and each part is complete. */
export function isWhole(value: unknown): boolean {
  const settings = treeOf(value);
  const parts = Object.entries(WHOLE).filter(([part]) => settings[part] !== undefined);
  return (
    (parts.length > 0 || typeof settings.hub === "string") &&
    parts.every(([part, keys]) => keys.every((key) => treeOf(settings[part])[key] !== undefined))
  );
}

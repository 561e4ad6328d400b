/** A part of the source that a finding names, in Slither's JSON. */
interface Element {
  type: string;
  name: string;
  source_mapping: { filename_relative: string };
  type_specific_fields?: { parent?: Element };
}

export interface Finding {
  check: string;
  description: string;
  elements: Element[];
}

export interface Reason {
  detector: string;
  /** Where it is found, once for each finding, so that a second one in the same function needs a look too. */
  places: string[];
  reason: string;
}

/** Such as `TokenCustody._deposit`. Unlike a line's number, it outlasts other changes. */
function placeOf({ type, name, type_specific_fields: { parent } = {} }: Element): string {
  if (parent === undefined) return name;
  return type === "node" ? placeOf(parent) : `${placeOf(parent)}.${name}`;
}

/** A fault is a finding in the project's own contracts with no reason, or a reason with no finding. */
export function compare(findings: Finding[], reasons: Reason[]): { accepted: number; faults: string[] } {
  const unused = reasons.flatMap(({ detector, places }) => places.map((place) => `${detector} at ${place}`));
  const [listed, faults] = [unused.length, [] as string[]];
  for (const { check, description, elements } of findings) {
    const own = elements.find(({ source_mapping }) => source_mapping.filename_relative.startsWith("contracts/"));
    if (own === undefined) continue;
    const key = `${check} at ${placeOf(own)}`;
    if (unused.includes(key)) unused.splice(unused.indexOf(key), 1);
    else faults.push(`Mend ${key}, or give its reason:\n${description}`);
  }
  const stale = unused.map((key) => `Slither no longer finds ${key}. Remove it from the reasons.`);
  return { accepted: listed - unused.length, faults: [...faults, ...stale] };
}

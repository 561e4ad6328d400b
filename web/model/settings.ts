// What the first form holds, and where that came from.
import { z } from "zod";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { quoted } from "../../src/input/text";
import { isWebAddress, parseApplicationId, parseCount } from "../../src/input/values";
import type { Preset } from "../../src/operations/page/preset";
import { slot } from "./storage";

const FIELD = z.enum(["endpoint", "app", "rpc", "service", "chainId", "startBlock"]);

/** As typed. An empty one is left out. */
export type Typed = Record<z.infer<typeof FIELD>, string>;

export interface Settings {
  endpoint: string;
  applicationId: bigint;
  rpc?: string;
  service?: string;
  chainId?: bigint;
  startBlock: number;
}

/** A link cannot name a node, which could then lie about everything. */
const LINKED = {
  endpoint: "endpoint",
  app: "application",
  service: "service",
  chainId: "chain",
  startBlock: "first block",
};
const LINKED_NAMES = Object.keys(LINKED) as (keyof typeof LINKED)[];
const MAX_LINKED_LENGTH = 200;

/** Only for this tab: an RPC address may hold a key, and other sites may share the origin. */
export const keptSettings = slot("sessionStorage", "settings 1", z.partialRecord(FIELD, z.string()));

export const linked = (): Partial<Typed> => {
  const query = new URLSearchParams(location.search);
  const pairs = LINKED_NAMES.map((name) => [name, query.get(name)?.slice(0, MAX_LINKED_LENGTH).trim()] as const);
  // An empty one would clear a field, such as the chain's, with nothing to show for it.
  return Object.fromEntries(pairs.filter(([, text]) => text));
};

/** The host's word comes first, so that nothing kept from a link can stand in for it. */
export function usual(preset: Preset): Typed {
  const kept = keptSettings.read() ?? {};
  const { endpoint = "", chainId = "", startBlock = "", rpc = "", services = {} } = preset;
  const own = { endpoint, chainId, startBlock, rpc, app: "1", service: services[1] ?? "" };
  return endpoint === "" || kept.endpoint === endpoint ? { ...own, ...kept, rpc: kept.rpc || rpc } : own;
}

/** A link to another endpoint or application takes over nothing that was said of the usual one. */
export function withLink(typed: Typed, link: Partial<Typed>, { services = {} }: Preset): Typed {
  const isSame = (link.endpoint ?? typed.endpoint).toLowerCase() === typed.endpoint.toLowerCase();
  if (!isSame) return { ...typed, app: "1", service: "", chainId: "", startBlock: "", ...link };
  const isOther = link.app !== undefined && link.app !== typed.app;
  return { ...typed, ...(isOther && { service: services[link.app as string] ?? "" }), ...link };
}

/** What is in use only because a link said so, in words. */
export function suggestionsIn(typed: Typed, link: Partial<Typed>, known: Typed): string[] {
  const isLike = (text: string, other?: string): boolean => text.trim().toLowerCase() === other?.trim().toLowerCase();
  return (
    LINKED_NAMES.filter((name) => isLike(typed[name], link[name]))
      // In another case, a path may be somebody else's.
      .filter((name) => (name === "endpoint" ? !isLike(typed[name], known[name]) : link[name] !== known[name]))
      .map((name) => `the ${LINKED[name]} ${quoted(typed[name].trim())}`)
  );
}

export function parseSettings(typed: Typed): Settings {
  const given = <T>(text: string, parse: (text: string) => T): T | undefined =>
    text.trim() === "" ? undefined : parse(text.trim());
  if (typed.endpoint.trim() === "") {
    throw new UserError("The endpoint's address is missing.", "The application's team publishes it.");
  }
  return {
    endpoint: parseAddress(typed.endpoint),
    applicationId: parseApplicationId(typed.app),
    rpc: given(typed.rpc, (text) => webAddress(text, "RPC address")),
    service: given(typed.service, (text) => webAddress(text, "service's address")),
    chainId: given(typed.chainId, (text) => BigInt(parseCount(text, "chain id"))),
    startBlock: given(typed.startBlock, (text) => parseCount(text, "block number", { least: 0 })) ?? 0,
  };
}

/** The text is not repeated, since it may hold a key. */
function webAddress(text: string, what: string): string {
  if (isWebAddress(text)) return text;
  throw new UserError(`The ${what} is not a web address.`, "Give one that starts with http:// or https://.");
}

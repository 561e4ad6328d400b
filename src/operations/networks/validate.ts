import { z } from "zod";
import { UserError } from "../../errors";
import { ROLES } from "../deploy/roles";
import type { NetworkSettings } from "../deploy/settings";
import { address, whole } from "../wiring/layerzero/config";

/** A network of the resolved Hardhat config. */
export interface ConfiguredNetwork {
  url?: string;
  chainId?: number;
  processorEndpoint?: NetworkSettings;
}

const id = z.int().min(1);
const eid = z.uint32().min(1);
const oft = { contractName: z.string().optional(), address: z.string().optional() };

/** What `wire` needs to derive a network's pathways. */
const PATHWAY_KEYS = ["sendLibrary", "receiveLibrary", "executor", "dvns"] as const;

const layerZero = z
  .strictObject({
    eid,
    endpoint: address,
    sendLibrary: address.optional(),
    receiveLibrary: address.optional(),
    executor: address.optional(),
    dvns: z
      .record(z.string(), address)
      .refine((dvns) => new Set(Object.values(dvns)).size >= 2, "Expected two or more different DVNs.")
      .optional(),
    confirmations: id.max(0xffff).optional(),
    read: z.strictObject({ channelId: eid, library: address, dvns: z.array(address).min(2) }).optional(),
    ofts: z
      .array(
        z.strictObject({
          hub: z.strictObject(oft),
          remotes: z.array(z.strictObject({ eid, ...oft })).optional(),
          trusted: z.boolean(),
          limit: whole(128n),
          window: z.uint32().min(1),
          ifDeployed: z.boolean().optional(),
        }),
      )
      .optional(),
    owner: address.optional(),
    delegate: address.optional(),
    reader: z.boolean().optional(),
    contracts: z.record(z.string(), address.optional()).optional(),
  })
  .superRefine((settings, context) => {
    if (![...PATHWAY_KEYS, "confirmations", "read", "ofts"].some((key) => key in settings)) return;
    for (const key of PATHWAY_KEYS) {
      if (settings[key] === undefined) context.addIssue({ code: "custom", path: [key], message: "It is missing." });
    }
  });

const schema = z.strictObject({
  hub: z.string().optional(),
  coin: z
    .string()
    .regex(/^[a-z][a-z\d]{0,15}$/i, "Expected a symbol, such as BNB.")
    .optional(),
  fallbackUrls: z
    .array(z.string().regex(/^https?:\/\//i, "Expected an address that starts with https:// or http://."))
    .optional(),
  blocksOnDemand: z.boolean().optional(),
  pollMs: z.int().min(2).max(60_000).optional(),
  services: z.record(z.string().regex(/^\d+$/), z.string()).optional(),
  layerZero: layerZero.optional(),
  zeta: z.strictObject({ network: z.string(), gateway: address }).optional(),
  zetaChain: z
    .strictObject({
      gateway: address,
      systemContract: address,
      uniswapRouter: address,
      hubChainId: id.optional(),
      bitcoin: z.strictObject({ chainId: id, depositAddress: z.string() }).optional(),
      solana: z.strictObject({ chainId: id }).optional(),
    })
    .optional(),
  governance: z
    .strictObject({
      holders: z.strictObject(Object.fromEntries(Object.keys(ROLES).map((role) => [role, address]))),
      upgradeDelay: z.uint32(),
    })
    .optional(),
});

/** @param key Its path under the network, such as `processorEndpoint.hub`. */
export const settingError = (network: string, key: string, problem: string): UserError =>
  new UserError(
    `networks.${network}.${key}: ${problem}`,
    "Mend it in the Hardhat config. docs/operators/networks.md lists the keys.",
  );

/** One network's settings. Of the others it reads only what this one refers to, or clashes with. */
export function validSettings(networks: Record<string, ConfiguredNetwork>, name: string): NetworkSettings {
  const { processorEndpoint: settings = {}, chainId } = networks[name];
  const refuse = (path: PropertyKey[], problem: string): UserError =>
    settingError(name, ["processorEndpoint", ...path].join("."), problem);

  const { error } = schema.safeParse(settings, {
    error: ({ input }) => (input === undefined ? "It is missing." : undefined),
  });
  // A misspelt key is also a missing one, and the spelling is the cause.
  const unknown = error?.issues.find((issue) => issue.code === "unrecognized_keys");
  if (unknown) throw refuse([...unknown.path, unknown.keys[0]], "There is no such key.");
  if (error) throw refuse(error.issues[0].path, error.issues[0].message);

  const { hub, layerZero, zeta, zetaChain } = settings;
  if (zeta && !Object.hasOwn(networks, zeta.network))
    throw refuse(["zeta", "network"], `There is no network ${zeta.network}.`);
  if (zeta && zetaChain) throw refuse(["zeta"], "It is for a connected chain, and this network has zetaChain.");
  if (hub === undefined) return settings;
  if (!Object.hasOwn(networks, hub)) throw refuse(["hub"], `There is no network ${hub}.`);
  if (networks[hub].processorEndpoint?.hub !== undefined)
    throw refuse(["hub"], `${hub} names a hub itself, so it is not one.`);
  if (layerZero?.ofts) throw refuse(["layerZero", "ofts"], `OFTs are listed on the hub, ${hub}.`);
  const hubChainId = networks[hub].chainId;
  if (hubChainId !== undefined && (zetaChain?.hubChainId ?? hubChainId) !== hubChainId)
    throw refuse(["zetaChain", "hubChainId"], `The chain id of ${hub} is ${hubChainId}.`);

  for (const [other, { url, chainId: otherChainId, processorEndpoint: theirs }] of Object.entries(networks)) {
    // A project may have its own network for the chain of a built-in one that it does not use.
    if (other === name || (other !== hub && (theirs?.hub !== hub || url === ""))) continue;
    const clash = `${other} has it too, and the two share a hub.`;
    if (chainId !== undefined && chainId === otherChainId) throw settingError(name, "chainId", clash);
    if (layerZero && layerZero.eid === theirs?.layerZero?.eid) throw refuse(["layerZero", "eid"], clash);
  }
  return settings;
}

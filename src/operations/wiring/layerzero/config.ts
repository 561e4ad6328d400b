import { ExecutorOptionType } from "@layerzerolabs/lz-v2-utilities";
import { ZeroAddress } from "ethers";
import { z } from "zod";
import { UserError, messageOf } from "../../../errors";
import { parseAddress } from "../../../input/addresses";

export const address = z.string().transform((text, context) => {
  try {
    const parsed = parseAddress(text);
    if (parsed !== ZeroAddress) return parsed;
    context.addIssue("The zero address is not allowed.");
  } catch (error) {
    context.addIssue(messageOf(error));
  }
  return z.NEVER;
});

export const whole = (bits: bigint): z.ZodType<bigint, bigint | number | string> =>
  z
    .union([z.bigint(), z.int(), z.string().regex(/^\d+$/)])
    .transform((value) => BigInt(value))
    .refine((value) => value >= 0n && value < 1n << bits, `Expected a number that fits ${bits} unsigned bits.`);

const eid = z.uint32().min(1);

const dvnList = z
  .array(address)
  .refine((dvns) => new Set(dvns).size === dvns.length, "A DVN is listed twice.")
  .transform((dvns) => dvns.sort((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1)));

const dvns = z
  .strictObject({
    requiredDVNs: dvnList,
    optionalDVNs: dvnList.default([]),
    optionalDVNThreshold: z.int().min(0).default(0),
  })
  .refine(({ requiredDVNs, optionalDVNs }) => requiredDVNs.length + optionalDVNs.length > 0, "No DVN is named.")
  .refine(
    ({ optionalDVNs: { length }, optionalDVNThreshold: threshold }) =>
      threshold <= length && (threshold > 0 || length === 0),
    "optionalDVNThreshold must be from 1 to the number of optional DVNs, or 0 if there are none.",
  );

const ulnConfig = dvns.safeExtend({ confirmations: whole(63n) });

const option = { msgType: z.int().min(0).max(0xffff) };
const execution = { ...option, gas: whole(128n), value: whole(128n).default(0n) };
const enforcedOption = z.discriminatedUnion("optionType", [
  z.strictObject({ ...execution, optionType: z.literal(ExecutorOptionType.LZ_RECEIVE) }),
  z.strictObject({ ...execution, optionType: z.literal(ExecutorOptionType.COMPOSE), index: z.int().min(0) }),
  z.strictObject({ ...execution, optionType: z.literal(ExecutorOptionType.LZ_READ), size: whole(32n) }),
  z.strictObject({ ...option, optionType: z.literal(ExecutorOptionType.ORDERED) }),
  z.strictObject({
    ...option,
    optionType: z.literal(ExecutorOptionType.NATIVE_DROP),
    amount: whole(128n),
    receiver: z.string(),
  }),
]);

const point = z
  .object({ eid, contractName: z.string().optional(), address: z.string().optional() })
  .refine((each) => (each.contractName ?? each.address) !== undefined, "Give a contractName or an address.");

// Strict, since a misspelt key would silently leave a setting at LayerZero's default.
const contractConfig = z.strictObject({
  owner: address.optional(),
  delegate: address.optional(),
  readChannelConfigs: z
    .array(
      z.strictObject({
        channelId: eid,
        active: z.boolean().default(true),
        readLibrary: address,
        ulnConfig: dvns.safeExtend({ executor: address }),
        enforcedOptions: z.array(enforcedOption).default([]),
      }),
    )
    .default([]),
  ofts: z
    .array(
      z.strictObject({
        oft: point,
        trusted: z.boolean(),
        limit: whole(128n),
        window: z.uint32().min(1),
        ifDeployed: z.boolean().optional(),
      }),
    )
    .default([]),
  endpoints: z.array(z.strictObject({ endpoint: point, confirmations: z.int().min(0).max(0xffff) })).default([]),
});

const connectionConfig = z
  .strictObject({
    sendLibrary: address.optional(),
    sendConfig: z
      .strictObject({
        executorConfig: z.strictObject({ executor: address, maxMessageSize: z.uint32().min(1) }),
        ulnConfig,
      })
      .optional(),
    receiveLibraryConfig: z.strictObject({ receiveLibrary: address, gracePeriod: whole(64n).default(0n) }).optional(),
    receiveConfig: z.strictObject({ ulnConfig }).optional(),
    enforcedOptions: z.array(enforcedOption).default([]),
  })
  .refine((each) => !each.sendLibrary === !each.sendConfig, "sendLibrary and sendConfig go together.")
  .refine(
    (each) => !each.receiveLibraryConfig === !each.receiveConfig,
    "receiveLibraryConfig and receiveConfig go together.",
  );

// An entry's `config` is read only on the networks being wired: another chain's addresses need not be EVM ones.
const graph = z.object({
  formatVersion: z.literal(1).default(1),
  contracts: z.array(z.object({ contract: point, config: z.unknown().optional() })),
  connections: z.array(z.object({ from: point, to: point, config: z.unknown().optional() })),
  /** Each DVN operator's address by endpoint id, which tells whether two sides name the same operators. */
  dvns: z.record(z.string(), z.record(z.string(), z.string())).default({}),
});

export type Point = z.output<typeof point>;
export type EnforcedOption = z.output<typeof enforcedOption>;
export type ContractConfig = z.output<typeof contractConfig>;
export type ConnectionConfig = z.output<typeof connectionConfig>;
export type Graph = z.output<typeof graph>;

/** What `layerzero.config.ts` exports. */
export interface LayerZeroConfig {
  formatVersion?: 1;
  contracts: { contract: Point; config?: z.input<typeof contractConfig> }[];
  connections: { from: Point; to: Point; config: z.input<typeof connectionConfig> }[];
  dvns?: Record<string, Record<number, string>>;
}

export const configError = (problem: string): UserError =>
  new UserError(`The LayerZero config is invalid: ${problem}`, "Mend it; docs/operators/wiring.md gives its shape.");

function parse<T>(schema: z.ZodType<T>, value: unknown, place: string[]): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw configError(`${[...place, ...path].join(".") || "its default export"}: ${message}`);
}

export const parseGraph = (value: unknown): Graph => parse(graph, value, []);

export const parseContractConfig = (value: unknown, index: number): ContractConfig =>
  parse(contractConfig, value ?? {}, [`contracts.${index}.config`]);

export const parseConnectionConfig = (value: unknown, index: number): ConnectionConfig =>
  parse(connectionConfig, value ?? {}, [`connections.${index}.config`]);

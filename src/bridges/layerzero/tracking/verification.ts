import { Contract, Interface, type TransactionRequest, ZeroHash, keccak256 } from "ethers";
import { type LayerZeroChain, endpointOf, scan } from "./chains";
import { type Message, headerOf, payloadHashOf, receiverOf } from "./messages";
import { HINT_PAGES } from "./search";

/** What the receiver's DVNs have said of a message. */
export interface Verification {
  verifiedBy: string[];
  awaited: string[];
  /** Once enough have signed: the call, open to anyone, that commits it. */
  commit?: TransactionRequest;
}

interface DvnConfig {
  confirmations?: bigint;
  threshold: bigint;
  required: string[];
  optional: string[];
}

const DVNS = "uint8, uint8, uint8 threshold, address[] required, address[] optional";
const RECEIVE_LIBRARY = new Interface([
  `function getUlnConfig(address, uint32) view returns ((uint64 confirmations, ${DVNS}))`,
  "function hashLookup(bytes32 header, bytes32 payloadHash, address dvn) view returns (bool, uint64)",
  "function commitVerification(bytes header, bytes32 payloadHash)",
  "event PayloadVerified(address dvn, bytes header, uint256 confirmations, bytes32 payloadHash)",
]);
const READ_LIBRARY = new Interface([
  `function getReadLibConfig(address, uint32) view returns ((address executor, ${DVNS}))`,
  "function hashLookup(bytes32 header, bytes32 commandHash, address dvn) view returns (bytes32)",
  "function commitVerification(bytes header, bytes32 commandHash, bytes32 payloadHash)",
  "event PayloadVerified(address dvn, bytes header, bytes32 commandHash, bytes32 payloadHash)",
]);

/**
 * Anyone can sign in the library: only the receiver's DVNs count. Its storage tells who has, until a commit wipes it.
 * @param committedBy For a message that was committed: the block up to which to read the logs instead.
 */
export async function verificationOf(
  chain: LayerZeroChain,
  message: Message,
  committedBy?: number,
): Promise<Verification> {
  const { guid, body, commandHash, srcEid } = message;
  const [address] = await endpointOf(chain).getReceiveLibrary(receiverOf(message), srcEid);
  const abi = commandHash ? READ_LIBRARY : RECEIVE_LIBRARY;
  const library = new Contract(address, abi, chain.provider);
  const getConfig = library[commandHash ? "getReadLibConfig" : "getUlnConfig"];
  const {
    confirmations = 0n,
    threshold,
    required,
    optional,
  } = (await getConfig(receiverOf(message), srcEid)) as DvnConfig;
  const [dvns, header] = [[...required, ...optional], headerOf(message)];

  const signed = new Map<string, string>();
  let payloadHash = body === undefined ? undefined : payloadHashOf(guid, body);
  const sign = (dvn: string, hash: string): void => {
    payloadHash ??= hash;
    if (!signed.has(dvn)) signed.set(dvn, hash);
  };
  const agrees = (dvn: string): boolean => signed.has(dvn) && signed.get(dvn) === payloadHash;
  const missing = (): string[] =>
    (optional.filter(agrees).length >= threshold ? required : dvns).filter((dvn) => !agrees(dvn));

  // Without a body, only a log can tell under which hash the signatures are stored.
  if (committedBy !== undefined || (commandHash ?? payloadHash) === undefined) {
    const range = { fromBlock: 0, toBlock: committedBy, newestFirst: true, pages: HINT_PAGES };
    for await (const { args } of scan(chain, { names: ["PayloadVerified"], contract: { address, abi }, ...range })) {
      const valid = commandHash ? args.commandHash === commandHash : (args.confirmations as bigint) >= confirmations;
      if (!valid || args.header !== header || !dvns.includes(args.dvn as string)) continue;
      sign(args.dvn as string, args.payloadHash as string);
      if (committedBy === undefined || missing().length === 0) break;
    }
  }
  const key = commandHash ?? payloadHash;
  if (committedBy === undefined && key !== undefined) {
    signed.clear();
    for (const dvn of dvns) {
      const stored = (await library.hashLookup(keccak256(header), key, dvn)) as string | [boolean, bigint];
      if (typeof stored !== "string") {
        if (stored[0] && stored[1] >= confirmations) sign(dvn, key);
      } else if (stored !== ZeroHash) sign(dvn, stored);
    }
  }
  const [verifiedBy, awaited] = [dvns.filter(agrees), missing()];
  if (awaited.length > 0 || verifiedBy.length === 0) return { verifiedBy, awaited };

  const args = commandHash ? [header, commandHash, payloadHash] : [header, payloadHash];
  return { verifiedBy, awaited, commit: { to: address, data: abi.encodeFunctionData("commitVerification", args) } };
}

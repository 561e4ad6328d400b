import { Contract, Interface, type TransactionRequest } from "ethers";
import { type LayerZeroChain, endpointOf, scan } from "./chains";
import { type Message, headerOf, payloadHashOf, receiverOf } from "./messages";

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
  "function commitVerification(bytes header, bytes32 payloadHash)",
  "event PayloadVerified(address dvn, bytes header, uint256 confirmations, bytes32 payloadHash)",
]);
const READ_LIBRARY = new Interface([
  `function getReadLibConfig(address, uint32) view returns ((address executor, ${DVNS}))`,
  "function commitVerification(bytes header, bytes32 commandHash, bytes32 payloadHash)",
  "event PayloadVerified(address dvn, bytes header, bytes32 commandHash, bytes32 payloadHash)",
]);

/** Reads the library's logs, since a commit wipes its storage. Anyone can sign there: only the receiver's DVNs count. */
export async function verificationOf(
  chain: LayerZeroChain,
  message: Message,
  range: { fromBlock: number; toBlock?: number },
): Promise<Verification> {
  const { guid, body, commandHash, srcEid } = message;
  const [address] = await endpointOf(chain).getReceiveLibrary(receiverOf(message), srcEid);
  const abi = commandHash ? READ_LIBRARY : RECEIVE_LIBRARY;
  const getConfig = new Contract(address, abi, chain.provider)[commandHash ? "getReadLibConfig" : "getUlnConfig"];
  const {
    confirmations = 0n,
    threshold,
    required,
    optional,
  } = (await getConfig(receiverOf(message), srcEid)) as DvnConfig;
  const [dvns, header] = [[...required, ...optional], headerOf(message)];

  const signed = new Map<string, string>();
  for await (const { args } of scan(chain, { names: ["PayloadVerified"], contract: { address, abi }, ...range })) {
    const valid = commandHash ? args.commandHash === commandHash : (args.confirmations as bigint) >= confirmations;
    if (valid && args.header === header && dvns.includes(args.dvn as string))
      signed.set(args.dvn as string, args.payloadHash as string);
  }
  const payloadHash = body === undefined ? [...signed.values()].at(0) : payloadHashOf(guid, body);
  const agrees = (dvn: string): boolean => signed.has(dvn) && signed.get(dvn) === payloadHash;
  const verifiedBy = dvns.filter(agrees);
  const quorum = optional.filter(agrees).length >= threshold;
  const awaited = (quorum ? required : dvns).filter((dvn) => !agrees(dvn));
  if (awaited.length > 0 || verifiedBy.length === 0) return { verifiedBy, awaited };

  const args = commandHash ? [header, commandHash, payloadHash] : [header, payloadHash];
  return { verifiedBy, awaited, commit: { to: address, data: abi.encodeFunctionData("commitVerification", args) } };
}

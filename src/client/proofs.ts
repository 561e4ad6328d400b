// A transaction's status does not show that a call worked. The endpoint's own event about that very call does.
import { Interface, type Log, type Result, type TransactionRequest, getAddress } from "ethers";
import { requestId } from "../protocol/typed-data";
import type { Request } from "../protocol/types";
import { ICommittee__factory, ProcessorEndpoint__factory } from "../typechain";

type Fields = Record<string, unknown>;

const refunded = ({ request }: Fields): [string, Fields] => [
  "RequestRefunded",
  { requestId: requestId(request as Request) },
];

/** By function: its event. Each field that has a parameter's name must have its value, and so must those given here. */
const EVENTS: Partial<Record<string, (parameters: Fields, from: string) => [event: string, Fields?]>> = {
  submitRequest: (_, sender) => ["RequestSubmitted", { sender }],
  submitRequestWithPermit: (_, sender) => ["RequestSubmitted", { sender }],
  submitSponsoredRequest: ({ sponsored }, feePayer) => ["RequestSubmitted", { ...(sponsored as Fields), feePayer }],
  cancel: refunded,
  refund: refunded,
  freeze: () => ["Frozen"],
  freezeStalled: ({ request }) => ["Frozen", request as Fields],
  freezeOverdue: ({ request }) => ["Frozen", request as Fields],
  exit: () => ["Exited"],
  claim: () => ["Claimed"],
  claimTo: (_, payee) => ["Claimed", { payee }],
  registerApplication: () => ["ApplicationRegistered"],
  setSigner: () => ["SignerSet"],
  setFees: ({ newMinFee }) => ["FeesSet", { minFee: newMinFee }],
  proposeOwner: () => ["OwnerProposed"],
  acceptOwner: (_, owner) => ["OwnerSet", { owner }],
  setTokenAllowed: () => ["TokenAllowedSet"],
  setDepositsPaused: () => ["DepositsPausedSet"],
  recoverSurplus: () => ["SurplusRecovered"],
};

const abi = ProcessorEndpoint__factory.createInterface();
const committee = ICommittee__factory.createInterface();
const freezing = new Interface([committee.getFunction("freeze"), committee.getFunction("freezeOverdue")]);

/** What knows the event of a call to the endpoint, or of a freeze through a committee. For any other transaction it is `undefined`. */
export function proofOf(
  endpoint: string,
  { to, data }: TransactionRequest,
  from: string,
): ((log: Log) => boolean) | undefined {
  const address = getAddress(endpoint);
  const isDirect = typeof to === "string" && getAddress(to) === address;
  const call = (isDirect ? abi : freezing).parseTransaction({ data: data ?? "0x" });
  const eventOf = call && EVENTS[call.name];
  if (!eventOf) return undefined;
  const parameters: Fields = {};
  for (const [i, input] of call.fragment.inputs.entries())
    parameters[input.name] = input.isTuple() ? (call.args[i] as Result).toObject() : call.args[i];
  const [name, more] = eventOf(parameters, getAddress(from));
  const wanted = { ...parameters, ...more };

  return (log) => {
    const event = log.address === address ? abi.parseLog(log) : null;
    if (event?.name !== name) return false;
    return Object.entries(event.args.toObject()).every(
      ([field, value]) => !(field in wanted) || wanted[field] === value,
    );
  };
}

// What a committee's proposal would do, in words. A call that is not understood exactly is said to be unknown.
import { type Interface, type TransactionDescription, ZeroAddress, dataLength, getAddress } from "ethers";
import type { Committee, Proposal, ProposedCall } from "../chain/committee";
import { formatAmount } from "../input/amounts";
import { formatDuration, formatTime } from "../input/values";
import { decodeAuthority } from "../protocol/sealed/payload";
import { ETH } from "../protocol/types";
import { RETRACTION, decodeAnnouncement } from "../protocol/upgrade";
import { ICommittee__factory } from "../typechain";
import { FEW_PAGES } from "./history/reader";
import type { HubConnection } from "./hub";
import { ledgerActionOf } from "./ledger-payload";

/** How a front end writes a moment and a length of time. */
export interface Formats {
  time: (timestamp: bigint) => string;
  duration: (seconds: bigint) => string;
}

export interface ProposalInWords extends Proposal {
  /** For each call, what completes "It would …". */
  actions: string[];
  /** When it can be executed, and who has objected. */
  summary: string;
}

export const FORMATS: Formats = { time: formatTime, duration: formatDuration };

const ENDS_PROTECTION = ", which ends the committee's protection";
const MAX_SHOWN = 200;

export const listed = (items: readonly string[]): string => new Intl.ListFormat("en-GB").format(items);

const abridged = (text: string): string => (text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text);

export async function proposalInWords(
  hub: HubConnection,
  applicationId: bigint,
  committee: Committee,
  proposal: Proposal,
  formats = FORMATS,
): Promise<ProposalInWords> {
  const { number, readyAt, objectors, isBlocked, calls } = proposal;
  const reader = new CallReader(hub, applicationId, committee, formats);
  const actions = await Promise.all(calls?.map((call) => reader.read(call)) ?? []);
  if (calls === undefined) actions.push("make calls that cannot be read, and that could do anything");
  const state = isBlocked
    ? `is blocked, so it cannot be executed when it is due, from ${formats.time(readyAt)}`
    : `can be executed from ${formats.time(readyAt)}`;
  const objections = `${listed(objectors) || "No member"} ${objectors.length > 1 ? "have" : "has"} objected`;
  return { ...proposal, actions, summary: `Proposal ${number} ${state}. ${objections}.` };
}

/** The hashes of the modules that a proposal's words say it would announce. */
export function announcedCode(hub: HubConnection, applicationId: bigint, { calls = [] }: Proposal): string[] {
  return calls.flatMap(({ target, data }) => {
    const call = target === getAddress(hub.deployment.address) ? parsed(hub.endpoint.interface, data) : undefined;
    if (call?.name !== "submitRequest") return [];
    const [id, tokenAddress, amount, , payload] = [...call.args] as [bigint, string, bigint, bigint, string];
    const isPlain = id === applicationId && tokenAddress === ETH && amount === 0n;
    return (isPlain ? decodeAnnouncement(payload)?.hash : undefined) ?? [];
  });
}

class CallReader {
  /** Read once, however many calls a proposal has. It is empty unless the application is known to be a ledger. */
  private ledgerTokens?: Promise<{ address: string; symbol: string }[]>;

  constructor(
    private readonly hub: HubConnection,
    private readonly applicationId: bigint,
    private readonly committee: Committee,
    private readonly formats: Formats,
  ) {}

  async read({ target, value, data }: ProposedCall): Promise<string> {
    const { endpoint, deployment } = this.hub;
    const onEndpoint = target === getAddress(deployment.address) ? parsed(endpoint.interface, data) : undefined;
    const onCommittee =
      target === this.committee.address ? parsed(ICommittee__factory.createInterface(), data) : undefined;
    let what = `make an unknown call to ${target}, with the data ${abridged(data)}`;
    if (onEndpoint) what = (await this.ofEndpoint(onEndpoint)) ?? spelled(onEndpoint, "the endpoint");
    if (onCommittee) what = this.ofCommittee(onCommittee) ?? spelled(onCommittee, "the committee");
    return value === 0n ? what : `${what}, for ${this.coins(value)} from whoever executes it`;
  }

  private ofCommittee({ name, args }: TransactionDescription): string | undefined {
    if (name !== "configure") return undefined;
    const [members, threshold, delay] = args as unknown as [string[], bigint, bigint];
    const before = this.committee.members;
    const [added, removed] = [
      members.filter((key) => !before.includes(key)),
      before.filter((key) => !members.includes(key)),
    ];
    return listed([
      ...(added.length > 0 ? [`add ${listed(added)} to the committee`] : []),
      ...(removed.length > 0 ? [`remove ${listed(removed)} from the committee`] : []),
      `have ${threshold} of its ${members.length} members sign each update, with a delay of ${this.formats.duration(delay)} for proposals`,
    ]);
  }

  private async ofEndpoint({ name, args }: TransactionDescription): Promise<string | undefined> {
    if (args.length === 0 || args[0] !== this.applicationId) return undefined;
    const [, account, amount, , payload] = [...args] as [bigint, string, bigint, bigint, string];
    switch (name) {
      case "setSigner":
        return `make ${account} the signer${account === this.committee.address ? "" : ENDS_PROTECTION}`;
      case "proposeOwner":
        return account === ZeroAddress
          ? "take back the offer of the application"
          : `offer the application to ${account}${ENDS_PROTECTION}`;
      case "setFees":
        return `set the minimum fee to ${this.coins(amount)}, paid to ${account}`;
      case "freeze":
        return "freeze the application for good";
      case "submitRequest":
        return account === ETH && amount === 0n ? this.ofRequest(payload) : undefined;
      default:
        return undefined;
    }
  }

  private async ofRequest(payload: string): Promise<string> {
    const code = decodeAnnouncement(payload)?.hash;
    if (code !== undefined) return `announce new code for the application, the module with the SHA-256 ${code}`;
    if (payload === RETRACTION) return "take back the new code that is announced";
    const authority = decodeAuthority(payload);
    if (authority !== undefined) {
      const account = getAddress(authority.account);
      return authority.isNamed ? `let ${account} read every balance` : `dismiss the authority ${account}`;
    }
    const action = ledgerActionOf(payload);
    const tokens = action?.type === "setAccepted" ? await (this.ledgerTokens ??= this.readLedgerTokens()) : [];
    if (action?.type !== "setAccepted" || tokens.length === 0)
      return `queue an unknown request as the owner, with the ${dataLength(payload)}-byte payload ${abridged(payload)}`;
    const address = getAddress(action.tokenAddress);
    const symbol = tokens.find((token) => token.address === address)?.symbol ?? "an unlisted token";
    return `have the ledger ${action.accepted ? "accept" : "refuse"} deposits of ${symbol} (${address})`;
  }

  private async readLedgerTokens(): Promise<{ address: string; symbol: string }[]> {
    const { isLedger } = await this.hub.registrations.describe(this.applicationId, {
      maxPages: FEW_PAGES,
      bisect: false,
    });
    return isLedger ? this.hub.listedTokens() : [];
  }

  private coins(amount: bigint): string {
    return formatAmount(amount, this.hub.tokens.coin);
  }
}

/** Only data that encodes back to itself, so that the words cover every byte. */
function parsed(abi: Interface, data: string): TransactionDescription | undefined {
  try {
    const call = abi.parseTransaction({ data });
    return call && abi.encodeFunctionData(call.fragment, call.args) === data ? call : undefined;
  } catch {
    return undefined;
  }
}

const spelled = ({ name, args }: TransactionDescription, target: string): string =>
  `call ${name}(${abridged(args.toArray(true).flat(Infinity).join(", "))}) on ${target}`;

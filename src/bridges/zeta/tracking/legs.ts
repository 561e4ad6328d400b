import { type Log, ZeroAddress, getAddress } from "ethers";
import { decodeCommand } from "../../common/commands";
import { type RemoteUser, isPlainDeposit } from "../../common/gateway";
import { ETH } from "../../../protocol/types";
import { IERC20__factory, IGatewayEVM__factory, IGatewayZEVM__factory, ZetaAccount__factory } from "../../../typechain";
import { decodeEnvelope } from "../envelope";
import type { RegisteredZrc20 } from "../registry";
import type { ZetaRoute } from "../route";
import { type Parsed, type Payment, parseLogs, topicOf } from "./chains";
import type { History, Span } from "./history";
import { type Mark, type Match, fitsBest, inOrder, match } from "./match";
import { type Leg, searchLeg } from "./search";

// Finds the other end of each kind of leg.

interface RevertOptions {
  revertAddress: string;
  callOnRevert: boolean;
  abortAddress: string;
}

/** A send to ZetaChain, as a connected chain's gateway logs it. */
export type Inbound = Parsed<{
  sender: string;
  receiver: string;
  amount?: bigint;
  asset?: string;
  payload: string;
  revertOptions: RevertOptions;
}>;

/** A send from ZetaChain, as its gateway logs it. */
export type Outbound = Parsed<{
  sender: string;
  receiver: string;
  zrc20: string;
  value?: bigint;
  message: string;
  revertOptions: RevertOptions;
}>;

/** What a user's account on ZetaChain logs when a send comes back. */
type Comeback = { tokenAddress: string; amount: bigint; outgoing?: boolean };

export interface Landing extends Payment {
  /** Whether the app was called. If not, the funds went to an address. */
  called: boolean;
}

export type Undelivered = Payment & { aborted: boolean };

const [evm, zevm] = [IGatewayEVM__factory.createInterface(), IGatewayZEVM__factory.createInterface()];
const [accountAbi, erc20] = [ZetaAccount__factory.createInterface(), IERC20__factory.createInterface()];
const INBOUND = ["Deposited", "DepositedAndCalled", "Called"];
const CALLS = ["WithdrawnAndCalled", "Called"];
const COMEBACKS = ["Reverted", "Aborted"];
/** How long before a send a withdrawal may have left ZetaChain, and still be taken for its refund. In seconds. */
const SLOWEST_WITHDRAWAL = 6 * 3_600;

export const inboundsIn = (logs: readonly Log[], gateway: string): Inbound[] => parseLogs(logs, gateway, evm, INBOUND);

export const outboundsIn = (logs: readonly Log[], gateway: string): Outbound[] =>
  parseLogs(logs, gateway, zevm, ["Withdrawn", ...CALLS]);

const paymentOf = ({ log }: Parsed<unknown>, amount: bigint): Payment => ({ ...log, amount });

export class Legs {
  /** The last leg that was searched and has not ended. */
  private awaited?: { histories: History[]; hasEnded: () => Promise<boolean> };
  private looks = 0;

  constructor(
    private readonly route: ZetaRoute,
    private readonly zeta: History,
  ) {}

  /** Whose account a call to the app is for. */
  ownerOf(origin: bigint, { args: { sender, payload } }: Inbound): RemoteUser {
    const { gateway, routed } = this.route;
    const fromHub = routed && origin === gateway.hub.deployment.chainId && sender === getAddress(gateway.address);
    return (
      (fromHub ? decodeEnvelope(payload)?.user : undefined) ?? {
        origin,
        sender: beneficiaryIn(payload) ?? sender.toLowerCase(),
      }
    );
  }

  /** Whether the awaited leg has ended. Each look reads what is new on one of its two chains, in turn. */
  async hasMoved(): Promise<boolean> {
    if (this.awaited === undefined) return true;
    const { histories, hasEnded } = this.awaited;
    return (await histories[this.looks++ % histories.length].advance()) && hasEnded();
  }

  /** A send to ZetaChain lands there, in the app or at its abort address, or else it is refunded. */
  toZeta(source: History, send: Inbound, asset: RegisteredZrc20): Promise<Match<Landing, Payment>> {
    return this.search(source, this.zeta, send.log, (near, far) => this.matchInbound(near, far, send, asset));
  }

  /** The router's call. The hub's gateway logs its whole envelope. */
  toHub(history: History, send: Outbound): Promise<Match<Log, Undelivered>> {
    const { message, receiver } = send.args;
    const { gateway } = history.chain;
    return this.search(this.zeta, history, send.log, async (zeta, far) => {
      const calls = await this.outbounds(zeta, CALLS);
      const alike = calls.filter(({ args }) => args.message === message).map(({ log }) => log);
      const hub = await far(alike);
      const executed = [
        ...(await hub.events<{ data: string }>(gateway, evm, ["Executed"], [topicOf(receiver)])),
        ...(await hub.events<{ data: string }>(gateway, evm, ["ExecutedWithERC20"], [null, topicOf(receiver)])),
      ];
      const arrivals = executed.filter(({ args }) => args.data === message).map(({ log }) => log);
      return match(send.log, alike, inOrder(arrivals), () => comebacks(zeta, send));
    });
  }

  /** A withdrawal. With no history of the user's chain, only its failure can be seen. */
  toHome(home: History | undefined, send: Outbound, token = ETH): Promise<Match<Payment, Undelivered>> {
    const { receiver, value, zrc20 } = send.args;
    return this.search(this.zeta, home ?? this.zeta, send.log, async (zeta, far) => {
      const alike = (await this.outbounds(zeta, ["Withdrawn"]))
        .filter(({ args }) => args.receiver === receiver && args.zrc20 === zrc20 && args.value === value)
        .map(({ log }) => log);
      const paid = home === undefined ? [] : await (await far(alike)).payments(receiver, token);
      const arrivals = paid.filter(({ amount }) => amount === value);
      return match(send.log, alike, arrivals, () => comebacks(zeta, send));
    });
  }

  private async search<A, R>(source: History, target: History, send: Mark, leg: Leg<A, R>): Promise<Match<A, R>> {
    const hasEnded = ({ arrival, returned }: Match<A, R>): boolean => (arrival ?? returned) !== undefined;
    const look = (): Promise<Match<A, R>> => searchLeg(source, target, send, leg);
    const found = await look();
    this.awaited = hasEnded(found) ? undefined : { histories: [target, source], hasEnded: () => look().then(hasEnded) };
    return found;
  }

  private async matchInbound(
    source: Span,
    far: (alike: Mark[]) => Promise<Span>,
    send: Inbound,
    asset: RegisteredZrc20,
  ): Promise<Match<Landing, Payment>> {
    const { chainId, gateway } = source.history.chain;
    const { receiver, amount = 0n, revertOptions } = send.args;
    const { abortAddress } = revertOptions;
    const called = send.name !== "Deposited";
    const receivers = [this.route.deployment.address, called ? abortAddress : receiver].map(topicOf);
    const all: Inbound[] = await source.events(gateway, evm, INBOUND, [null, receivers]);
    const sends = all.filter(({ args }) => (args.asset ?? ETH) === asset.token);
    const ownerKey = (each: Inbound): string =>
      each.name === "Deposited" ? each.args.receiver : Object.values(this.ownerOf(chainId, each)).join();
    const alike = sends.filter((each) => (each.args.amount ?? 0n) === amount && ownerKey(each) === ownerKey(send));
    const amounts = sends
      .filter(({ args }) => args.revertOptions.abortAddress === abortAddress)
      .map(({ args }) => args.amount ?? 0n);
    const fits = (payment: Payment): boolean => fitsBest(payment.amount, amount, amounts);

    const marks = alike.map(({ log }) => log);
    const zeta = await far(marks);
    const delivered = called ? await this.deliveries(zeta, this.ownerOf(chainId, send), asset, amount) : [];
    const minted = (await mints(zeta, called ? abortAddress : receiver, asset, amount)).filter(fits);
    const landings = [...delivered, ...minted.map((mint) => ({ ...mint, called: false }))];
    return match(send.log, marks, inOrder(landings), async ([first]) =>
      amount === 0n ? [] : (await this.refunds(source.since(first), zeta, send, asset)).filter(fits),
    );
  }

  private async deliveries(zeta: Span, owner: RemoteUser, asset: RegisteredZrc20, amount: bigint): Promise<Landing[]> {
    const { app, deployment } = this.route;
    const topics = [await this.route.accountOf(owner), asset.address].map(topicOf);
    const events = await zeta.events<Payment>(deployment.address, app.interface, ["Delivered"], topics);
    return events
      .filter(({ args }) => args.amount === amount)
      .map((each) => ({ ...paymentOf(each, amount), called: true }));
  }

  private async refunds(source: Span, zeta: Span, { args }: Inbound, asset: RegisteredZrc20): Promise<Payment[]> {
    const { revertAddress, callOnRevert } = args.revertOptions;
    const to = revertAddress === ZeroAddress ? args.sender : revertAddress;
    if (callOnRevert) {
      const { gateway } = source.history.chain;
      const reverted = await source.events<Payment>(gateway, evm, ["Reverted"], [to, asset.token].map(topicOf));
      return reverted.map((each) => paymentOf(each, each.args.amount));
    }
    const paid = await source.payments(to, asset.token);
    if (paid.length === 0) return [];
    // A refund looks like any withdrawal, so those that the app made are left out.
    const withdrawn = (await this.outbounds(await zeta.reachingBack(SLOWEST_WITHDRAWAL), ["Withdrawn"])).filter(
      (each) => each.args.zrc20 === asset.address,
    );
    return paid.filter(({ amount }) => !withdrawn.some((each) => each.args.value === amount));
  }

  private outbounds(zeta: Span, names: string[]): Promise<Outbound[]> {
    return zeta.events(this.zeta.chain.gateway, zevm, names, [topicOf(this.route.deployment.address)]);
  }
}

/** What came to an address from outside. An account that is not deployed yet logs nothing, so the mint is the trace. */
async function mints(zeta: Span, to: string, asset: RegisteredZrc20, amount: bigint): Promise<Payment[]> {
  const logged = await zeta.events<Comeback>(to, accountAbi, COMEBACKS, [topicOf(asset.address)]);
  if (amount === 0n)
    return logged.filter(({ args }) => args.outgoing === false).map((each) => paymentOf(each, each.args.amount));
  const ours = logged.filter(({ args }) => args.outgoing !== false);
  const minted = await zeta.events<{ value: bigint }>(
    asset.address,
    erc20,
    ["Transfer"],
    [ZeroAddress, to].map(topicOf),
  );
  return minted
    .filter(({ args }) => !ours.some((each) => each.args.amount === args.value))
    .map((each) => paymentOf(each, each.args.value));
}

async function comebacks(zeta: Span, { args: { zrc20, value = 0n, revertOptions } }: Outbound): Promise<Undelivered[]> {
  const logged = await zeta.events<Comeback>(revertOptions.abortAddress, accountAbi, COMEBACKS, [topicOf(zrc20)]);
  return logged
    .filter(({ args }) => args.outgoing !== false && args.amount === value)
    .map((each) => ({ ...paymentOf(each, value), aborted: each.name === "Aborted" }));
}

function beneficiaryIn(message: string): string | undefined {
  try {
    const command = decodeCommand(message);
    const { beneficiary = "0x" } = command;
    return isPlainDeposit(command) && /^0x(?!0+$)[0-9a-f]{40}$/.test(beneficiary) ? beneficiary : undefined;
  } catch {
    return undefined;
  }
}

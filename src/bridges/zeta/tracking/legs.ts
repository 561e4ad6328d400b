import { type Log, ZeroAddress, getAddress } from "ethers";
import { decodeCommand } from "../../common/commands";
import { type RemoteUser, isPlainDeposit } from "../../common/gateway";
import { ETH } from "../../../protocol/types";
import { IERC20__factory, IGatewayEVM__factory, IGatewayZEVM__factory, ZetaAccount__factory } from "../../../typechain";
import { decodeEnvelope } from "../envelope";
import type { RegisteredZrc20 } from "../registry";
import type { ZetaRoute } from "../route";
import { type History, type Parsed, type Payment, parseLogs, topicOf } from "./chains";
import { type Mark, type Match, fitsBest, inOrder, match } from "./match";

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

export const inboundsIn = (logs: readonly Log[], gateway: string): Inbound[] => parseLogs(logs, gateway, evm, INBOUND);

export const outboundsIn = (logs: readonly Log[], gateway: string): Outbound[] =>
  parseLogs(logs, gateway, zevm, ["Withdrawn", ...CALLS]);

const paymentOf = ({ log }: Parsed<unknown>, amount: bigint): Payment => ({ ...log, amount });

export class Legs {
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

  /** A send to ZetaChain lands there, in the app or at its abort address, or else it is refunded. */
  async toZeta(source: History, send: Inbound, asset: RegisteredZrc20): Promise<Match<Landing, Payment>> {
    const { chainId, gateway } = source.chain;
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

    const delivered = called ? await this.deliveries(this.ownerOf(chainId, send), asset, amount) : [];
    const minted = (await this.mints(called ? abortAddress : receiver, asset, amount)).filter(fits);
    const landings = [...delivered, ...minted.map((mint) => ({ ...mint, called: false }))];
    return match(
      send.log,
      alike.map(({ log }) => log),
      inOrder(landings),
      async (open) => (amount === 0n ? [] : (await this.refunds(source, send, asset, open)).filter(fits)),
    );
  }

  /** The router's call. The hub's gateway logs its whole envelope. */
  async toHub(hub: History, send: Outbound): Promise<Match<Log, Undelivered>> {
    const { message, receiver } = send.args;
    const { gateway } = hub.chain;
    const executed = [
      ...(await hub.events<{ data: string }>(gateway, evm, ["Executed"], [topicOf(receiver)])),
      ...(await hub.events<{ data: string }>(gateway, evm, ["ExecutedWithERC20"], [null, topicOf(receiver)])),
    ];
    const arrivals = executed.filter(({ args }) => args.data === message).map(({ log }) => log);
    const alike = (await this.outbounds(CALLS)).filter(({ args }) => args.message === message).map(({ log }) => log);
    return match(send.log, alike, inOrder(arrivals), () => this.comebacks(send));
  }

  /** A withdrawal. With no history of the user's chain, only its failure can be seen. */
  async toHome(home: History | undefined, send: Outbound, token = ETH): Promise<Match<Payment, Undelivered>> {
    const { receiver, value, zrc20 } = send.args;
    let alike = (await this.outbounds(["Withdrawn"]))
      .filter(({ args }) => args.receiver === receiver && args.zrc20 === zrc20 && args.value === value)
      .map(({ log }) => log);
    if (home === undefined) return match(send.log, alike, [], () => this.comebacks(send));

    const blocks = await home.blocksAround((await send.log.getBlock()).timestamp);
    if (token === ETH && blocks[0] > 0 && blocks[1] < Infinity) {
      // Those sent before the blocks that are read were paid before them too.
      const since = (await home.chain.provider.getBlock(blocks[0]))?.timestamp ?? 0;
      const times = await Promise.all(alike.map(async (log) => (await log.getBlock()).timestamp));
      alike = alike.filter((_, i) => times[i] >= since);
    }
    const paid = (await home.payments(receiver, token, [blocks])).filter(({ amount }) => amount === value);
    return match(send.log, alike, paid, () => this.comebacks(send));
  }

  private async deliveries(owner: RemoteUser, asset: RegisteredZrc20, amount: bigint): Promise<Landing[]> {
    const { app, deployment } = this.route;
    const topics = [await this.route.accountOf(owner), asset.address].map(topicOf);
    const events = await this.zeta.events<Payment>(deployment.address, app.interface, ["Delivered"], topics);
    return events
      .filter(({ args }) => args.amount === amount)
      .map((each) => ({ ...paymentOf(each, amount), called: true }));
  }

  /** What came to an address from outside. An account that is not deployed yet logs nothing, so the mint is the trace. */
  private async mints(to: string, asset: RegisteredZrc20, amount: bigint): Promise<Payment[]> {
    const logged = await this.zeta.events<Comeback>(to, accountAbi, COMEBACKS, [topicOf(asset.address)]);
    if (amount === 0n)
      return logged.filter(({ args }) => args.outgoing === false).map((each) => paymentOf(each, each.args.amount));
    const ours = logged.filter(({ args }) => args.outgoing !== false);
    const mints = await this.zeta.events<{ value: bigint }>(
      asset.address,
      erc20,
      ["Transfer"],
      [ZeroAddress, to].map(topicOf),
    );
    return mints
      .filter(({ args }) => !ours.some((each) => each.args.amount === args.value))
      .map((each) => paymentOf(each, each.args.value));
  }

  private async refunds(
    source: History,
    { args }: Inbound,
    asset: RegisteredZrc20,
    open: readonly Mark[],
  ): Promise<Payment[]> {
    const { revertAddress, callOnRevert } = args.revertOptions;
    const to = revertAddress === ZeroAddress ? args.sender : revertAddress;
    if (callOnRevert) {
      const reverted = await source.events<Payment>(
        source.chain.gateway,
        evm,
        ["Reverted"],
        [to, asset.token].map(topicOf),
      );
      return reverted.map((each) => paymentOf(each, each.args.amount));
    }
    const paid = await source.payments(
      to,
      asset.token,
      open.map((send) => source.blocksAfter(send)),
    );
    // A refund looks like any withdrawal, so those that the app made are left out.
    const withdrawn = (await this.outbounds(["Withdrawn"], this.zeta.reachingBack())).filter(
      (each) => each.args.zrc20 === asset.address,
    );
    return paid.filter(({ amount }) => !withdrawn.some((each) => each.args.value === amount));
  }

  private async comebacks({ args: { zrc20, value = 0n, revertOptions } }: Outbound): Promise<Undelivered[]> {
    const logged = await this.zeta.events<Comeback>(revertOptions.abortAddress, accountAbi, COMEBACKS, [
      topicOf(zrc20),
    ]);
    return logged
      .filter(({ args }) => args.outgoing !== false && args.amount === value)
      .map((each) => ({ ...paymentOf(each, value), aborted: each.name === "Aborted" }));
  }

  private outbounds(names: string[], zeta = this.zeta): Promise<Outbound[]> {
    return zeta.events(zeta.chain.gateway, zevm, names, [topicOf(this.route.deployment.address)]);
  }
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

import { type Log, type TransactionReceipt, ZeroAddress, getAddress } from "ethers";
import { firstBlockWhere } from "../../../chain/blocks";
import { unlessPruned } from "../../../chain/failures";
import { logPages } from "../../../chain/logs";
import type { TokenAmount } from "../../../client/claims";
import type { ContractError } from "../../../client/explain";
import { type Delivery, readDelivery } from "../../common/delivery";
import type { RemoteUser } from "../../common/gateway";
import { show } from "../../../input/amounts";
import { ETH } from "../../../protocol/types";
import { hubSteps } from "../../common/hub-steps";
import { minedReceipt } from "../../common/node";
import { type Follower, type NextStep, type Step, type Transfer, commandOf } from "../../common/transfer";
import { ZetaReceiver__factory } from "../../../typechain";
import { coinOf } from "../assets";
import { POSTAGE } from "../limits";
import { receiverFromBytes } from "../receivers";
import type { ZetaRoute } from "../route";
import { type TrackedChain, parseLogs, topicOf } from "./chains";
import { History } from "./history";
import { type Inbound, Legs, type Outbound, type Undelivered, inboundsIn, outboundsIn } from "./legs";
import type { Mark } from "./match";

const BRIDGE = "zeta";
/** The queries that an account's user is worth. Without one, the next step is advice with no command. */
const USER_PAGES = 20;

export interface ZetaNetworks {
  /** The networks' names, for the steps and the commands that they suggest. */
  zeta: string;
  hub: string;
  /** A connected chain other than the hub, if it can be read. */
  find(chainId: bigint): Promise<TrackedChain | undefined>;
}

/** The block of the app's deployment, or for a fresh transfer a block from before it on each chain, by its id. */
export type SearchStart = { zetaBlock: number } | { blocks: ReadonlyMap<bigint, number> };

export interface ZetaTransfer extends Transfer {
  /** What the command did on the hub. */
  delivery?: Delivery;
  /** Why the command did nothing, on either chain. */
  failure?: ContractError;
  /** What has reached home, or has been paid out. */
  paid?: TokenAmount & { transactionHash: string };
}

/** A transfer as far as it has been followed. */
interface Trail extends ZetaTransfer {
  user?: RemoteUser;
}

const guess = (twins: number): string => (twins > 1 ? ` This is a best guess: ${twins} transfers look the same.` : "");
const lookUp = (hash: string): string => `ZetaChain's explorer shows its own record of ${hash}.`;

/** Follows the transfers of a transaction on chain `chainId`, by what EVM nodes can tell. */
export class ZetaFollower implements Follower {
  constructor(
    private readonly route: ZetaRoute,
    private readonly networks: ZetaNetworks,
    private readonly chainId: bigint,
    private readonly start: SearchStart,
  ) {}

  follow(receipt: TransactionReceipt): Promise<ZetaTransfer[]> {
    return new Pursuit(this.route, this.networks, this.chainId, this.start).follow(receipt);
  }
}

/** Follows transfers on chains as it first saw them. It remembers what it has read, and only `hasMoved` reads on. */
export class Pursuit {
  private readonly histories = new Map<bigint, History | undefined>();
  private matcher?: Legs;

  constructor(
    private readonly route: ZetaRoute,
    private readonly networks: ZetaNetworks,
    private readonly chainId: bigint,
    private readonly start: SearchStart,
  ) {}

  /** Whether following again would get further. */
  async hasMoved(): Promise<boolean> {
    return (await this.legs()).hasMoved();
  }

  async follow(receipt: TransactionReceipt): Promise<ZetaTransfer[]> {
    const { route } = this;
    const source = await this.historyOf(this.chainId);
    if (source === undefined) return [];
    const trails: Trail[] = [];
    const open = ({ index }: Log): Trail => {
      trails.push({ bridge: BRIDGE, id: `${receipt.hash}:${index}`, steps: [] });
      return trails.at(-1) as Trail;
    };

    if (this.chainId === route.deployment.chainId) {
      const [arrival] = parseLogs(receipt.logs, route.deployment.address, route.app.interface, ["Delivered"]);
      if (arrival !== undefined) await this.onZeta(open(arrival.log), arrival.log);
      else for (const send of await this.outboundsIn(receipt.logs)) await this.toHome(open(send.log), send);
      return trails;
    }
    for (const send of inboundsIn(receipt.logs, source.chain.gateway).filter((each) =>
      this.isOurs(this.chainId, each),
    )) {
      await this.toZeta(open(send.log), source, send);
    }
    return trails;
  }

  private isOurs(chainId: bigint, { args }: Inbound): boolean {
    const { deployment, gateway } = this.route;
    const fromHub = chainId === gateway.hub.deployment.chainId && args.sender === getAddress(gateway.address);
    return fromHub || args.receiver === getAddress(deployment.address);
  }

  private async toZeta(trail: Trail, source: History, send: Inbound): Promise<void> {
    const { name: network, chainId } = source.chain;
    const { amount = 0n, asset: token = ETH, receiver, revertOptions } = send.args;
    const { transactionHash } = send.log;
    const asset = (await this.route.assets()).standingFor(chainId, token);
    if (asset === undefined) {
      const detail = `${token} has no active ZRC-20, so it cannot be followed.`;
      return void trail.steps.push({
        stage: "sent",
        state: "stuck",
        network,
        detail,
        next: { advice: lookUp(transactionHash) },
      });
    }
    const legs = await this.legs();
    const called = send.name !== "Deposited";
    trail.user ??= called
      ? legs.ownerOf(chainId, send)
      : await this.userOf(revertOptions.revertAddress, source, send.log);
    const what = amount === 0n ? "A command" : show({ token: coinOf(asset), amount });
    trail.steps.push({ stage: "sent", state: "done", network, transactionHash, detail: `${what} for ZetaChain.` });

    const { arrival, returned, twins, cutShort } = await legs.toZeta(source, send, asset);
    if (returned !== undefined) {
      const { revertAddress, callOnRevert } = revertOptions;
      const to = revertAddress === ZeroAddress ? send.args.sender : revertAddress;
      const refund = `${show({ token: coinOf(asset), amount: returned.amount })} came back to ${to}`;
      const detail = `It failed on ZetaChain. ${refund}, after the gas of the refund.${callOnRevert ? guess(twins) : " This is a best guess: a refund does not name its transfer."}`;
      const next = callOnRevert
        ? await this.fromHome(trail, "The funds are in the remote account on the hub.", "claim")
        : { advice: `The funds are back with their sender, who can send them again. ${lookUp(transactionHash)}` };
      return void trail.steps.push({
        stage: "reverted",
        state: "failed",
        network,
        transactionHash: returned.transactionHash,
        detail,
        next,
      });
    }
    const step = { stage: "arrived", network: this.networks.zeta, transactionHash: arrival?.transactionHash };
    if (cutShort) return void trail.steps.push({ ...step, ...notFound(send.log) });
    if (arrival === undefined) {
      const next = { advice: `Wait, and do not send it again. ${lookUp(transactionHash)}` };
      return void trail.steps.push({ ...step, state: "waiting", detail: "Waiting for ZetaChain's observers.", next });
    }
    const landed = show({ token: asset, amount: arrival.amount });
    if (arrival.called) {
      trail.steps.push({
        ...step,
        state: "done",
        detail: `${amount === 0n ? what : landed} reached the app.${guess(twins)}`,
      });
      return this.onZeta(trail, arrival);
    }
    const holder = called ? revertOptions.abortAddress : receiver;
    const next = await this.recovery(trail, { token: asset, amount: arrival.amount }, holder);
    const detail = `It could neither arrive nor go back. ${landed} was put in ${holder}. This is a best guess, by the amount.`;
    if (called) trail.steps.push({ ...step, stage: "aborted", state: "failed", detail, next });
    else if (holder !== getAddress(this.route.deployment.address)) {
      trail.steps.push({ ...step, state: "done", detail: `${landed} reached ${holder}.${guess(twins)}`, next });
    } else {
      const advice = "A deposit without a call names no owner. Ask the operator to return it, with ownerless:return.";
      trail.steps.push({ ...step, state: "failed", detail: `${landed} came with no command.`, next: { advice } });
    }
  }

  /** What the app did with a call. */
  private async onZeta(trail: Trail, arrival: Mark): Promise<void> {
    const { route } = this;
    const { transactionHash } = arrival;
    const receipt = await minedReceipt(route.provider, arrival);
    const { deployment, states } = route.gateway.hub;
    const reader = { tokens: route.tokens, deployment, states };
    const delivery = (await readDelivery(reader, route.deployment.address, receipt)) as Delivery;
    const { account, arrived, failure, paidOut } = delivery;
    trail.user ??= await this.userOf(account, await this.zeta(), arrival);
    const [send] = await this.outboundsIn(delivery.logs);
    if (!route.routed) {
      await this.onHub(trail, delivery);
      return send && this.toHome(trail, send);
    }

    const step = { stage: "routed", network: this.networks.zeta, transactionHash };
    if (failure !== undefined) {
      trail.failure = failure;
      const next = await this.recovery(trail, arrived, account);
      return void trail.steps.push({ ...step, state: "failed", detail: failure.message, next });
    }
    if (paidOut !== undefined) {
      trail.paid = { token: paidOut.token, amount: paidOut.amount, transactionHash };
      return void trail.steps.push({
        ...step,
        state: "done",
        detail: `${account} paid ${show(paidOut)} to ${paidOut.recipient}.`,
      });
    }
    const { zrc20, value = 0n } = send.args;
    const what = isBare(send) ? "The command" : show({ token: await route.tokens.info(zrc20), amount: value });
    const home = send.name === "Withdrawn";
    trail.steps.push({ ...step, state: "done", detail: `${what} left for ${home ? "home" : "the hub"}.` });
    return home ? this.toHome(trail, send) : this.toHub(trail, send);
  }

  private async toHub(trail: Trail, send: Outbound): Promise<void> {
    const { hub, address } = this.route.gateway;
    const history = (await this.historyOf(hub.deployment.chainId)) as History;
    const { arrival, returned, twins, cutShort } = await (await this.legs()).toHub(history, send);
    if (returned !== undefined) return this.cameBack(trail, send, returned, twins);
    const step = { stage: "delivered", network: this.networks.hub, transactionHash: arrival?.transactionHash };
    if (cutShort) return void trail.steps.push({ ...step, ...notFound(send.log) });
    if (arrival === undefined) return void trail.steps.push({ ...step, ...awaitingSigners(send) });

    trail.steps.push({ ...step, state: "done", detail: `The receiver took it.${guess(twins)}` });
    const delivery = (await readDelivery(
      hub,
      address,
      await minedReceipt(hub.provider, arrival),
      arrival.index,
    )) as Delivery;
    await this.onHub(trail, delivery);
    const [home] = inboundsIn(delivery.logs, history.chain.gateway).filter((each) =>
      this.isOurs(history.chain.chainId, each),
    );
    if (home !== undefined) await this.toZeta(trail, history, home);
  }

  private async onHub(trail: Trail, delivery: Delivery): Promise<void> {
    const { paidOut, transactionHash } = delivery;
    [trail.delivery, trail.failure] = [delivery, delivery.failure];
    if (paidOut !== undefined) trail.paid = { token: paidOut.token, amount: paidOut.amount, transactionHash };
    const home = await this.homeOf(trail);
    const ends = { hubNetwork: this.networks.hub, homeNetwork: home?.network, user: home?.user };
    trail.steps.push(...(await hubSteps({ hub: this.route.gateway.hub, ...ends, via: BRIDGE }, delivery)));
  }

  private async toHome(trail: Trail, send: Outbound): Promise<void> {
    const { zrc20, value: amount = 0n, receiver } = send.args;
    const asset = (await this.route.assets()).find(zrc20);
    const home = asset && (await this.historyOf(asset.chainId));
    trail.user ??= await this.userOf(send.args.revertOptions.abortAddress, await this.zeta(), send.log);
    const { arrival, returned, twins, cutShort } = await (await this.legs()).toHome(home, send, asset?.token);
    if (returned !== undefined) return this.cameBack(trail, send, returned, twins);

    const token = coinOf(await this.route.tokens.info(zrc20));
    const payment = `${show({ token, amount })} to ${asset ? receiverFromBytes(asset.chainId, receiver) : receiver}`;
    const step = { stage: "paid", network: home?.chain.name, transactionHash: arrival?.transactionHash };
    if (arrival !== undefined) {
      trail.paid = { token, amount, transactionHash: arrival.transactionHash };
      return void trail.steps.push({ ...step, state: "done", detail: `ZetaChain paid ${payment}.${guess(twins)}` });
    }
    if (cutShort && home !== undefined) return void trail.steps.push({ ...step, ...notFound(send.log) });
    const unseen = home === undefined ? " That chain cannot be read from here, so it may have done so already." : "";
    trail.steps.push({ ...step, ...awaitingSigners(send), detail: `ZetaChain is to pay ${payment}.${unseen}` });
  }

  private async cameBack(trail: Trail, send: Outbound, returned: Undelivered, twins: number): Promise<void> {
    const { args } = send;
    const { aborted, transactionHash } = returned;
    const amount = isBare(send) ? 0n : returned.amount;
    const funds = { token: await this.route.tokens.info(args.zrc20), amount };
    const detail = `It failed on the other chain.${amount > 0n ? ` ${show(funds)} came back.` : ""}${guess(twins)}`;
    const next = await this.recovery(trail, funds, args.revertOptions.abortAddress);
    if (send.name === "Withdrawn") next.advice += " If the recipient refuses it, name another return address.";
    const stage = aborted ? "aborted" : "reverted";
    trail.steps.push({ stage, state: "failed", network: this.networks.zeta, transactionHash, detail, next });
  }

  private async recovery(trail: Trail, funds: TokenAmount, account: string): Promise<NextStep> {
    if (funds.amount === 0n) return { advice: "It carried no funds. Send it again." };
    const task = commandOf("claim", { "in-transit": this.route.routed, token: funds.token.symbol });
    return this.fromHome(trail, `${show(funds)} is in the account ${account} on ZetaChain.`, task);
  }

  private async fromHome(trail: Trail, where: string, task: string): Promise<NextStep> {
    const home = await this.homeOf(trail);
    if (home === undefined) return { advice: `${where} Its user can bring it home with a send home command.` };
    return { advice: `${where} Its user can bring it home.`, command: commandOf(task, { via: BRIDGE }), ...home };
  }

  /** The user's network and address, if that chain can be read. */
  private async homeOf({ user }: Trail): Promise<{ network: string; user: string } | undefined> {
    const home = user && (await this.historyOf(user.origin));
    return home && { network: home.chain.name, user: receiverFromBytes(user.origin, user.sender) };
  }

  /** An account's user, from its host's record of creating it, which it had done by `used`. */
  private async userOf(account: string, { chain }: History, used: Mark): Promise<RemoteUser | undefined> {
    const { app, deployment, gateway } = this.route;
    const isZeta = chain.chainId === deployment.chainId;
    const address = isZeta ? deployment.address : gateway.address;
    const fromBlock = isZeta && "zetaBlock" in this.start ? this.start.zetaBlock : 0;
    const exists = async (block: number): Promise<boolean> =>
      ((await unlessPruned(chain.provider.getCode(account, block))) ?? "0x") !== "0x";
    // The block of its creation, if the node has the state of that time.
    const toBlock = await firstBlockWhere(exists, fromBlock, used.blockNumber - 1);
    const topics = [app.interface.getEvent("AccountCreated").topicHash, topicOf(account)];
    const pages = logPages(chain.provider, { address, topics, fromBlock, toBlock }, { newestFirst: true });
    for (let left = USER_PAGES; left > 0; left--) {
      const page = await unlessPruned(pages.next());
      if (page === undefined || page.done) break;
      const [created] = parseLogs<RemoteUser>(page.value.logs, address, app.interface, ["AccountCreated"]);
      if (created !== undefined) return created.args;
    }
    return undefined;
  }

  private async outboundsIn(logs: readonly Log[]): Promise<Outbound[]> {
    const sends = outboundsIn(logs, (await this.zeta()).chain.gateway);
    return sends.filter(({ args }) => args.sender === getAddress(this.route.deployment.address));
  }

  private async legs(): Promise<Legs> {
    return (this.matcher ??= new Legs(this.route, await this.zeta()));
  }

  private async zeta(): Promise<History> {
    return (await this.historyOf(this.route.deployment.chainId)) as History;
  }

  private async historyOf(chainId: bigint): Promise<History | undefined> {
    if (!this.histories.has(chainId)) {
      const chain = await this.chainOf(chainId);
      this.histories.set(chainId, chain && (await this.open(chain)));
    }
    return this.histories.get(chainId);
  }

  private async open(chain: TrackedChain): Promise<History | undefined> {
    const { start } = this;
    if ("zetaBlock" in start) return History.open(chain);
    const block = start.blocks.get(chain.chainId);
    return block === undefined ? undefined : History.open(chain, block);
  }

  private async chainOf(chainId: bigint): Promise<TrackedChain | undefined> {
    const { route, networks } = this;
    const { hub, address } = route.gateway;
    if (chainId === route.deployment.chainId) {
      return { name: networks.zeta, chainId, provider: route.provider, gateway: await route.app.ZETA_GATEWAY() };
    }
    if (chainId !== hub.deployment.chainId) return networks.find(chainId);
    const gateway = await ZetaReceiver__factory.connect(address, hub.provider).ZETA_GATEWAY();
    return { name: networks.hub, chainId, provider: hub.provider, gateway };
  }
}

/** Whether a call to the hub carries no more than its postage. */
const isBare = ({ name, args: { value = 0n } }: Outbound): boolean => name !== "Withdrawn" && value <= POSTAGE;

function notFound({ transactionHash }: Mark): Pick<Step, "state" | "detail" | "next"> {
  const detail = "It may have ended: the search was cut short, or the node lacks history.";
  const advice = `Do not send it again before you know. ${lookUp(transactionHash)}`;
  return { state: "stuck", detail, next: { advice } };
}

function awaitingSigners({ log }: Outbound): Pick<Step, "state" | "detail" | "next"> {
  const advice = `Wait. If it fails, the funds go to the user's account on ZetaChain, unless their ZRC-20 is paused or at its cap: then only ZetaChain's administrators can refund them. ${lookUp(log.transactionHash)}`;
  return { state: "waiting", detail: "Waiting for ZetaChain's signers.", next: { advice } };
}

import type { TransactionReceipt, TransactionRequest } from "ethers";
import type { Runner } from "../../chain/wallet";
import { approve } from "../../client/allowance";
import { Connection } from "../../client/connection";
import { requireRecipient } from "../../client/recipients";
import type { WaitOptions } from "../../client/requests";
import { UserError, coded } from "../../errors";
import type { RemoteUser } from "../common/gateway";
import { ETH } from "../../protocol/types";
import { minedReceipt, pollSent } from "../common/node";
import type { Step } from "../common/transfer";
import { IGatewayEVM__factory } from "../../typechain";
import { coinOf } from "./assets";
import { requireCarried, requireDepositable, requireTakesCoin } from "./carriage";
import type { ZetaPlan } from "./plan";
import { ZetaPlanner, zetaUser } from "./planner";
import type { ZetaRoute } from "./route";
import type { TrackedChain } from "./tracking/chains";
import { Pursuit, type ZetaTransfer } from "./tracking/follower";

/** An EVM chain that is connected to ZetaChain. */
export interface ConnectedChain {
  chainId: bigint;
  /** ZetaChain's GatewayEVM. */
  gateway: string;
}

export interface ZetaMessage {
  transactionHash: string;
  /** Each chain's first block that can hold a trace of it, by chain id. */
  blocks: ReadonlyMap<bigint, number>;
}

export interface ZetaWaitOptions extends WaitOptions {
  /** Is told of each step once it has ended. */
  onStep?: (step: Step) => void;
  /** What the steps call the three networks. */
  names?: Record<"home" | "zeta" | "hub", string>;
}

/** All that a user does from an EVM chain over ZetaChain: make a plan with `planner`, `submit` it, and `wait`. */
export class ZetaClient extends Connection {
  readonly planner: ZetaPlanner;
  private isLent = false;

  constructor(
    readonly route: ZetaRoute,
    readonly chain: ConnectedChain,
    runner: Runner,
  ) {
    super(runner, chain.chainId);
    this.planner = new ZetaPlanner(route);
  }

  /** From the first call on, this wallet gives the viewing keys of the user's remote account. */
  async user(): Promise<RemoteUser> {
    const user = zetaUser(this.chain.chainId, await this.signer.getAddress());
    if (!this.isLent) await this.route.gateway.lend(user, this.signer);
    this.isLent = true;
    return user;
  }

  /** The remote account for a ledger's transfer or withdrawal to a user of any chain, unless they would lose the funds. */
  async accountToCredit(user: RemoteUser): Promise<string> {
    const { gateway } = this.route;
    await this.route.requireRemoteRecipient(user);
    if (user.origin === this.chain.chainId) await requireRecipient(this, user.sender, { elsewhere: gateway.hub });
    return gateway.accountOf(user);
  }

  /** Refuses a plan that this account could not send from this chain, or whose payment here would bounce. */
  async check(plan: ZetaPlan): Promise<void> {
    const { asset, amount, abortAddress, homeAsset, recipient } = plan;
    const sender = await this.signer.getAddress();
    if (abortAddress !== (await this.route.accountOf(await this.user()))) {
      throw new UserError(`The plan was not made for ${sender} on this chain.`, "Plan it for this client's user().");
    }
    await this.requireRecipients(plan);
    await requireCarried(this, this.chain.gateway, asset.token);
    if (amount > 0n) await requireDepositable(this, this.chain.gateway, asset.token);
    if (homeAsset?.token === ETH && recipient !== undefined) {
      const home = { provider: this.provider, gateway: this.chain.gateway };
      await requireTakesCoin(home, recipient, await this.route.gasLimitOf(homeAsset));
    }
    if (asset.token === ETH) await this.requireCoin(amount, undefined, coinOf(asset));
    else await this.requireTokens(asset.token, sender, amount);
  }

  /** If the call fails on ZetaChain the funds come back to the sender, or else to their account there. */
  async submit(plan: ZetaPlan): Promise<ZetaMessage> {
    const { asset, amount } = plan;
    await this.check(plan);
    if (asset.token !== ETH) await approve(this, { tokenAddress: asset.token, spender: this.chain.gateway, amount });
    const blocks = new Map<bigint, number>();
    for (const { deployment, provider } of [this.route, this.route.gateway.hub]) {
      blocks.set(deployment.chainId, (await provider.getBlockNumber()) + 1);
    }
    const { hash, blockNumber } = await this.send(this.transactionFor(plan), asset.token);
    return { transactionHash: hash, blocks: blocks.set(this.chain.chainId, blockNumber) };
  }

  /**
   * Waits until ZetaChain has no more to do: the transfer has ended or failed, or has queued a request on the hub.
   * The last step tells which. `timeoutMs` is for each leg.
   */
  async wait({ transactionHash, blocks }: ZetaMessage, options: ZetaWaitOptions = {}): Promise<ZetaTransfer> {
    const { onStep, names = { home: "home", zeta: "zeta", hub: "hub" } } = options;
    const here: TrackedChain = { ...this.chain, name: names.home, provider: this.provider };
    const find = (chainId: bigint): Promise<TrackedChain | undefined> =>
      Promise.resolve(chainId === here.chainId ? here : undefined);
    const pursuit = new Pursuit(this.route, { ...names, find }, here.chainId, { blocks });
    const remedy = coded("transferSent", `Do not send it again. Follow it by its transaction, ${transactionHash}`, {
      transactionHash,
    });
    let receipt: TransactionReceipt | undefined;
    let steps: Step[] = [];

    const look = async (): Promise<ZetaTransfer | undefined> => {
      if (receipt !== undefined && !(await pursuit.hasMoved())) return undefined;
      receipt ??= await minedReceipt(this.provider, { transactionHash });
      // In a bundle too it is the first: the gateway refuses a later transfer that, like ours, brings no extra fee.
      return (await pursuit.follow(receipt))[0];
    };
    for (let told = 0; ;) {
      const transfer = await pollSent(look, { pollMs: this.provider.pollMs, ...options }, remedy);
      if (transfer === undefined) throw new UserError(`The transfer has not ended yet. ${steps[told].detail}`, remedy);
      steps = transfer.steps.filter(({ stage }) => stage !== "request");
      const ended = steps.filter(({ state }) => state !== "waiting");
      ended.slice(told).forEach((step) => onStep?.(step));
      if (ended.length === steps.length) return { ...transfer, steps };
      told = ended.length;
    }
  }

  /** What the planner cannot see, since it does not read this chain. */
  private async requireRecipients({ command, homeAsset, recipient }: ZetaPlan): Promise<void> {
    const [sender, { hub }] = [await this.signer.getAddress(), this.route.gateway];
    for (const address of [command.beneficiary, command.returnAddress, homeAsset && recipient]) {
      if (address !== undefined && address !== sender) await requireRecipient(this, address, { elsewhere: hub });
    }
    if (command.operation !== "payOut" || recipient === undefined) return;
    await requireRecipient(command.inTransit ? this.route : hub, recipient, { tokens: [], elsewhere: this });
  }

  private async transactionFor({
    asset,
    amount,
    receiver,
    message,
    abortAddress,
  }: ZetaPlan): Promise<TransactionRequest> {
    const gateway = IGatewayEVM__factory.connect(this.chain.gateway, this.provider);
    const revertAddress = await this.signer.getAddress();
    const refund = { revertAddress, callOnRevert: false, abortAddress, revertMessage: "0x", onRevertGasLimit: 0n };
    if (amount === 0n) return gateway.call.populateTransaction(receiver, message, refund);
    if (asset.token === ETH) {
      const withCoin = gateway["depositAndCall(address,bytes,(address,bool,address,bytes,uint256))"];
      return withCoin.populateTransaction(receiver, message, refund, { value: amount });
    }
    const withToken = gateway["depositAndCall(address,uint256,address,bytes,(address,bool,address,bytes,uint256))"];
    return withToken.populateTransaction(receiver, amount, asset.token, message, refund);
  }
}

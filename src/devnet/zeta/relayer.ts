import {
  Contract,
  type Log,
  MaxUint256,
  type TransactionReceipt,
  ZeroAddress,
  dataSlice,
  toUtf8String,
  zeroPadValue,
  dataLength,
} from "ethers";
import { messageOf } from "../../errors";
import { ETH } from "../../protocol/types";
import { INBOUND_GAS, MAX_OUTBOUND_GAS, MIN_CALL_GAS } from "../../bridges/zeta/limits";
import { ZETA, ZETA_PROTOCOL } from "../../operations/networks/devnet";
import type { LocalChain } from "../local-chain";
import { ARTIFACTS } from "./artifacts";
import { type Zrc20, asProtocol, invoke } from "./protocol";
import { requirePayable } from "./receivers";
import { type Conclusion, type ForeignPayment, type Transfer, inboundOf, outboundOf } from "./transfers";

/** Gas for the two steps of a transfer, where a test wants other than the node's. */
export interface GasLimits {
  delivery?: bigint;
  revert?: bigint;
}

type Sent = Pick<TransactionReceipt, "hash"> | undefined;

const DEPOSIT_AND_CALL = "depositAndCall((bytes,address,uint256),address,uint256,address,bytes)";

const lastTwentyBytes = (bytes: string): string =>
  dataLength(bytes) < 20 ? zeroPadValue(bytes, 20) : dataSlice(bytes, dataLength(bytes) - 20);

/** Does the work of ZetaChain's observers, node and signers. `relay` does it all; tests take the steps one by one. */
export class ZetaRelayer {
  /** What has been paid out on Bitcoin and Solana. */
  payments: ForeignPayment[] = [];
  /** How each transfer has ended, oldest first. */
  conclusions: Conclusion[] = [];
  /** What ZetaChain's administrators have set, by ZRC-20. The node keeps it outside the EVM, so no contract shows it. */
  readonly restrictions = new Map<string, { paused?: boolean; cap?: bigint }>();
  private injected: Transfer[] = [];
  private readonly nextBlocks = new Map<LocalChain, number>();

  constructor(
    private readonly zeta: LocalChain,
    private readonly connected: readonly LocalChain[],
    readonly assets: readonly Zrc20[],
    private readonly log: (line: string) => void = () => undefined,
  ) {}

  /** The ZRC-20 of a chain's token, by default its gas coin. */
  asset(chainId: number | bigint, token = ETH): Zrc20 {
    const asset = this.assets.find((each) => each.chainId === Number(chainId) && each.token === token);
    if (asset === undefined) throw new RangeError(`${token} of chain ${chainId} has no ZRC-20.`);
    return asset;
  }

  /** Carries transfers until none is left, and returns whether there were any. */
  async relay(): Promise<boolean> {
    for (let moved = false; ; moved = true) {
      const transfers = await this.take();
      if (transfers.length === 0) return moved;
      for (const transfer of transfers) await this.carry(transfer);
    }
  }

  /** Records an inbound transfer from a chain that the devnet does not run. */
  inject(transfer: Pick<Transfer, "asset" | "amount" | "sender" | "receiver"> & Partial<Transfer>): void {
    this.injected.push({
      callOnRevert: false,
      onRevertGasLimit: 0n,
      revertMessage: "0x",
      ...transfer,
      outgoing: false,
    });
  }

  /** The transfers started since the last call, which are then the caller's to carry. */
  async take(): Promise<Transfer[]> {
    const transfers: (Transfer | undefined)[] = this.injected.splice(0);
    for (const chain of this.connected) {
      transfers.push(...(await this.newLogs(chain)).map((log) => inboundOf(log, Number(chain.chainId), this.assets)));
    }
    transfers.push(...(await this.newLogs(this.zeta)).map((log) => outboundOf(log, this.assets)));
    return transfers.filter((transfer) => transfer !== undefined);
  }

  /** Delivers a transfer, or else gives it back, or else aborts it. */
  async carry(transfer: Transfer, gas: GasLimits = {}): Promise<Conclusion> {
    const conclusion: Conclusion = { transfer, status: "delivered", amount: transfer.amount };
    let sent: Sent;
    try {
      sent = await (transfer.outgoing ? this.deliverOutside(transfer, gas) : this.deliverOnZetaChain(transfer, gas));
    } catch (error) {
      conclusion.reason = messageOf(error);
      try {
        conclusion.status = "reverted";
        sent = await (transfer.outgoing ? this.revertOnZetaChain(transfer, gas) : this.revertOutside(conclusion, gas));
      } catch {
        const refused = await this.refusalOf(transfer.asset, conclusion.amount);
        conclusion.status = transfer.abortAddress === undefined || refused ? "stranded" : "aborted";
        if (conclusion.status === "aborted") sent = await this.abort(conclusion);
      }
    }
    conclusion.transactionHash = sent?.hash;
    this.conclusions.push(conclusion);
    const direction = `${transfer.outgoing ? "to" : "from"} chain ${transfer.asset.chainId}`;
    this.log(
      `ZetaChain ${conclusion.status} a transfer ${direction}${conclusion.reason ? `: ${conclusion.reason}` : ""}`,
    );
    return conclusion;
  }

  /** Forgets all that is under way, for when the chains have gone back to a snapshot. */
  async reset(): Promise<void> {
    [this.payments, this.conclusions, this.injected] = [[], [], []];
    this.restrictions.clear();
    for (const chain of [this.zeta, ...this.connected])
      this.nextBlocks.set(chain, (await chain.provider.getBlockNumber()) + 1);
  }

  /** Why the node would not mint an amount, be it for a delivery, a revert or an abort. */
  private async refusalOf({ address, symbol }: Zrc20, amount: bigint): Promise<Error | undefined> {
    const { paused, cap = 0n } = this.restrictions.get(address) ?? {};
    if (paused) return new Error(`${symbol} is paused`);
    if (cap === 0n) return undefined;
    const supply = (await this.zrc20At(address).totalSupply()) as bigint;
    return supply + amount > cap ? new Error(`${symbol} is at its liquidity cap`) : undefined;
  }

  private async requireMintable(asset: Zrc20, amount: bigint): Promise<void> {
    const refusal = await this.refusalOf(asset, amount);
    if (refusal !== undefined) throw refusal;
  }

  /** Mainnet's gateway checks this itself. The package's has one minimum for every ZRC-20. */
  private async requireLeastGas({ asset, gasLimit = 0n }: Transfer): Promise<void> {
    const least = (await this.zrc20At(asset.address).GAS_LIMIT()) as bigint;
    if (gasLimit < least) throw new Error(`${asset.symbol} needs a gas limit of ${least}`);
  }

  private zrc20At(address: string): Contract {
    return new Contract(address, ARTIFACTS.zrc20.abi, this.zeta.provider);
  }

  private async deliverOnZetaChain(
    { asset, amount, sender, receiver, message }: Transfer,
    { delivery }: GasLimits,
  ): Promise<Sent> {
    await this.requireMintable(asset, amount);
    if (message === undefined) return this.onZetaChain("deposit", [asset.address, amount, receiver], delivery);
    const context = { sender, senderEVM: lastTwentyBytes(sender), chainID: asset.chainId };
    return this.onZetaChain(
      amount > 0n ? DEPOSIT_AND_CALL : "execute",
      [context, asset.address, amount, receiver, message],
      delivery,
    );
  }

  private async deliverOutside(transfer: Transfer, { delivery }: GasLimits): Promise<Sent> {
    await this.requireLeastGas(transfer);
    const { asset, amount, sender, receiver, message, gasLimit = asset.gasLimit } = transfer;
    const gas = delivery ?? (gasLimit > MAX_OUTBOUND_GAS ? MAX_OUTBOUND_GAS : gasLimit);
    if (message === undefined) return this.pay(asset, receiver, amount, gas);
    if (transfer.isArbitraryCall) throw new Error("arbitrary calls are no longer signed");
    return asset.token === ETH || amount === 0n
      ? this.asTss(asset, "gateway", "execute", [{ sender }, receiver, message], gas, amount)
      : this.asTss(asset, "custody", "withdrawAndCall", [{ sender }, receiver, asset.token, amount, message], gas);
  }

  private async revertOnZetaChain(transfer: Transfer, { revert }: GasLimits): Promise<Sent> {
    const { asset, amount, sender, revertAddress = sender, revertMessage } = transfer;
    await this.requireMintable(asset, amount);
    if (!transfer.callOnRevert)
      return amount > 0n ? this.onZetaChain("deposit", [asset.address, amount, revertAddress], revert) : undefined;
    const context = { sender, asset: asset.address, amount, revertMessage };
    return amount > 0n
      ? this.onZetaChain("depositAndRevert", [asset.address, amount, revertAddress, context], revert)
      : this.onZetaChain("executeRevert", [revertAddress, context], revert);
  }

  /** The gas of the revert comes out of the amount, and stays spent even if the revert then fails. */
  private async revertOutside(conclusion: Conclusion, { revert }: GasLimits): Promise<Sent> {
    const {
      asset,
      sender,
      revertAddress = sender,
      revertMessage,
      callOnRevert,
      onRevertGasLimit,
    } = conclusion.transfer;
    const calls = callOnRevert && this.chainOf(asset) !== undefined;
    const gasLimit = calls && onRevertGasLimit > 0n ? onRevertGasLimit : asset.gasLimit;
    const { cost, pay } = await this.revertFee(asset, gasLimit);
    const amount = conclusion.amount - cost;
    if (amount <= 0n) throw new Error("the amount does not cover the gas of a revert");
    requirePayable(asset.chainId, revertAddress, amount);
    await pay();
    conclusion.amount = amount;

    if (!calls) return this.pay(asset, revertAddress, amount, revert ?? gasLimit);
    const context = { sender, asset: asset.token, amount, revertMessage };
    const gas = revert ?? (gasLimit < MIN_CALL_GAS ? MIN_CALL_GAS : gasLimit);
    return asset.token === ETH
      ? this.asTss(asset, "gateway", "executeRevert", [revertAddress, "0x", context], gas, amount)
      : this.asTss(asset, "custody", "withdrawAndRevert", [revertAddress, asset.token, amount, "0x", context], gas);
  }

  /** For a token, the node buys the gas coin on Uniswap and burns it. */
  private async revertFee(asset: Zrc20, gasLimit: bigint): Promise<{ cost: bigint; pay: () => Promise<void> }> {
    const { zeta } = this;
    const zrc20 = this.zrc20At(asset.address);
    const [gasToken, fee] = (await zrc20.withdrawGasFeeWithGasLimit(gasLimit)) as [string, bigint];
    if (gasToken === asset.address) return { cost: fee, pay: () => Promise.resolve() };

    const path = [asset.address, ZETA.wrappedZeta, gasToken];
    const uniswap = new Contract(ZETA.uniswapRouter, ARTIFACTS.uniswapRouter.abi, zeta.provider);
    const [cost] = (await uniswap.getAmountsIn(fee, path)) as bigint[];
    const pay = async (): Promise<void> => {
      await invoke(zeta, asProtocol(asset.address), ARTIFACTS.zrc20, "deposit", [ZETA_PROTOCOL, cost]);
      await invoke(zeta, asProtocol(asset.address), ARTIFACTS.zrc20, "approve", [ZETA.uniswapRouter, cost]);
      const swap = [fee, cost, path, ZETA_PROTOCOL, MaxUint256];
      await invoke(zeta, asProtocol(ZETA.uniswapRouter), ARTIFACTS.uniswapRouter, "swapTokensForExactTokens", swap);
      await invoke(zeta, asProtocol(gasToken), ARTIFACTS.zrc20, "burn", [fee]);
    };
    return { cost, pay };
  }

  /** The amount is minted first, and stays at the abort address whatever `onAbort` does. */
  private async abort({ transfer, amount }: Conclusion): Promise<Sent> {
    const { asset, sender, outgoing, abortAddress = ZeroAddress, revertMessage } = transfer;
    if (abortAddress === ZeroAddress) return undefined;
    const mint = (): Promise<Sent> =>
      invoke(this.zeta, asProtocol(asset.address), ARTIFACTS.zrc20, "deposit", [abortAddress, amount]);
    const minted = amount > 0n ? await mint() : undefined;
    const context = {
      sender: lastTwentyBytes(sender),
      asset: asset.address,
      amount,
      outgoing,
      chainID: asset.chainId,
      revertMessage,
    };
    return this.onZetaChain("executeAbort", [abortAddress, context]).catch(() => minted);
  }

  /** A call that starts a withdrawal which the node cannot make counts as reverted. */
  private async onZetaChain(method: string, args: unknown[], gas = INBOUND_GAS): Promise<Sent> {
    const before: unknown = await this.zeta.rpc.send("evm_snapshot");
    const receipt = await invoke(this.zeta, { ...asProtocol(ZETA.gateway), gas }, ARTIFACTS.gatewayZevm, method, args);
    try {
      for (const started of receipt.logs.map((log) => outboundOf(log, this.assets))) {
        if (started !== undefined) requirePayable(started.asset.chainId, started.receiver, started.amount);
      }
    } catch (error) {
      await this.zeta.rpc.send("evm_revert", [before]);
      throw error;
    }
    return receipt;
  }

  private async pay(asset: Zrc20, receiver: string, amount: bigint, gas: bigint): Promise<Sent> {
    requirePayable(asset.chainId, receiver, amount);
    const chain = this.chainOf(asset);
    if (chain === undefined && gas < asset.gasLimit) throw new Error(`a payment needs ${asset.gasLimit} gas`);
    if (chain === undefined)
      return void this.payments.push({ chainId: asset.chainId, address: toUtf8String(receiver), amount });
    if (asset.token === ETH) return chain.transact({ from: ZETA.tss, to: receiver, value: amount, gas });
    return this.asTss(asset, "custody", "withdraw", [receiver, asset.token, amount], gas);
  }

  private asTss(
    asset: Zrc20,
    contract: "gateway" | "custody",
    method: string,
    args: unknown[],
    gas: bigint,
    value = 0n,
  ): Promise<Sent> {
    const chain = this.chainOf(asset);
    if (chain === undefined) throw new Error(`chain ${asset.chainId} takes no calls here`);
    const artifact = contract === "gateway" ? ARTIFACTS.gatewayEvm : ARTIFACTS.custody;
    return invoke(chain, { from: ZETA.tss, to: ZETA[contract], gas, value }, artifact, method, args);
  }

  private chainOf(asset: Zrc20): LocalChain | undefined {
    return this.connected.find(({ chainId }) => Number(chainId) === asset.chainId);
  }

  private async newLogs(chain: LocalChain): Promise<Log[]> {
    const [fromBlock, toBlock] = [this.nextBlocks.get(chain) ?? 0, await chain.provider.getBlockNumber()];
    if (fromBlock > toBlock) return [];
    const logs = await chain.provider.getLogs({ address: ZETA.gateway, fromBlock, toBlock });
    this.nextBlocks.set(chain, toBlock + 1);
    return logs;
  }
}

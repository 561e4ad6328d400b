import {
  type InterfaceAbi,
  Interface,
  JsonRpcSigner,
  type TransactionReceipt,
  getAddress,
  parseEther,
  toQuantity,
} from "ethers";
import type { EthereumProvider, HardhatConfig } from "hardhat/types";
import { Transport } from "../chain/transport";
import type { DeploymentRecords } from "../operations/deploy/records";
import type { NetworkSettings } from "../operations/deploy/settings";
import { startChain } from "./hardhat-internals";

/** A contract as a protocol's package ships it. */
export interface Prebuilt {
  abi: Interface;
  bytecode: string;
}

export function prebuilt({ abi, bytecode }: { abi: InterfaceAbi; bytecode: string | { object: string } }): Prebuilt {
  const hex = typeof bytecode === "string" ? bytecode : bytecode.object;
  return { abi: new Interface(abi), bytecode: hex.startsWith("0x") ? hex : `0x${hex}` };
}

export interface RawTransaction {
  from: string;
  to?: string;
  data?: string;
  value?: bigint;
  gas?: bigint;
}

/** Enough for any one step, so that the devnet's own transactions need no estimate. */
const AMPLE_GAS = 12_000_000n;

/** One chain of the devnet, in this process. */
export class LocalChain {
  readonly provider: Transport;

  private constructor(
    /** The network's name in the Hardhat config. */
    readonly name: string,
    readonly chainId: bigint,
    readonly settings: NetworkSettings,
    readonly rpc: EthereumProvider,
    readonly accounts: string[],
    readonly records: DeploymentRecords,
  ) {
    this.provider = new Transport([rpc], { chainId, inProcess: true });
  }

  static async start(
    config: HardhatConfig,
    name: string,
    chainId: number,
    settings: NetworkSettings,
    records: DeploymentRecords,
  ): Promise<LocalChain> {
    const rpc = await startChain(config, chainId);
    const accounts = (await rpc.request({ method: "eth_accounts" })) as string[];
    return new LocalChain(name, BigInt(chainId), settings, rpc, accounts.map(getAddress), records);
  }

  /** One of the funded accounts by index, or an impersonated address. */
  signer(account: number | string = 0): JsonRpcSigner {
    return new JsonRpcSigner(this.provider, typeof account === "number" ? this.accounts[account] : account);
  }

  /** The address of one of this project's deployed contracts. */
  addressOf(name: string): string {
    const record = this.records.get(name);
    if (record === undefined) throw new RangeError(`${name} is not deployed on ${this.name}.`);
    return record.address;
  }

  /** Funds an address, and lets it send without a key. */
  async impersonate(address: string): Promise<void> {
    await this.rpc.send("hardhat_impersonateAccount", [address]);
    await this.rpc.send("hardhat_setBalance", [address, toQuantity(parseEther("1000000"))]);
  }

  /** Mines a transaction. It throws if that reverts. */
  async transact({ value = 0n, gas = AMPLE_GAS, ...rest }: RawTransaction): Promise<TransactionReceipt> {
    const transaction = { ...rest, value: toQuantity(value), gas: toQuantity(gas) };
    const hash = (await this.rpc.send("eth_sendTransaction", [transaction])) as string;
    return (await this.provider.getTransactionReceipt(hash)) as TransactionReceipt;
  }

  async create(from: string, { abi, bytecode }: Prebuilt, args: unknown[] = []): Promise<string> {
    const receipt = await this.transact({ from, data: bytecode + abi.encodeDeploy(args).slice(2) });
    return receipt.contractAddress as string;
  }
}

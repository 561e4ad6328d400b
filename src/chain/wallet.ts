// Lets a client take an EIP-1193 provider, or a client of viem's, where it takes a signer of ethers'.
import {
  AbstractSigner,
  type Eip1193Provider,
  JsonRpcSigner,
  type Provider,
  type Signer,
  type TransactionRequest,
  type TransactionResponse,
  getAddress,
} from "ethers";
import { UserError } from "../errors";
import { SIGNING, Transport } from "./transport";

/** An EIP-1193 provider, or a client of viem's, which has `request` too. */
export interface Requester {
  request: (call: never) => Promise<unknown>;
}

/** Whoever a client reads through, and signs with if it can. */
export type Runner = Signer | Provider | Requester;

/** The part of viem's clients that is used here. */
interface Viem {
  request(call: Call, options?: { retryCount: number }): Promise<unknown>;
  type?: string;
  account?: { address: string; type: string };
  chain?: object;
  sendTransaction(transaction: object): Promise<string>;
  signTypedData(data: object): Promise<string>;
}

type Call = Parameters<Eip1193Provider["request"]>[0];

export function runnerOf(runner: Runner, chainId: bigint): Signer | Provider {
  if (!("request" in runner)) return runner;
  const source = runner as unknown as Viem;
  const kind = source.account?.type ?? "json-rpc";
  if (kind !== "json-rpc" && kind !== "local") {
    throw new UserError(`A viem account of the type ${kind} cannot be used.`, "Give its wallet's EIP-1193 provider.");
  }
  const transport = new Transport([{ request: onChain(source, chainId) }], { chainId });
  return source.type === "publicClient" ? transport : new WalletSigner(transport, source.account?.address);
}

/** Throws unless a wallet's answer to `eth_chainId` names the chain. */
export function requireChain(answer: unknown, chainId: bigint): void {
  const actual = BigInt(answer as string);
  if (actual === chainId) return;
  const cause = `The wallet is on chain ${actual}, and not on chain ${chainId}.`;
  throw new UserError(cause, `Switch it to chain ${chainId}, and try again.`);
}

/** A wallet can change its network at any time, so it is asked before the first call and before each that signs. */
function onChain(source: Viem, chainId: bigint): Eip1193Provider["request"] {
  let isChecked = false;
  return async (call) => {
    try {
      const signs = SIGNING.test(call.method);
      if (signs || !isChecked) {
        isChecked = false;
        requireChain(await source.request({ method: "eth_chainId" }), chainId);
        isChecked = true;
      }
      return await (signs && source.account?.type === "local" ? signLocally(source, call) : ask(source, call));
    } catch (error) {
      throw unwrapped(error);
    }
  };
}

/** viem would repeat a call that failed, and so could pay twice. */
const ask = (source: Viem, call: Call): Promise<unknown> =>
  source.type === undefined ? source.request(call) : source.request(call, { retryCount: 0 });

/** The `request` of a client whose key is in this process goes straight to the node. */
function signLocally(client: Viem, call: Call): Promise<unknown> {
  const [first, second] = call.params as [Partial<Record<string, string>>, string];
  if (call.method === "eth_signTypedData_v4") return client.signTypedData(JSON.parse(second) as object);
  if (call.method !== "eth_sendTransaction") return ask(client, call);
  const { to, data, value = 0, gas, nonce } = first;
  const numbers = { value: BigInt(value), gas: gas && BigInt(gas), nonce: nonce && Number(nonce) };
  return client.sendTransaction({ to, data, ...numbers, chain: client.chain ?? null });
}

/** viem wraps a node's or a wallet's error several times, in messages that hold the RPC address. */
function unwrapped(error: unknown): unknown {
  const { walk } = (error ?? {}) as { walk?: () => Record<string, unknown> };
  if (typeof walk !== "function") return error;
  const { code, status, details, shortMessage, message, data } = walk.call(error);
  return Object.assign(new Error(String(details ?? shortMessage ?? message)), { code: code ?? status, data });
}

/** A signer that asks its wallet for the account only when it needs one. It then keeps to that account. */
export class WalletSigner extends AbstractSigner<Transport> {
  constructor(
    transport: Transport,
    private address?: string,
  ) {
    super(transport);
  }

  async getAddress(): Promise<string> {
    for (const method of ["eth_accounts", "eth_requestAccounts"])
      this.address ??= ((await this.provider.send(method, [])) as string[]).at(0);
    if (this.address === undefined) throw new UserError("The wallet has no account.", "Unlock it, and connect one.");
    return getAddress(this.address);
  }

  connect(): never {
    throw new UserError("A wallet's signer cannot change its provider.", "Give the client the other wallet.");
  }

  override async sendTransaction(transaction: TransactionRequest): Promise<TransactionResponse> {
    return (await this.signer()).sendTransaction(transaction);
  }

  async signTransaction(transaction: TransactionRequest): Promise<string> {
    return (await this.signer()).signTransaction(transaction);
  }

  async signMessage(message: string | Uint8Array): Promise<string> {
    return (await this.signer()).signMessage(message);
  }

  async signTypedData(...data: Parameters<Signer["signTypedData"]>): Promise<string> {
    return (await this.signer()).signTypedData(...data);
  }

  private async signer(): Promise<Signer> {
    return new JsonRpcSigner(this.provider, await this.getAddress());
  }
}

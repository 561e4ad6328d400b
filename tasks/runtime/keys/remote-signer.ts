import {
  Transaction,
  type TransactionLike,
  type TypedDataDomain,
  TypedDataEncoder,
  type TypedDataField,
  getBytes,
  hashMessage,
  isHexString,
  toQuantity,
} from "ethers";
import type { EIP1193Provider } from "hardhat/types";
import { type Fault, SignerError, faultOf } from "../../../src/chain/failures";
import { UnknownFateError } from "../../../src/chain/fate";
import type { RemoteKey } from "../../../src/operations/networks/keys";
import { keySignature } from "../../../src/protocol/signing";
import { CallFailure, callSigner } from "./signer-connection";

/** A transaction as JSON-RPC has it. */
export type RpcTransaction = Partial<
  Record<"from" | "to" | "data" | "input" | "value" | "nonce" | "gas" | "chainId" | Fee, string>
> &
  Pick<TransactionLike, "accessList">;
type Fee = "gasPrice" | "maxFeePerGas" | "maxPriorityFeePerGas";

/** A transaction that has been put to the signer, and that no node has judged yet. */
interface Pending {
  call: string;
  approved: Promise<Approved>;
  until: number;
  delivery?: Promise<unknown>;
}

interface TypedData {
  domain: TypedDataDomain;
  types: Record<string, TypedDataField[]>;
  message: Record<string, unknown>;
}

/** A signed transaction, or the hash of one that the signer has sent itself. */
type Approved = { raw: string } | { hash: string };

/** What a node says of a transaction that it has judged. After any other failure it may yet have it, or take it. */
const VERDICTS: Fault[] = ["funds", "underpriced", "noncePending", "nonceUsed", "tooBig", "reverted"];
/** For how long a signature serves the retries of its transaction. After that its price is stale. */
const KEPT_MS = 600_000;

/**
 * An account of a JSON-RPC signer. Web3Signer serves `eth_signTransaction` and `eth_signTypedData`. Frame serves
 * `eth_sendTransaction` and `eth_signTypedData_v4`. Both pass a method that they lack on to a node, which may say anything.
 */
export class RemoteSigner {
  readonly address: string;
  private isFrame?: boolean;
  private onlySends = false;
  private readonly served = new Set<string>();
  /** The last requests. A caller that has stopped waiting and tries again joins its first request. */
  private transaction?: Pending;
  private signature?: { digest: string; signed: Promise<string> };

  constructor(private readonly key: RemoteKey) {
    this.address = key.address;
  }

  /** Throws unless the signer answers, and has the account. */
  async check(): Promise<void> {
    const listed = await this.call("eth_accounts").catch((error: unknown) => this.explain(error));
    if (!Array.isArray(listed) || !listed.some((each) => String(each).toLowerCase() === this.address.toLowerCase())) {
      const remedy = "Load or select that account there, and allow this client to use it. Or mend the address.";
      throw this.error(`does not have the account ${this.address}`, remedy, true);
    }
    this.isFrame ??= /^Frame\b/.test(String(await this.call("web3_clientVersion").catch(() => "")));
  }

  /** @param asked It must have every field. */
  send(asked: RpcTransaction, node: EIP1193Provider): Promise<unknown> {
    // Without the price, which Hardhat works out anew for each try.
    const call = JSON.stringify(essentialsOf(asked));
    if (this.transaction?.call !== call || Date.now() > this.transaction.until) {
      this.transaction = { call, approved: this.approve(asked, node), until: Date.now() + KEPT_MS };
    }
    return (this.transaction.delivery ??= this.deliver(this.transaction, node));
  }

  signTypedData(json: string): Promise<string> {
    const { domain, types, message } = JSON.parse(json) as TypedData;
    delete types.EIP712Domain;
    const params = [this.address, json];
    const digest = TypedDataEncoder.hash(domain, types, message);
    return this.sign(digest, { eth_signTypedData_v4: params, eth_signTypedData: params });
  }

  signMessage(hex: string): Promise<string> {
    return this.sign(hashMessage(getBytes(hex)), { personal_sign: [hex, this.address], eth_sign: [this.address, hex] });
  }

  private async approve(asked: RpcTransaction, node: EIP1193Provider): Promise<Approved> {
    await this.check();
    if (!this.isFrame && !this.onlySends) {
      try {
        return { raw: this.verified(await this.call("eth_signTransaction", [asked]), asked) };
      } catch (error) {
        if (!(error instanceof CallFailure && error.isUnsupported)) this.explain(error);
        this.onlySends = true;
      }
    }
    return { hash: await this.sendThrough(asked, node) };
  }

  private async deliver(pending: Pending, node: EIP1193Provider): Promise<unknown> {
    let isOver = true;
    try {
      const approved = await pending.approved;
      if ("hash" in approved) return approved.hash;
      return await node
        .request({ method: "eth_sendRawTransaction", params: [approved.raw] })
        .catch((error: unknown) => {
          isOver = VERDICTS.includes(faultOf(error));
          throw error;
        });
    } finally {
      pending.delivery = undefined;
      if (isOver && this.transaction === pending) this.transaction = undefined;
    }
  }

  private verified(answer: unknown, asked: RpcTransaction): string {
    // Geth and Clef wrap it.
    const raw = (answer as { raw?: unknown } | null)?.raw ?? answer;
    const signed = unlessMalformed(() => (isHexString(raw) ? Transaction.from(raw) : undefined));
    if (signed?.from !== this.address) throw this.wrongAnswer(`gave no transaction signed by ${this.address}`);
    this.requireChain(signed.chainId, asked);
    const { gas: gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas, accessList } = asked;
    const type = gasPrice === undefined ? 2 : Number(accessList !== undefined);
    const fees = { gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas };
    const wanted = Transaction.from({ ...essentialsOf(asked), ...fees, accessList, type, from: undefined });
    if (signed.unsignedHash !== wanted.unsignedHash)
      throw this.wrongAnswer("signed another transaction than it was asked to");
    return signed.serialized;
  }

  /** The signer broadcasts it, so what it made of the request can be checked only afterwards. */
  private async sendThrough(asked: RpcTransaction, node: EIP1193Provider): Promise<string> {
    const ask = (method: string, ...params: unknown[]): Promise<unknown> => this.call(method, params, asked.chainId);
    this.requireChain(BigInt(String(await ask("eth_chainId").catch((error: unknown) => this.explain(error)))), asked);
    const unknownFate = (reason: string): Error =>
      new UnknownFateError({ from: this.address, nonce: Number(asked.nonce) }, ` ${this.title} said: ${reason}`);
    const hash = await ask("eth_sendTransaction", asked).catch((error: CallFailure) => {
      if (error.isDeclined || error.isUnsupported) this.explain(error);
      throw error.code !== undefined && VERDICTS.includes(faultOf(error)) ? error : unknownFate(error.message);
    });
    if (!isHexString(hash, 32)) throw unknownFate("something that is no hash.");

    const lookUp = { method: "eth_getTransactionByHash", params: [hash] };
    const sent = ((await node.request(lookUp).catch(() => null)) ??
      (await ask(lookUp.method, hash).catch(() => null))) as RpcTransaction | null;
    // A person may change the price, and nothing else. A node may not know the transaction yet.
    if (
      sent &&
      JSON.stringify(essentialsOf({ ...sent, chainId: asked.chainId })) !== JSON.stringify(essentialsOf(asked))
    ) {
      throw this.error(
        `sent transaction ${hash}, which is not the one that it was asked to send`,
        "Look that transaction up before you run this again.",
      );
    }
    return hash;
  }

  /** @param ways The parameters for each method that may serve. */
  private sign(digest: string, ways: Record<string, unknown[]>): Promise<string> {
    if (this.signature?.digest === digest) return this.signature.signed;
    const signed = this.firstServed(ways).then((answer) => {
      const signature = keySignature(String(answer), digest, this.address);
      if (signature !== undefined) return signature;
      throw this.wrongAnswer(`gave no signature of this message by ${this.address}`);
    });
    this.signature = { digest, signed };
    signed.catch(() => this.signature?.signed === signed && (this.signature = undefined));
    return signed;
  }

  private async firstServed(ways: Record<string, unknown[]>): Promise<unknown> {
    await this.check();
    const [usual, other] = Object.keys(ways);
    const ask = (method: string): Promise<unknown> =>
      this.call(method, ways[method]).then((answer) => (this.served.add(method), answer));
    return ask(this.served.has(other) ? other : usual)
      .catch((error: CallFailure) => {
        if (this.isFrame || error.isDeclined || this.served.has(usual) || this.served.has(other)) throw error;
        return ask(other);
      })
      .catch((error: unknown) => this.explain(error));
  }

  /** Frame serves many chains, and takes the one that is meant beside the method. */
  private call(method: string, params: unknown[] = [], chainId?: string): Promise<unknown> {
    return callSigner(this.key.url, { method, params, chainId: this.isFrame ? chainId : undefined });
  }

  private requireChain(served: bigint, { chainId = "0" }: RpcTransaction): void {
    if (served === BigInt(chainId)) return;
    throw this.error(
      `signs for chain ${served}, and not for chain ${BigInt(chainId)}`,
      "Set its chain, or point the variable at a signer for this one. Nothing was sent.",
    );
  }

  private explain(error: unknown): never {
    if (!(error instanceof CallFailure)) throw error;
    if (error.code !== undefined) throw this.error(`refused: ${error.message}`, "Allow it there, and run this again.");
    throw this.error(`does not answer: ${error.message}`, "Start it, or mend the URL in that variable.", true);
  }

  private wrongAnswer(what: string): SignerError {
    return this.error(what, "Check the signer. Its answer was not used.");
  }

  private error(what: string, remedy: string, mayPass = false): SignerError {
    return new SignerError(`${this.title} ${what.replace(/\.$/, "")}.`, remedy, mayPass);
  }

  private get title(): string {
    return `The signer of ${this.key.name.replace(/^Key/, "key")}`;
  }
}

/** What a transaction does, in one spelling. */
function essentialsOf({ from, to, data, input, value, nonce, chainId }: RpcTransaction): TransactionLike {
  return {
    from: from?.toLowerCase(),
    to: to?.toLowerCase(),
    data: (data ?? input ?? "0x").toLowerCase(),
    value: toQuantity(value ?? 0),
    nonce: Number(nonce),
    chainId: Number(chainId),
  };
}

function unlessMalformed<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

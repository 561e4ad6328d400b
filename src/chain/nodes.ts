import {
  BrowserProvider,
  type Eip1193Provider,
  FetchRequest,
  type JsonRpcError,
  type JsonRpcPayload,
  JsonRpcProvider,
  type PerformActionRequest,
  type Provider,
} from "ethers";
import { UserError } from "../errors";

/** A way to reach a chain: an RPC address, a wallet's or Hardhat's provider, or one of ethers'. */
export type NodeSource = string | Eip1193Provider | Provider;

/** One of those as the transport drives it: below ethers' cache, which would hide a new block for 250 ms. */
export interface Node {
  _perform(request: PerformActionRequest): Promise<unknown>;
  send(method: string, params: unknown[] | Record<string, unknown>): Promise<unknown>;
  _getConnection?(): { url: string };
}

/** Without a network of its own, ethers would ask for one for ever while the node is down. Nothing reads this one. */
const ANY_NETWORK = 1n;
const SETTINGS = { staticNetwork: true, batchMaxCount: 1 };

export function nodeOf(source: NodeSource): Node {
  if (typeof source === "string") {
    const request = new FetchRequest(source);
    request.retryFunc = () => Promise.resolve(false);
    return new JsonRpcProvider(request, ANY_NETWORK, SETTINGS);
  }
  if ("_perform" in source) return source as unknown as Node;
  // The provider of hardhat-ethers has only `send`.
  const request: Eip1193Provider["request"] = (call) =>
    "request" in source ? source.request(call) : (source as unknown as Node).send(call.method, call.params ?? []);
  return new WalletNode(request);
}

/** Lets a provider's `UserError` through whole. Of any error ethers keeps only the code, the message and the data. */
class WalletNode extends BrowserProvider {
  constructor(request: Eip1193Provider["request"]) {
    const carrying: typeof request = async (call) => {
      try {
        return (await request(call)) as unknown;
      } catch (error) {
        throw error instanceof UserError ? Object.assign(new Error(error.message), { data: error }) : error;
      }
    };
    super({ request: carrying }, ANY_NETWORK, SETTINGS);
  }

  override getRpcError(payload: JsonRpcPayload, answer: JsonRpcError): Error {
    const data: unknown = answer.error.data;
    return data instanceof UserError ? data : super.getRpcError(payload, answer);
  }
}

// The one way from the page to a node or a wallet, so that nothing is signed past its checks.
import { type Provider, toQuantity } from "ethers";
import { nodeOf } from "../../src/chain/nodes";
import { Transport } from "../../src/chain/transport";
import { UserError } from "../../src/errors";
import type { Wallet } from "./wallets";

const SIGNING = /^(eth_send|eth_sign|personal_|wallet_)/;
/** EIP-1193's code for a user's refusal. */
const REJECTED = 4001;

export class WrongNetworkError extends UserError {
  constructor(
    actual: bigint,
    private readonly wanted: bigint,
    private readonly wallet: Wallet,
  ) {
    super(
      `Your wallet is on chain ${actual}, and the endpoint is on chain ${wanted}.`,
      `Switch the wallet to chain ${wanted}, and try again.`,
    );
  }

  async mend(): Promise<void> {
    await ask(this.wallet, "wallet_switchEthereumChain", [{ chainId: toQuantity(this.wanted) }]);
  }
}

export async function ask<T>({ provider }: Wallet, method: string, params?: unknown[] | object): Promise<T> {
  try {
    return (await provider.request({ method, params })) as T;
  } catch (error) {
    if ((error as { code?: unknown } | null)?.code !== REJECTED) throw error;
    throw new UserError(
      "You rejected the request in your wallet.",
      "It was not sent. Try again, and approve it there.",
    );
  }
}

export async function requireChain(wallet: Wallet, wanted?: bigint): Promise<void> {
  const actual = BigInt(await ask<string>(wallet, "eth_chainId"));
  if (actual !== (wanted ?? actual)) throw new WrongNetworkError(actual, wanted as bigint, wallet);
}

export interface Reach {
  /** Where reads go. With none the wallet answers them. */
  rpc?: string;
  /** With none the node signs, as a local one can. */
  wallet?: Wallet;
  /** Throws unless the user agrees to sign at all. */
  beforeSigning: () => Promise<void>;
}

export function connect({ rpc, wallet, beforeSigning }: Reach): Transport {
  const own = wallet && nodeOf({ request: ({ method, params }) => ask(wallet, method, params) });
  const reader = rpc === undefined ? own : nodeOf(rpc);
  if (reader === undefined) throw new UserError("There is no node to ask.", "Give an RPC address, or pick a wallet.");
  const node: typeof reader = {
    _perform: (request) => reader._perform(request),
    async send(method, params) {
      if (!SIGNING.test(method)) return reader.send(method, params);
      await beforeSigning();
      if (wallet) await requireChain(wallet, (await transport.getNetwork()).chainId);
      return (own ?? reader).send(method, params);
    },
  };
  const transport: Transport = new Transport([node as unknown as Provider], { urls: rpc ? [rpc] : [] });
  return transport;
}

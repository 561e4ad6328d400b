// The one way from the page to a node or a wallet, so that nothing is signed past its checks.
import { type Provider, getAddress, toQuantity } from "ethers";
import { nodeOf } from "../../src/chain/nodes";
import { Transport } from "../../src/chain/transport";
import { UserError } from "../../src/errors";
import type { Wallet } from "./wallets";

const SIGNING = /^(eth_send|eth_sign|personal_|wallet_)/;
/** By the codes of EIP-1193, EIP-3326 and EIP-1474. */
const REFUSALS: Record<string, [cause: string, remedy: string] | undefined> = {
  4001: ["You rejected the request in your wallet.", "It was not sent. Try again, and approve it there."],
  4100: ["Your wallet does not let this page use the account.", "Unlock it, press Change, and open the page again."],
  4902: ["Your wallet does not know that chain.", "Add the network in the wallet, and try again."],
  "-32002": ["Your wallet is still asking you something.", "Open the wallet, and answer it."],
};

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
    // Some phones' wallets wrap the code.
    const { code, data } = (error ?? {}) as { code?: number; data?: { originalError?: { code?: number } } };
    const inner = String(data?.originalError?.code ?? code);
    // Of a read or a transaction, this one may be the word of the wallet's node.
    const refusal = inner === "-32002" && !/^(wallet_|eth_requestAccounts)/.test(method) ? undefined : REFUSALS[inner];
    throw refusal ? new UserError(...refusal) : error;
  }
}

export async function requireChain(wallet: Wallet, wanted?: bigint): Promise<void> {
  const actual = BigInt(await ask<string>(wallet, "eth_chainId"));
  if (actual !== (wanted ?? actual)) throw new WrongNetworkError(actual, wanted as bigint, wallet);
}

/** A wallet does not always tell of a change, and not each one heeds whom a request names. */
async function requireAccount(wallet: Wallet, wanted: string): Promise<void> {
  if (startsWith(await ask(wallet, "eth_accounts"), wanted)) return;
  const remedy = "Unlock it and pick that account, or press Change.";
  throw new UserError(`Your wallet is locked, or no longer on ${getAddress(wanted)}.`, remedy);
}

/** A wallet lists the account in use first. */
export const startsWith = (accounts: string[], account = ""): boolean =>
  accounts.at(0)?.toLowerCase() === account.toLowerCase();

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
      // Typed data comes after its signer's address, and a transaction has a field for it.
      const [first] = params as [string | { from: string }];
      if (wallet) await requireAccount(wallet, typeof first === "string" ? first : first.from);
      return (own ?? reader).send(method, params);
    },
  };
  const transport: Transport = new Transport([node as unknown as Provider], { urls: rpc ? [rpc] : [] });
  return transport;
}

// Finding a wallet, and connecting it as a client of viem's.
import { UserError } from "processor-endpoint/client";
import { type EIP1193Provider, type WalletClient, createWalletClient, custom, http } from "viem";
import type { Settings } from "./market";

export interface Wallet {
  name: string;
  connect(): Promise<WalletClient>;
}

/** Tells of each wallet as it announces itself, by EIP-6963, and of the accounts of a local node. */
export function findWallets({ chainId, rpc, traders = [] }: Settings, onFound: (wallet: Wallet) => void): void {
  const seen = new Set<EIP1193Provider>();
  const add = (name: string, provider: EIP1193Provider): void => {
    if (!seen.has(provider)) onFound({ name, connect: () => connect(provider, Number(chainId)) });
    seen.add(provider);
  };
  addEventListener("eip6963:announceProvider", (event) => {
    const { info, provider } = (event as CustomEvent<{ info: { name: string }; provider: EIP1193Provider }>).detail;
    add(info.name, provider);
  });
  dispatchEvent(new Event("eip6963:requestProvider"));
  const { ethereum } = window as { ethereum?: EIP1193Provider };
  if (ethereum && seen.size === 0) add("the browser's wallet", ethereum);

  for (const [i, account] of traders.entries()) {
    const client = createWalletClient({ account, transport: http(rpc) });
    onFound({ name: `demo account ${i + 1}`, connect: () => Promise.resolve(client) });
  }
}

async function connect(provider: EIP1193Provider, id: number): Promise<WalletClient> {
  const [account] = await provider.request({ method: "eth_requestAccounts" });
  const wallet = createWalletClient({ account, transport: custom(provider) });
  if ((await wallet.getChainId()) !== id) {
    await wallet.switchChain({ id }).catch(() => {
      throw new UserError(`The wallet did not switch to chain ${id}.`, "Add that network to it, and try again.");
    });
  }
  provider.on("accountsChanged", () => location.reload());
  return wallet;
}

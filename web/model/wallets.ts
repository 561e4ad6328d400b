import type { Eip1193Provider } from "ethers";
import { printable } from "../../src/input/text";

type Listen = (event: "accountsChanged" | "chainChanged", listener: (now: string[] | string) => void) => void;

export interface Wallet {
  name: string;
  /** A data URI. */
  icon?: string;
  provider: Eip1193Provider & { on?: Listen; removeListener?: Listen };
}

interface Announcement {
  info: { name: string; icon?: string };
  provider: Wallet["provider"];
}

/** Tells of the browser's wallets as they announce themselves, by EIP-6963. It returns a way to stop. */
export function findWallets(onFound: (wallets: Wallet[]) => void): () => void {
  const found = new Map<object, Wallet>();
  const listener = (event: Event): void => {
    const { info, provider } = (event as CustomEvent<Announcement>).detail;
    const icon = info.icon?.startsWith("data:image/") ? info.icon : undefined;
    found.set(provider, { name: printable(info.name).slice(0, 40), icon, provider });
    onFound([...found.values()]);
  };
  addEventListener("eip6963:announceProvider", listener);
  dispatchEvent(new Event("eip6963:requestProvider"));

  // The browsers inside some phones' wallets have only this.
  const { ethereum } = window as { ethereum?: Wallet["provider"] };
  if (found.size === 0 && ethereum) onFound([{ name: "Browser wallet", provider: ethereum }]);
  return () => removeEventListener("eip6963:announceProvider", listener);
}

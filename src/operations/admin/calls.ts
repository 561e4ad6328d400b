import type { Provider } from "ethers";
import type { Step } from "../../client/stand-in";

/** The network that a call is made on. */
export interface CallSite {
  name: string;
  chainId: bigint;
  provider: Provider;
  /** The addresses that the provider can send from. */
  accounts: string[];
}

/** One transaction of an administrative task. */
export interface AdminCall {
  site: CallSite;
  from: string;
  to: string;
  data: string;
  value?: bigint;
  purpose?: Step["purpose"];
  /** What it does, for those who sign it. */
  description: string;
  /** `send`: we have the key. `propose`: we do not. `wait`: another sender must act on this contract first. */
  action: "send" | "propose" | "wait";
  transactionHash?: string;
}

export const actionFor = ({ accounts }: CallSite, from: string): AdminCall["action"] =>
  accounts.includes(from) ? "send" : "propose";

/** Tries a call as its real sender, and throws what it would revert with. */
export async function rehearse(
  { site, from, to, data, value }: Omit<AdminCall, "description" | "action">,
  blockTag?: "pending",
): Promise<void> {
  await site.provider.call({ from, to, data, value, blockTag });
}

/** How every call appears in JSON. */
export const callJson = ({ site, value = 0n, ...call }: AdminCall): object => ({ network: site.name, ...call, value });

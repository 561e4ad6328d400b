import { getAddress } from "ethers";
import { NoEffectError } from "./connection";
import { ContractError } from "./explain";
import type { HubConnection } from "./hub";
import type { TokenInfo } from "./tokens";

export interface TokenAmount {
  token: TokenInfo;
  amount: bigint;
}

export interface ClaimOptions {
  /** By default the connection's account. */
  payee?: string;
  /** By default every asset that is owed. */
  tokenAddress?: string;
  /** Where the funds go in place of the payee, who must then be the connection's account. */
  recipient?: string;
}

export interface ClaimReport {
  /** As the endpoint logged them. A claim that another transaction paid first is in neither list. */
  paid: (TokenAmount & { transactionHash: string })[];
  /** These stay owed. */
  failed: (TokenAmount & { error: ContractError })[];
}

/** What a payee is owed, leaving out the assets of which that is nothing. */
export async function pendingClaims(hub: HubConnection, payee: string): Promise<TokenAmount[]> {
  const read = async (token: TokenInfo): Promise<TokenAmount> => ({
    token,
    amount: await hub.endpoint.pendingClaims(token.address, payee),
  });
  return (await Promise.all((await hub.listedTokens()).map(read))).filter(({ amount }) => amount > 0n);
}

/** Pays out claims, one transaction each, so that a token that refuses holds up no other. */
export async function claim(hub: HubConnection, options: ClaimOptions = {}): Promise<ClaimReport> {
  const { payee = await hub.signer.getAddress(), recipient } = options;
  const report: ClaimReport = { paid: [], failed: [] };
  for (const owed of await claimsToPay(hub, { ...options, payee })) {
    const payment = await payClaim(hub, owed.token.address, payee, recipient);
    if ("error" in payment) report.failed.push({ ...owed, ...payment });
    else if (payment.amount > 0n) report.paid.push({ ...owed, ...payment });
  }
  return report;
}

/** The claims that the options name. It refuses a recipient that the connection's account may not give. */
export async function claimsToPay(
  hub: HubConnection,
  { payee, tokenAddress, recipient }: ClaimOptions & { payee: string },
): Promise<TokenAmount[]> {
  if (recipient !== undefined) {
    const caller = await hub.signer.getAddress();
    if (getAddress(payee) !== caller) await hub.refuse("WrongCaller", { expected: payee, caller });
    await hub.requireRecipient(recipient);
  }
  return (await pendingClaims(hub, payee)).filter(
    ({ token }) => getAddress(tokenAddress ?? token.address) === token.address,
  );
}

/** A token's refusal is a result, and is not thrown. The amount is zero if another transaction has paid the claim first. */
export async function payClaim(
  hub: HubConnection,
  tokenAddress: string,
  payee: string,
  recipient?: string,
): Promise<{ amount: bigint; transactionHash: string } | { error: ContractError }> {
  const transaction =
    recipient === undefined
      ? hub.endpoint.claim.populateTransaction(tokenAddress, payee)
      : hub.endpoint.claimTo.populateTransaction(tokenAddress, recipient);
  try {
    const { hash, logs } = await hub.send(transaction, tokenAddress);
    const own = logs.filter(({ address }) => address === getAddress(hub.deployment.address));
    const claimed = own.map((log) => hub.endpoint.interface.parseLog(log)).find((event) => event?.name === "Claimed");
    return { amount: claimed?.args.amount as bigint, transactionHash: hash };
  } catch (error) {
    if (error instanceof NoEffectError && (await hub.endpoint.pendingClaims(tokenAddress, payee)) === 0n)
      return { amount: 0n, transactionHash: error.transactionHash };
    if (error instanceof ContractError) return { error };
    throw error;
  }
}

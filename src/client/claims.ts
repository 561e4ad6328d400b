import { getAddress } from "ethers";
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
  const caller = await hub.signer.getAddress();
  const { payee = caller, tokenAddress, recipient } = options;
  if (recipient !== undefined) {
    if (getAddress(payee) !== caller) await hub.refuse("WrongCaller", { expected: payee, caller });
    await hub.requireRecipient(recipient);
  }

  const report: ClaimReport = { paid: [], failed: [] };
  for (const owed of await pendingClaims(hub, payee)) {
    const { address } = owed.token;
    if (tokenAddress !== undefined && getAddress(tokenAddress) !== address) continue;
    const transaction =
      recipient === undefined
        ? hub.endpoint.claim.populateTransaction(address, payee)
        : hub.endpoint.claimTo.populateTransaction(address, recipient);
    try {
      report.paid.push({ ...owed, transactionHash: (await hub.send(transaction, address)).hash });
    } catch (error) {
      if (!(error instanceof ContractError)) throw error;
      report.failed.push({ ...owed, error });
    }
  }
  return report;
}

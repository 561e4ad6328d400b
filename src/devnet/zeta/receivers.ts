import { dataLength } from "ethers";
import { DUST } from "../../zeta/limits";
import { CHAIN_IDS } from "../layout";

/** Throws if the node would refuse to pay this amount to this receiver, which is bytes in hex. */
export function requirePayable(chainId: number, receiver: string, amount: bigint): void {
  const kind = chainId === CHAIN_IDS.bitcoin ? "bitcoin" : chainId === CHAIN_IDS.solana ? "solana" : undefined;
  if (kind === undefined) {
    if (dataLength(receiver) !== 20) throw new Error(`${receiver} is not an EVM address`);
  } else if (amount < DUST[kind]) {
    throw new Error(`${amount} is under the dust limit of ${DUST[kind]}`);
  }
}

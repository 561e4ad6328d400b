import { receiverFromBytes, requireAboveDust } from "../../bridges/zeta/receivers";

/** Throws if the node would refuse to pay this amount to this receiver, which is bytes in hex. */
export function requirePayable(chainId: number, receiver: string, amount: bigint): void {
  receiverFromBytes(chainId, receiver);
  requireAboveDust(chainId, amount);
}

// Requests to the host of a confidential application. Each is checked and built, and any route can carry it.
import { getAddress } from "ethers";
import { encodeAuthority } from "../../protocol/sealed/payload";
import type { HubConnection } from "../hub";
import type { RequestInput } from "../submit";

/** `join` gives the application an account's viewing key, and `replace` does so even if it has another. */
export async function keyRequest(
  { secrecy }: HubConnection,
  applicationId: bigint,
  account: string,
  order: "join" | "replace",
): Promise<RequestInput> {
  return { applicationId, payload: await secrecy.sealOrder(applicationId, account, { order, payload: "0x" }) };
}

export async function authorityRequest(
  hub: HubConnection,
  applicationId: bigint,
  authority: string,
  isNamed: boolean,
): Promise<RequestInput> {
  await hub.requireOwner(applicationId);
  await hub.secrecy.requireTerms(applicationId);
  return { applicationId, payload: encodeAuthority(getAddress(authority), isNamed) };
}

/** @param account With none, the report is on all. */
export async function reportRequest(
  hub: HubConnection,
  applicationId: bigint,
  account?: string,
): Promise<RequestInput> {
  const order = { order: "run", payload: account === undefined ? "0x" : getAddress(account).toLowerCase() } as const;
  const authority = await hub.signer.getAddress();
  return { applicationId, payload: await hub.secrecy.sealOrder(applicationId, authority, order, "report") };
}

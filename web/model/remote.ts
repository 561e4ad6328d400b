import { formatRemoteAddress, parseAddressOn } from "../../src/bridges/common/addresses";
import { GatewayClient, type RemoteUser } from "../../src/bridges/common/gateway";
import { addressKindOf } from "../../src/bridges/layerzero/origins";
import { parseReceiver, receiverToBytes } from "../../src/bridges/zeta/receivers";
import { answerOf } from "../../src/chain/failures";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { parseCount } from "../../src/input/values";
import type { Site } from "./session";

export type Bridge = "layerzero" | "zeta";

export interface RemoteAccount {
  account: string;
  /** The flags that name the user in a task. */
  userFlags: string;
  via: Bridge;
}

/** Finds the account on the hub of a user of another chain. All is as typed. */
export async function lookUp(
  { hub }: Site,
  { via, ...typed }: { via: Bridge } & Record<"gateway" | "origin" | "address", string>,
): Promise<RemoteAccount> {
  const origin = BigInt(parseCount(typed.origin, via === "zeta" ? "chain id" : "endpoint id"));
  const kind = addressKindOf(origin);
  const sender = via === "zeta" ? receiverToBytes(origin, typed.address) : parseAddressOn(kind, typed.address);
  const address = via === "zeta" ? parseReceiver(origin, typed.address) : formatRemoteAddress({ kind, bytes: sender });
  const user: RemoteUser = { origin, sender };

  const gateway = new GatewayClient(hub, parseAddress(typed.gateway));
  const isLayerZero = (await hub.tokens.probe(gateway.address, "oAppVersion()")) !== undefined;
  const served = await answerOf(gateway.contract.processorEndpoint());
  if (served !== hub.deployment.address || isLayerZero !== (via === "layerzero")) {
    const cause = `${gateway.address} is not this endpoint's gateway for that bridge.`;
    throw new UserError(cause, "The application's team publishes its address.");
  }
  const userFlags = `--via ${via} --account ${address} --origin ${origin}`;
  return { account: await gateway.accountOf(user), userFlags, via };
}

import { ZeroAddress } from "ethers";
import { answerOf } from "../../chain/failures";
import type { Connection } from "../../client/connection";
import { IGateway__factory } from "../../typechain";
import type { Bridge } from "./chains";

/** The endpoint that a bridge's gateway serves, or `undefined` if there is no such gateway at an address. */
export async function endpointOf(
  { provider, tokens }: Pick<Connection, "provider" | "tokens">,
  bridge: Bridge,
  address: string,
): Promise<string | undefined> {
  const gateway = IGateway__factory.connect(address, provider);
  const isLayerZero = (await tokens.probe(address, "oAppVersion()")) !== undefined;
  // The code behind a gateway names the endpoint too, and has no accounts.
  const accounts = (await answerOf(gateway.accountImplementation())) ?? ZeroAddress;
  if (accounts === ZeroAddress || isLayerZero !== (bridge === "layerzero")) return undefined;
  return answerOf(gateway.processorEndpoint());
}

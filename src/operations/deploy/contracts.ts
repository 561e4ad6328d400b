import type { Interface } from "ethers";
import {
  AccessManager__factory,
  LayerZeroGateway__factory,
  LayerZeroSpoke__factory,
  ProcessorEndpoint__factory,
  SolvencyReader__factory,
  ZetaGateway__factory,
  ZetaReceiver__factory,
  ZetaRouter__factory,
} from "../../typechain";
import { GATEWAY_FUNCTIONS } from "./gateway";
import { ENDPOINT_FUNCTIONS } from "./hub";
import type { Role } from "./roles";
import type { NetworkSettings } from "./settings";
import { ZETA_FUNCTIONS } from "./zeta";

export interface LiveContract {
  name: string;
  factory: { bytecode: string; createInterface(): Interface };
  /** Its restricted functions. A contract that has any sits behind a proxy. */
  functions?: Record<string, Role>;
}

/** What `deployNetwork` puts on a live network. */
export function liveContracts({ hub, layerZero, zeta, zetaChain }: NetworkSettings): LiveContract[] {
  const contracts: LiveContract[] = [];
  const add = (
    wanted: unknown,
    name: string,
    factory: LiveContract["factory"],
    functions?: Record<string, Role>,
  ): void => {
    if (wanted) contracts.push({ name, factory, functions });
  };
  add(hub === undefined || zetaChain, "AccessManager", AccessManager__factory);
  if (hub === undefined) {
    add(true, "ProcessorEndpoint", ProcessorEndpoint__factory, ENDPOINT_FUNCTIONS);
    add(layerZero, "LayerZeroGateway", LayerZeroGateway__factory, GATEWAY_FUNCTIONS);
    add(zeta, "ZetaReceiver", ZetaReceiver__factory, ZETA_FUNCTIONS.ZetaReceiver);
    add(zetaChain, "ZetaGateway", ZetaGateway__factory, ZETA_FUNCTIONS.ZetaGateway);
  } else {
    add(layerZero, "LayerZeroSpoke", LayerZeroSpoke__factory);
    add(layerZero && layerZero.reader !== false, "SolvencyReader", SolvencyReader__factory);
    add(zetaChain, "ZetaRouter", ZetaRouter__factory, ZETA_FUNCTIONS.ZetaRouter);
  }
  return contracts;
}

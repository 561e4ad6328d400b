import { UserError, coded } from "../../errors";
import { type Env, variable } from "../../input/env";
import { treeOf } from "./merge";
import { type LiveSet, variableOf } from "./sets";

/**
 * A built-in set has ZetaChain only if it was deployed with it, or if the settings ask for it.
 * @returns The refusal of whatever needs it, or `undefined` if it is on, or off by the config's own word.
 */
export function whyNoZeta(
  set: LiveSet,
  given: Partial<Record<string, { processorEndpoint?: unknown }>>,
  env: Env,
  isDeployed: (network: string, contract: string) => boolean,
): UserError | undefined {
  const { hub, remote, zeta } = set;
  const name = variableOf(set, "ZETA");
  const isAsked = Object.entries(given).some(([network, config]) => {
    const settings = treeOf(config?.processorEndpoint);
    const belongs = [hub.name, remote.name, zeta.name].includes(network) || settings.hub === hub.name;
    const isSaid = network === hub.name ? settings.zeta !== undefined : settings.zeta;
    return belongs && Boolean(isSaid || settings.zetaChain);
  });
  const isOn = /^(on|true|yes|1)$/i.test(variable(env, name) ?? "");
  if (isAsked || isOn || isDeployed(hub.name, "ZetaReceiver") || isDeployed(zeta.name, "ZetaRouter")) return undefined;
  return new UserError(
    `ZetaChain is off for ${hub.name}: it is reported to have shut down on 9 December 2026.`,
    coded("zetaOff", `Funds that came through it are reached on the hub. To use it all the same, set ${name}=on.`, {
      name,
    }),
  );
}

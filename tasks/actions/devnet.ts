import { serveDevnet } from "../../src/devnet/serve";
import type * as defined from "../definitions/devnet";
import type { ActionOf } from "../runtime/define-task";
import { untilInterrupted } from "../runtime/interrupt";

export const devnet: ActionOf<typeof defined.devnet> = async (args, { hre, out }) => {
  const log = (line: string): void => out.notice(line);
  const onReady = (): void => {
    log("The devnet is ready. Stop it with Ctrl-C.");
    log(
      "Next, in another terminal: npx hardhat deposit --amount 25 --token DEMO --via layerzero --wait --network remote",
    );
  };
  const options = { log, onReady, processor: !args.noProcessor, stargate: args.stargate };
  const networks = await untilInterrupted((signal) => serveDevnet(hre.config, { signal, ...options }));
  log("The devnet has stopped, and its chains are gone.");
  return { networks };
};

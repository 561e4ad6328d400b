import { serveDevnet } from "../../src/devnet/serve";
import type { PageServer } from "../../src/operations/page/server";
import type * as defined from "../definitions/devnet";
import type { ActionOf } from "../runtime/define-task";
import { untilInterrupted } from "../runtime/interrupt";
import { presetOf, servePage } from "./web";

export const devnet: ActionOf<typeof defined.devnet> = async (args, context) => {
  const { hre, out } = context;
  const log = (line: string): void => out.notice(line);
  let page: PageServer | undefined;
  const onReady = async (): Promise<void> => {
    page = await servePage(presetOf(context, "localhost"));
    log(`  the page for users: ${page.url}`);
    log("The devnet is ready. Stop it with Ctrl-C.");
    log(
      "Next, in another terminal: npx hardhat deposit --amount 25 --token DEMO --via layerzero --wait --network remote",
    );
  };
  const options = { log, onReady, processor: !args.noProcessor, stargate: args.stargate };
  const networks = await untilInterrupted((signal) => serveDevnet(hre.config, { signal, ...options }));
  await page?.close();
  log("The devnet has stopped, and its chains are gone.");
  return { networks };
};

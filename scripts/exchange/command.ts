// Serves the devnet, the order book's processor and the page of examples/exchange, until Ctrl-C.
import { parseArgs } from "node:util";
import hre from "hardhat";
import { serveDevnet } from "../../src/devnet/serve";
import { UserError, messageOf } from "../../src/errors";
import { parsePort } from "../../src/input/values";
import { PageServer } from "../../src/operations/page/server";
import { type Exchange, TRADERS, openExchange } from "./operator";
import { exchangeFiles } from "./page";

const USUAL_PORT = "8550";
const OTHER_PORT = "npm run exchange -- --port 8560";

const log = (line: string): void => console.log(line);

function pagePort(): number {
  try {
    return parsePort(parseArgs({ options: { port: { type: "string", default: USUAL_PORT } } }).values.port);
  } catch (error) {
    throw new UserError(messageOf(error).replace(/\.?$/, "."), `The only flag is the page's port: ${OTHER_PORT}`);
  }
}

async function main(signal: AbortSignal): Promise<void> {
  // The page comes first, so that a busy port is found before anything is deployed.
  const files = { "index.html": "The exchange is starting. Reload in a moment.", "page.js": "", "page.css": "" };
  const page = await PageServer.start(files, pagePort()).catch((error: unknown) => {
    throw new UserError(messageOf(error), `Stop what has it, or give the page another: ${OTHER_PORT}`);
  });
  let exchange: Exchange | undefined;
  try {
    await serveDevnet(hre.config, {
      signal,
      log,
      processor: false,
      async onReady(devnet, { localhost: { url: rpc } }) {
        if (signal.aborted) return;
        log("Building and registering the order book.");
        exchange = await openExchange(devnet, log);
        const { applicationId, service, traders } = exchange;
        Object.assign(files, await exchangeFiles({ ...devnet.deployment, applicationId, rpc, service, traders }));
        log(`  application ${applicationId}'s service and relay: ${service}`);
        log(`The exchange is ready at ${page.url}. Stop it with Ctrl-C.`);
        log("Next:");
        log(
          `  1. Open it in two tabs, and connect two of the demo accounts ${TRADERS.join(", ")}, or a wallet with one.`,
        );
        log("  2. Start a session in each: deposit ETH in one, and DEMO in the other. Then sell and buy at one price.");
        log(
          `  3. To try leaving, run in another terminal: npx hardhat freeze --app ${applicationId} --network localhost`,
        );
      },
    });
  } finally {
    await exchange?.close();
    await page.close();
  }
  log("The exchange has stopped, and its chains are gone.");
}

// One Ctrl-C can come twice, from the terminal and through npm, so a second must not end the process.
const controller = new AbortController();
for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => controller.abort());

main(controller.signal).catch((error: unknown) => {
  console.error(error instanceof UserError ? `Error: ${error.message}\n${error.remedy ?? ""}` : error);
  process.exitCode = 1;
});

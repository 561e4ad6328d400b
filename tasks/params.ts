import { flag, optional, withDefault } from "./runtime/define-task";

// Flags that mean the same in every task.

export const app = withDefault("The application's id", "1");
export const from = withDefault("The sending account, by index or address", "0");
export const token = withDefault("ETH, a listed token's symbol, or an address", "ETH");
export const account = optional("The account, by index or address (default: --from)");
export const origin = optional("The user's chain: a network's name or the bridge's id (default: from the address)");
export const yes = flag("Do not ask first");
export const gatewayVia = optional("The gateway's bridge (required)");

/** Of every administrative task. */
export const delivery = {
  dryRun: flag("Print the calls, and send nothing"),
  outDir: withDefault("Where the calls for a multisig are written", "wiring"),
};

export const adminParams = {
  from: withDefault("The sending account, by index or address. A multisig gets a batch to import", "0"),
  ...delivery,
};

/** Of every task that queues a request. */
export const requestParams = {
  app,
  from,
  sponsor: optional("An account that pays the fee and the gas, by index or address"),
  maxFee: optional("The most that the request may be charged, in ETH (default: the application's minimum)"),
  wait: flag("Wait for the outcome"),
  timeout: withDefault("How long --wait waits", "10m"),
};

import { yes } from "../params";
import { definition, flag, optional, withDefault } from "../runtime/define-task";

export const processQueue = definition("process", "Runs queued requests and posts state updates", {
  app: optional("The application's id (default: 1, unless --module is given)"),
  module: optional("The application's .js, .ts or .wasm file (default: the ledger, or the module on chain)"),
  secretFile: optional("A confidential application's secret, in the file that it was registered with"),
  from: withDefault("The account that signs updates, by index or address", "0"),
  payer: optional("The account that pays their gas (default: --from)"),
  cosigners: optional("Under a committee: the other members' co-signers, as URLs separated by commas"),
  watch: flag("Keep running, and settle requests as they come"),
  batch: optional("The most requests in one update (default: as many as fit)"),
  maxGas: optional("The most gas for one update (default: 12000000)"),
  confirmations: optional(
    "What to wait for before acting on an event: a time such as 30s, a number of blocks, safe or finalized (default: it settles what is mined, and stores what has had 10s and 3 blocks)",
  ),
  standby: optional("With --watch, post only once the oldest request has waited this long, such as 2m"),
  stallAfter: optional(
    "With --watch, how long a request or a message may wait before /healthz fails (default: 2m more than it should take)",
  ),
  port: optional("With --watch, serve /healthz and /metrics on this port of 127.0.0.1"),
  serve: optional("With --watch, run the public service on [HOST:]PORT (default host: 127.0.0.1)"),
  noFeed: flag("Keep no history of events, which saves the disk"),
  relay: flag("With --serve, take signed messages and queue them in bundles, at the payer's cost"),
  relayWait: optional("How many milliseconds a message may wait for its bundle to fill (default: 1000)"),
  relayGas: optional("The most gas that the relay spends in a day (default: 1000000000)"),
  relayAccountLimit: optional("The most messages that it takes from one account in a minute (default: 300)"),
  relayAccountGas: optional("The most gas that it spends on one account in a day (default: a tenth of --relay-gas)"),
  relayDeposits: flag("Let the relay sponsor signed deposits of tokens too"),
  relayJoins: optional("How many joins a day it takes from newcomers to a confidential application (default: 0)"),
  relayClaims: flag("Let the relay pay out what its messages withdraw, from its gas budget"),
  dataDir: optional("Where the state is cached (default: .processor/<network>/<application>)"),
  yes,
});

import { definition, flag } from "../runtime/define-task";

export const devnet = definition(
  "devnet",
  "Serves local chains that are deployed and wired, with relayers and a processor",
  {
    noProcessor: flag("Leave the ledger's requests for you to settle with process"),
    stargate: flag("Add Stargate's pools of USDC and ETH, from a package that is installed on request"),
  },
);

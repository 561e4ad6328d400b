import { from, requestParams, yes } from "../params";
import { definition, flag, optional } from "../runtime/define-task";

const via = optional("The bridge of your remote account (required)");
const { wait, timeout } = requestParams;

export const nameRecovery = definition(
  "name-recovery",
  "Names an address on the hub that can command your remote account, for when its bridge is gone",
  {
    to: optional("The recovery address, by index or address. It can take all that the account has"),
    clear: flag("Take the recovery address away"),
    ...{ from, wait, timeout, via, yes },
  },
);

export const stopTrips = definition(
  "stop-trips",
  "Keeps strangers from sending your remote account's funds into its bridge. It needs no bridge",
  { undo: flag("Allow it again"), from, via },
);

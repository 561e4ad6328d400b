import { delivery, yes } from "../params";
import { definition, flag, optional, withDefault } from "../runtime/define-task";

const naming = {
  tx: optional("The transaction that sent the message, on --network"),
  guid: optional("The message's guid: with --tx, one of several; alone, one that is committed on --network"),
  nonce: optional("Act on the earlier message of the same pathway that has this nonce"),
  from: withDefault("The sending account on the message's destination, by index or address", "0"),
};

export const retry = definition(
  "message:retry",
  "Delivers a LayerZero message and its compose message, with the ETH that its command promised",
  {
    ...naming,
    watch: flag("On the hub: keep freeing the ETH deposits that Stargate's pool holds, until Ctrl-C"),
    maxValue: optional("With --watch: the most ETH to bring to a command that the executor has not run (default: 0)"),
  },
);

const destroying = { ...naming, ...delivery, yes };

export const skip = definition(
  "message:skip",
  "Gives up for good on an uncommitted LayerZero message that blocks later ones",
  destroying,
);

export const nilify = definition(
  "message:nilify",
  "Sets a LayerZero message aside until its DVNs verify it again",
  destroying,
);

export const burn = definition(
  "message:burn",
  "Destroys a committed or nilified LayerZero message that a later one has passed",
  destroying,
);

export const clear = definition(
  "message:clear",
  "Destroys a committed LayerZero message in place of delivering it",
  destroying,
);

import { defineTask, flag, optional, withDefault } from "./runtime/define-task";

const actions = (): Promise<typeof import("./actions/messages")> => import("./actions/messages");

export const messageParams = {
  tx: optional("The transaction that sent the message, on --network"),
  guid: optional("The message's guid: with --tx, one of several; alone, one that is committed on --network"),
  nonce: optional("Act on the earlier message of the same pathway that has this nonce"),
  from: withDefault("The sending account on the message's destination, by index or address", "0"),
};
defineTask(
  "message:retry",
  "Delivers a LayerZero message and its compose message, with the ETH that its command promised",
  messageParams,
  async (args, context) => (await actions()).retry(args, context),
);

export const destroyParams = { ...messageParams, yes: flag("Do not ask first") };
for (const [action, description] of [
  ["skip", "Gives up for good on an uncommitted LayerZero message that blocks later ones"],
  ["nilify", "Sets a LayerZero message aside until its DVNs verify it again"],
  ["burn", "Destroys a committed or nilified LayerZero message that a later one has passed"],
  ["clear", "Destroys a committed LayerZero message in place of delivering it"],
] as const) {
  defineTask(`message:${action}`, description, destroyParams, async (args, context) =>
    (await actions()).destroy(action, args, context),
  );
}

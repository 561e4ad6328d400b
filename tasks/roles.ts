import { defineTask, flag, optional, required } from "./runtime/define-task";
import { from } from "./params";

const actions = (): Promise<typeof import("./actions/roles")> => import("./actions/roles");

defineTask("roles", "Shows who holds each role, and the calls that are scheduled", {}, async (_args, context) =>
  (await actions()).roles(context),
);

export const revokeParams = {
  role: required("The role's name, as the roles task shows it"),
  account: required("The holder, by index or address"),
  cancel: flag("Cancel this change, if it is scheduled"),
  from,
};
defineTask("role:revoke", "Takes a role away, after the admin's delay", revokeParams, async (args, context) =>
  (await actions()).revoke(args, context),
);

export const grantParams = {
  ...revokeParams,
  delay: optional("How long an admin's or upgrader's calls wait, such as 10d or 0 (default: as long as the others')"),
};
defineTask("role:grant", "Gives a role, after the admin's delay", grantParams, async (args, context) =>
  (await actions()).grant(args, context),
);

import { adminParams, yes } from "../params";
import { definition, flag, optional, required } from "../runtime/define-task";

export const roles = definition("roles", "Shows who holds each role, and the calls that are scheduled", {});

const change = {
  role: required("The role's name, as the roles task shows it"),
  account: required("The holder, by index or address"),
  cancel: flag("Cancel this change, if it is scheduled"),
  ...adminParams,
};

export const revoke = definition("role:revoke", "Takes a role away, after the admin's delay", { ...change, yes });

export const grant = definition("role:grant", "Gives a role, after the admin's delay", {
  ...change,
  delay: optional("How long an admin's or upgrader's calls wait, such as 10d or 0 (default: as long as the others')"),
});

import { adminParams, app, yes } from "../params";
import { definition, flag, optional, required, withDefault } from "../runtime/define-task";

const dataDir = optional("The data directory of the member's co-signer (default: .processor/<network>/<application>)");
const onlyProposal = optional("Act only if this is the pending proposal's number");

export const create = definition("committee:create", "Deploys a committee, and makes it the signer and the owner", {
  members: required("The members' keys, by index or address, separated by commas"),
  threshold: optional("How many members must sign an update (default: all)"),
  delay: withDefault("How long a proposal waits, at least 1d", "3d"),
  app,
  ...adminParams,
  yes,
});

export const members = definition("committee:members", "Proposes a committee's new members, threshold or delay", {
  members: optional("All of the members from then on, by index or address, separated by commas"),
  threshold: optional("How many must sign an update (default: all if that is so now, and else as many as now)"),
  delay: optional("How long a proposal waits, at least 1d (default: as now)"),
  app,
  ...adminParams,
  yes,
});

export const approve = definition("committee:approve", "Tells a member's co-signer to accept a proposal, or new code", {
  proposal: optional("The proposal's number, which status shows. This also approves any code that it announces"),
  code: optional("In place of --proposal: the SHA-256 of a module that is announced"),
  revoke: flag("Take the approval back"),
  app,
  from: withDefault("The member, by index or address. Nothing is sent, so its key is not needed", "0"),
  dataDir,
});

export const object = definition("committee:object", "Sends a member's objection to the pending proposal", {
  proposal: onlyProposal,
  app,
  dataDir,
  ...adminParams,
});

export const proposal = definition("committee:proposal", "Executes, withdraws or renews the pending proposal", {
  execute: flag("Execute it once it is due, as any account"),
  withdraw: flag("Withdraw it, as the operator"),
  renew: flag("Propose a blocked one afresh, as the operator"),
  proposal: onlyProposal,
  app,
  ...adminParams,
});

export const operator = definition("committee:operator", "Hands the operator's role on, or collects fee refunds", {
  to: optional("Offer the role to this account, by index or address"),
  accept: flag("Accept the offer, as the account that it names"),
  revoke: flag("Take the offer back"),
  collect: optional("Pay the committee's fee refunds to this account, by index or address"),
  app,
  ...adminParams,
});

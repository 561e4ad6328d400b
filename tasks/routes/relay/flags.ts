import { optional } from "../../runtime/define-task";

const deadline = optional("With --via relay: for how long what you sign can run, such as 90s or 10m (default: 5m)");
const as = optional("With --via relay: the account whose session key --from is, by index or address");

export const flags = Object.fromEntries(
  ["deposit", "transfer", "pay", "withdraw", "request", "viewing-key", "session:grant", "session:revoke"].map(
    (task) => [task, { deadline, as }],
  ),
);

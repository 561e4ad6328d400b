import { optional } from "../../runtime/define-task";

const deadline = optional("With --via relay: for how long what you sign can run, such as 90s or 10m (default: 5m)");

export const flags = Object.fromEntries(
  ["deposit", "transfer", "withdraw", "request", "viewing-key"].map((task) => [task, { deadline }]),
);

import { addEndpointFlags } from "./runtime/define-task";
import "./funds";
import "./process";
import "./requests";

// Someone whose operator has vanished may have nothing but the endpoint's address.
addEndpointFlags(
  "deposit",
  "transfer",
  "withdraw",
  "request",
  "process",
  "claim",
  "cancel",
  "refund",
  "freeze",
  "exit",
  "balances",
  "status",
  "solvency",
);

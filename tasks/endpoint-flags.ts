import { addCommonFlags } from "./runtime/define-task";

const SENDING = ["deposit", "transfer", "withdraw", "request", "claim", "cancel", "refund", "freeze", "exit"];
const READING = ["balances", "status", "snapshot"];

// Someone whose operator has vanished may have nothing but the endpoint's address.
addCommonFlags("endpoint", [...SENDING, ...READING, "process", "solvency"]);
addCommonFlags("state", [...SENDING, ...READING, "compose:encode", "memo:encode"]);

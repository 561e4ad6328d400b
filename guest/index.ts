// `processor-endpoint/guest`: the SDK for guests, in AssemblyScript. docs/developers/guest-sdk.md is its reference.
export { Address } from "./address";
export { Amount } from "./amount";
export { fromHex, toHex, utf8 } from "./bytes";
export { Reader, Writer } from "./codec";
export {
  balanceOf,
  canReceive,
  config,
  credit,
  debit,
  get,
  notify,
  owner,
  put,
  remove,
  request,
  result,
  token,
  transfer,
  withdraw,
} from "./context";
export { fail } from "./fail";
export { sha256 } from "./sha256";

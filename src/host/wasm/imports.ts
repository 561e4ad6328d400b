// What a guest can call. docs/developers/guest-interface.md is the specification.
import type { ApplicationRequest, Context } from "../application";
import type { GuestMemory } from "./memory";

export const IMPORT_MODULE = "host";

/** One request or query, as the imports see it. */
export interface Session {
  request: ApplicationRequest;
  context: Context;
  memory: GuestMemory;
  result?: Uint8Array;
  /** What it gave to `fail`. */
  reason?: Buffer;
}

/** A reason has 200 characters at most, of up to four bytes. */
const REASON_BYTES = 800;
const REQUEST_BYTES = 96;

type Call = (session: Session, ...args: number[]) => number | void;

const action = (call: Call): Import => ({ call, params: call.length - 1, results: 0 });
const sized = (call: Call): Import => ({ ...action(call), results: 1 });

/** Each parameter and result is an i32. */
interface Import {
  call: Call;
  params: number;
  results: number;
}

export const IMPORTS: Record<string, Import> = {
  request: action(({ request, context, memory }, out) => {
    const bytes = memory.reach(out, REQUEST_BYTES);
    bytes.write(
      `${request.sender.slice(2)}${request.tokenAddress.slice(2)}${context.owner.slice(2)}00000000`,
      out,
      "hex",
    );
    bytes.writeBigUInt64LE(BigInt.asUintN(64, request.assetAmount), out + 64);
    bytes.writeBigUInt64LE(request.assetAmount >> 64n, out + 72);
    bytes.writeBigUInt64LE(request.submittedAt, out + 80);
    bytes.writeUInt32LE(request.payload.length, out + 88);
    bytes.writeUInt32LE(context.config.length, out + 92);
  }),
  payload: sized(({ request, memory }, out, room) => memory.offer(out, room, request.payload)),
  config: sized(({ context, memory }, out, room) => memory.offer(out, room, context.config)),
  token: action(({ context, memory }, shortId, out) => memory.setAddress(out, context.token(shortId))),
  balance_of: action(({ context, memory }, account, token, out) =>
    memory.setAmount(out, context.balanceOf(memory.address(account), memory.address(token))),
  ),
  can_receive: sized(({ context, memory }, account) => Number(context.canReceive(memory.address(account)))),
  credit: action(({ context, memory }, account, token, amount) =>
    context.credit(memory.address(account), memory.address(token), memory.amount(amount)),
  ),
  debit: action(({ context, memory }, account, token, amount) =>
    context.debit(memory.address(account), memory.address(token), memory.amount(amount)),
  ),
  transfer: action(({ context, memory }, from, to, token, amount) =>
    context.transfer(memory.address(from), memory.address(to), memory.address(token), memory.amount(amount)),
  ),
  withdraw: action(({ context, memory }, receiver, token, amount) =>
    context.withdraw(memory.address(receiver), memory.address(token), memory.amount(amount)),
  ),
  get: sized(({ context, memory }, key, keySize, out, room) =>
    memory.offer(out, room, context.get(memory.bytes(key, keySize))),
  ),
  put: action(({ context, memory }, key, keySize, value, valueSize) =>
    context.put(memory.bytes(key, keySize), memory.bytes(value, valueSize)),
  ),
  notify: action(({ context, memory }, account, data, size) =>
    context.notify(memory.address(account), memory.bytes(data, size)),
  ),
  result: action((session, data, size) => void (session.result = new Uint8Array(session.memory.bytes(data, size)))),
  fail: action((session, text, size) => {
    session.reason = session.memory.bytes(text, Math.min(size, REASON_BYTES));
    throw new Error(session.reason.toString());
  }),
};

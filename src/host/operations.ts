// Which payloads are the host's own operations, and which go to the application.
import { type OperationName, operationOf } from "../protocol/operations";
import { decodeAct } from "../protocol/session";
import { type Effects, type Environment, type QueuedRequest, execute } from "./execution";
import { RELEASE_ID, hostLeaf, hostValue } from "./host-leaves";
import { ledger } from "./ledger";
import { isPayments } from "./payments-codec";
import { type Program, takesMessages } from "./program";
import { act, grant, revoke } from "./sessions";
import type { LeafReader } from "./state";

type Setting = Pick<Environment, "program" | "isRelease2">;

export const operationIn = (payload: string, { program, isRelease2 }: Setting): OperationName | undefined =>
  takesMessages(program) && !isRelease2 ? operationOf(payload) : undefined;

/** The account that a payload names, if it is a session key's. Anyone can name any account. */
export const actedFor = (payload: string, setting: Setting): string | undefined =>
  operationIn(payload, setting) && decodeAct(payload)?.account;

/** Whether the history so far could be that of a release which had none of these operations. */
export const mayBeOlder = (state: LeafReader, { manifest }: Program): boolean =>
  manifest?.version === undefined && hostValue(RELEASE_ID, state) === undefined;

/** The other operations complete only after a grant, or under a manifest that release 2 refuses. */
function asNew(effects: Effects, state: LeafReader, program: Program): Effects {
  if (mayBeOlder(state, program)) effects.writes.set(...hostLeaf(RELEASE_ID, "0x03"));
  return effects;
}

/** Runs a request whose payload is in the clear. It returns the effects, or throws why it fails, and changes nothing. */
export function perform(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  switch (operationIn(request.payload, environment)) {
    case undefined: {
      const { program, isRelease2 } = environment;
      if (program.kind !== "ledger" || !isPayments(request.payload)) return execute(request, state, environment);
      if (isRelease2) return execute(request, state, { ...environment, program: { ...program, application: ledger } });
      return asNew(execute(request, state, environment), state, program);
    }
    case "act":
      return act(request, state, environment);
    case "revoke":
      return revoke(request, state);
    case "grant":
      return asNew(grant(request, state, environment), state, environment.program);
    default:
      throw new Error("a request about new code goes through the queue, unsealed");
  }
}

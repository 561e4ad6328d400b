import type { TransactionRequest } from "ethers";
import type { Connection } from "../../../client/connection";
import { UserError, coded } from "../../../errors";
import { releaseCall } from "../stargate/cache";
import { ENDPOINT_ABI, type LayerZeroChain } from "./chains";
import { composeValue, contentsOf } from "./contents";
import { type Message, receiverOf } from "./messages";
import { type ComposeProgress, type Progress, progressOf } from "./progress";
import "./reverts";

/** One transaction of a retry. */
export interface Retried {
  action: "commit" | "deliver" | "release" | "compose";
  /** The ETH that the command promised, which the retrying account paid. */
  value: bigint;
  transactionHash: string;
}

type Call = Omit<Retried, "transactionHash"> & { request: TransactionRequest };

/** Takes a message as far as it can go: commits it, delivers it, frees what a pool holds, and composes. Anyone may. */
export async function* retryMessage(
  connection: Connection,
  chain: LayerZeroChain,
  message: Message,
): AsyncGenerator<Retried> {
  const look = async (): Promise<Call | undefined> => nextCall(await progressOf(chain, message));
  for (let call = await look(); call !== undefined; call = await look()) {
    const { action, value, request } = call;
    try {
      const { hash } = await connection.send(Promise.resolve({ ...request, value }));
      yield { action, value, transactionHash: hash };
    } catch (error) {
      // The executor may have been quicker.
      if ((await look())?.request.data === request.data) throw error;
    }
  }
}

/** The body of a message, which the endpoint needs to deliver or clear it. */
export function requireBody({ body, commandHash }: Message): string {
  if (body !== undefined) return body;
  throw new UserError(
    "The endpoint holds only this message's hash, and no executor has logged its contents.",
    commandHash
      ? "Send a new read. This one does not block it."
      : coded("bodyUnknown", "Name it by its source transaction."),
  );
}

export function blockedError({ firstGap }: Progress): UserError {
  return new UserError(
    `The message is behind nonce ${firstGap}, which is not committed.`,
    coded("behindNonce", "Retry that one, or skip it if it can never be verified.", { nonce: String(firstGap) }),
  );
}

const onEndpoint = ({ endpoint }: LayerZeroChain, method: string, args: unknown[]): { to: string; data: string } => ({
  to: endpoint,
  data: ENDPOINT_ABI.encodeFunctionData(method, args),
});

export const composeRequest = (
  chain: LayerZeroChain,
  guid: string,
  { from, to, index, body }: ComposeProgress,
): { to: string; data: string } => onEndpoint(chain, "lzCompose", [from, to, guid, index, body, "0x"]);

async function nextCall(progress: Progress): Promise<Call | undefined> {
  const { chain, message, state, verification } = progress;
  switch (state) {
    case "sent":
    case "verified":
    case "nilified":
      if (verification.commit) return { action: "commit", value: 0n, request: verification.commit };
      throw new UserError(
        `The message is not verified by ${verification.awaited.join(" and ")}.`,
        state === "nilified" ? "It was nilified: ask those DVNs to verify it again." : "Wait for those DVNs.",
      );
    case "blocked":
      throw blockedError(progress);
    case "committed": {
      const request = onEndpoint(chain, "lzReceive", [
        message,
        receiverOf(message),
        message.guid,
        requireBody(message),
        "0x",
      ]);
      return { action: "deliver", value: (await contentsOf(chain, message)).value, request };
    }
    case "delivered": {
      const { cached, released, composes } = progress;
      if (cached && !released) return { action: "release", value: 0n, request: releaseCall(cached) };
      const compose = composes.find(({ delivered }) => delivered === undefined);
      if (compose === undefined) return undefined;
      const request = composeRequest(chain, message.guid, compose);
      return { action: "compose", value: await composeValue(chain, compose), request };
    }
    default:
      throw new UserError(`The message was ${state}, and can never be delivered.`, "Send a new one.");
  }
}

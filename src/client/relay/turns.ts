// A relay takes a key's messages only in the order of their nonces, so those that are sent at once take turns here.

/** By signer and application: the last send in line. It gives the next nonce, if that is known. */
const lines = new Map<string, Promise<bigint | undefined>>();

/**
 * Runs `send` once those before it have been taken or refused.
 * @param send Given the nonce after that of the one before, if the relay has just taken that. It gives its own.
 */
export function inTurn<T extends { nonce?: bigint }>(name: string, send: (next?: bigint) => Promise<T>): Promise<T> {
  const sent = (lines.get(name) ?? Promise.resolve(undefined)).then(send);
  const next = sent
    .then(
      ({ nonce }) => (nonce === undefined ? undefined : nonce + 1n),
      () => undefined,
    )
    .finally(() => lines.get(name) === next && lines.delete(name));
  lines.set(name, next);
  return sent;
}

import { Options } from "@layerzerolabs/lz-v2-utilities";

/** Gas, and the destination's coin, for one call by the executor. On Solana they are compute units and lamports. */
export interface CallOption {
  gas: bigint;
  value?: bigint;
}

/** What a sender buys from the executor. The executor adds it to what the OApp enforces. */
export interface ExecutorOptions {
  receive?: CallOption;
  /** For the first compose message, which is the only one that an OFT queues. */
  compose?: CallOption;
  /** The destination's coin for an address there, given in 20 or 32 bytes. */
  nativeDrops?: { receiver: string; amount: bigint }[];
}

const EMPTY = Options.newOptions().toHex();

/** Type 3 options, or `0x` if they would buy nothing. */
export function encodeOptions({ receive, compose, nativeDrops = [] }: ExecutorOptions): string {
  const options = Options.newOptions();
  if (receive?.gas || receive?.value) options.addExecutorLzReceiveOption(receive.gas, receive.value);
  // The executor refuses a compose option with no gas, even beside one that has some.
  if (compose?.gas || compose?.value) options.addExecutorComposeOption(0, compose.gas || 1n, compose.value);
  for (const { receiver, amount } of nativeDrops) options.addExecutorNativeDropOption(amount, receiver);
  return options.toHex() === EMPTY ? "0x" : options.toHex();
}

/** The options to send so that, with the `enforced` ones, they buy `needed`. A compose value and native drops are added in full. */
export function topUpOptions(enforced: string, needed: ExecutorOptions): string {
  const bought = Options.fromOptions(enforced === "0x" ? EMPTY : enforced);
  const rest = (wanted = 0n, paid = 0n): bigint => (wanted > paid ? wanted - paid : 0n);
  const less = (call: CallOption | undefined, paid: Partial<CallOption> = {}): CallOption | undefined =>
    call && { gas: rest(call.gas, paid.gas), value: rest(call.value, paid.value) };
  return encodeOptions({
    ...needed,
    receive: less(needed.receive, bought.decodeExecutorLzReceiveOption()),
    compose: less(needed.compose, { gas: bought.decodeExecutorComposeOption().find(({ index }) => index === 0)?.gas }),
  });
}

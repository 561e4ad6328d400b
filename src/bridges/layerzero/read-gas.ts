/** What the enforced options of a solvency read buy, whatever its number of targets. A test holds both to a measurement. */
export const READ_GAS = 100_000n;
/** In bytes. The executor does not deliver a larger response. */
export const READ_RESPONSE_SIZE = 128;

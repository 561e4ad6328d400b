import { type Provider, dataSlice, getCreateAddress, id } from "ethers";

/** Nobody has this account's key, so its nonce is zero on every chain. */
const SIMULATED_SENDER = dataSlice(id("processor-endpoint.simulated-sender"), 12);

const digitsOf = (address: string): string => address.slice(2).toLowerCase();

/**
 * Whether the code at `address` is, byte for byte, what `creationCode` would leave there. The node runs the constructor,
 * so immutables are compared too. A UUPS implementation keeps its own address in one, hence the substitution.
 * No other immutable may depend on the deployer, the block or that address.
 */
export async function hasCodeOf(provider: Provider, address: string, creationCode: string): Promise<boolean> {
  const simulated = await provider.call({ from: SIMULATED_SENDER, data: creationCode });
  const simulatedAddress = getCreateAddress({ from: SIMULATED_SENDER, nonce: 0 });
  return simulated.replaceAll(digitsOf(simulatedAddress), digitsOf(address)) === (await provider.getCode(address));
}

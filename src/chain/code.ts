import { type BlockTag, FunctionFragment, type Provider, ZeroAddress, dataSlice, getAddress } from "ethers";

/** ERC-1967's slot for a proxy's implementation. */
const IMPLEMENTATION_SLOT = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc";

/** Whether code is only an EIP-7702 delegation, which leaves the account with its key. */
export const isDelegation = (code: string): boolean => /^0xef0100.{40}$/.test(code);

/** False for a key, even one that delegates. */
export async function isContract(provider: Provider, address: string): Promise<boolean> {
  const code = await provider.getCode(address);
  return code !== "0x" && !isDelegation(code);
}

/** Zero unless the contract is a proxy. */
export async function implementationOf(provider: Provider, proxy: string, block?: BlockTag): Promise<string> {
  return getAddress(dataSlice(await provider.getStorage(proxy, IMPLEMENTATION_SLOT, block), 12));
}

/** Which of the functions, such as `transfer(address,uint256)`, neither a contract nor its implementation has. */
export async function missingFunctions(
  provider: Provider,
  address: string,
  signatures: readonly string[],
): Promise<string[]> {
  const missing = missingFrom(await provider.getCode(address), signatures);
  if (missing.length === 0) return missing;
  const implementation = await implementationOf(provider, address);
  return implementation === ZeroAddress ? missing : missingFrom(await provider.getCode(implementation), missing);
}

/** Code holds the selector of each of its functions, without its leading zeros. */
export const hasSelector = (code: string, selector: string): boolean => code.includes(selector.replace(/^0x(00)*/, ""));

function missingFrom(code: string, signatures: readonly string[]): string[] {
  return signatures.filter((signature) => !hasSelector(code, FunctionFragment.from(signature).selector));
}

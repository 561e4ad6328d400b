import { type Provider, dataSlice } from "ethers";
import { OwnerlessReturn__factory, UUPSUpgradeable__factory } from "../../typechain";
import { hasCodeOf } from "./bytecode";

// A return of ownerless funds is an `upgradeToAndCall` to `OwnerlessReturn`, which puts the proxy's code straight back.

export interface ReturnTerms {
  tokenAddress: string;
  recipient: string;
  amount: bigint;
}

const UUPS = UUPSUpgradeable__factory.createInterface();
const RETURN = OwnerlessReturn__factory.createInterface();
const SELECTOR_AND_WORD = 36;

/** What every return through the `OwnerlessReturn` at that address starts with. */
export const returnPrefix = (returner: string): string =>
  dataSlice(UUPS.encodeFunctionData("upgradeToAndCall", [returner, "0x"]), 0, SELECTOR_AND_WORD);

/** @param implementation What the proxy runs, before and after. */
export function returnCall(returner: string, implementation: string, terms: ReturnTerms): string {
  const { tokenAddress, recipient, amount } = terms;
  const call = RETURN.encodeFunctionData("returnFunds", [implementation, tokenAddress, recipient, amount]);
  return UUPS.encodeFunctionData("upgradeToAndCall", [returner, call]);
}

/** The terms of a call, if it runs this build's `OwnerlessReturn` and leaves the proxy with `implementation`. */
export async function returnIn(
  provider: Provider,
  data: string,
  implementation: string,
): Promise<ReturnTerms | undefined> {
  let returner: string, terms: ReturnTerms;
  try {
    const upgrade = UUPS.decodeFunctionData("upgradeToAndCall", data);
    const { tokenAddress, recipient, amount } = RETURN.decodeFunctionData(
      "returnFunds",
      upgrade[1] as string,
    ).toObject() as ReturnTerms;
    [returner, terms] = [upgrade[0] as string, { tokenAddress, recipient, amount }];
  } catch {
    return undefined;
  }
  if (data !== returnCall(returner, implementation, terms)) return undefined;
  return (await hasCodeOf(provider, returner, OwnerlessReturn__factory.bytecode)) ? terms : undefined;
}

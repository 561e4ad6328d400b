import { AbiCoder, Wallet, concat, dataLength, id, toBeHex } from "ethers";
import hre from "hardhat";

export const encoded = (type, value) => AbiCoder.defaultAbiCoder().encode([type], [value]);

/**
 * Puts a contract on the chain that gives a fixed answer to each function of `answers`, by signature, and returns its
 * address. Any other call gets `fallback`, or reverts. It stands in for the outside of tokens that a client inspects.
 */
export async function stubContract(answers, { fallback = undefined, address = Wallet.createRandom().address } = {}) {
  const cases = [...Object.entries(answers), ...(fallback === undefined ? [] : [[undefined, fallback]])];
  const [TEST_SIZE, REVERT_SIZE, RETURN_SIZE] = [15, 3, 14];
  const returnsAt = cases.length * TEST_SIZE + REVERT_SIZE;
  let dataAt = returnsAt + cases.length * RETURN_SIZE;

  // if (calldata[0:4] == selector) jump. The fallback's test is an OR with ones in place of the EQ.
  const tests = cases.map(([signature], i) => {
    const comparison = signature === undefined ? "0xffffffff17" : `${id(signature).slice(0, 10)}14`;
    return concat(["0x5f3560e01c63", comparison, "0x61", toBeHex(returnsAt + i * RETURN_SIZE, 2), "0x57"]);
  });
  // codecopy(0, dataAt, size), return(0, size)
  const returns = cases.map(([, answer]) => {
    const size = toBeHex(dataLength(answer), 2);
    const code = concat(["0x5b61", size, "0x61", toBeHex(dataAt, 2), "0x5f3961", size, "0x5ff3"]);
    dataAt += dataLength(answer);
    return code;
  });
  const code = concat([...tests, "0x5f5ffd", ...returns, ...cases.map(([, answer]) => answer)]);
  await hre.network.provider.send("hardhat_setCode", [address, code]);
  return address;
}

/** The views of an ERC-20 called STUB, with 18 decimals, of which nobody holds any. */
export const TOKEN_VIEWS = {
  "symbol()": encoded("string", "STUB"),
  "decimals()": encoded("uint8", 18),
  "totalSupply()": encoded("uint256", 0),
  "balanceOf(address)": encoded("uint256", 0),
};

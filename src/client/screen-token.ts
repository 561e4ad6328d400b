import { Contract, ZeroAddress, id } from "ethers";
import { UserError } from "../errors";
import { answerOf } from "../chain/failures";
import type { HubConnection } from "./hub";

/** The same address on every chain that has it. */
export const ERC_1820_REGISTRY = "0x1820a4B7618BdE71Dce8cdc73aAB6C95905faD24";

/** Views that only a token whose balances change by themselves needs. */
const REBASING_VIEWS = [
  "sharesOf(address)", // Lido's stETH and its kind
  "scaledBalanceOf(address)", // Aave's aTokens, Ampleforth
  "rebasingCreditsPerToken()", // Origin's OUSD
  "gonsForBalance(uint256)", // Olympus's sOHM
];

/** Refuses a token that custody cannot hold safely, as far as that shows from outside. Passing proves nothing. */
export async function screenToken(hub: HubConnection, tokenAddress: string): Promise<void> {
  const { symbol } = await hub.tokens.info(tokenAddress);
  const has = async (view: string): Promise<boolean> => (await hub.tokens.probe(tokenAddress, view)) !== undefined;
  if (
    !(await has("totalSupply()")) ||
    (await hub.tokens.balanceOf(tokenAddress, hub.deployment.address)) === undefined
  ) {
    throw new UserError(
      `${tokenAddress} does not answer as an ERC-20 token does.`,
      "Check the address and the network.",
    );
  }

  // A fallback that answers every call would look like all of these.
  const telling = !(await has("noTokenHasThisView()"));
  if ((telling && (await has("granularity()"))) || (await isRegisteredErc777(hub, tokenAddress))) {
    throw new UserError(
      `${symbol} is an ERC-777 token, whose transfers run their holders' code.`,
      "List a plain ERC-20 wrapper of it.",
    );
  }
  for (const view of telling ? REBASING_VIEWS : []) {
    if (!(await has(view))) continue;
    throw new UserError(
      `${symbol} looks like a rebasing token, since it has ${view}. Its balance would drift from the books.`,
      "List a wrapper with fixed balances, as wstETH is for stETH.",
    );
  }
}

async function isRegisteredErc777({ provider }: HubConnection, tokenAddress: string): Promise<boolean> {
  const abi = ["function getInterfaceImplementer(address, bytes32) view returns (address)"];
  const registry = new Contract(ERC_1820_REGISTRY, abi, provider);
  const implementer = await answerOf(
    registry.getInterfaceImplementer(tokenAddress, id("ERC777Token")) as Promise<string>,
  );
  return implementer !== undefined && implementer !== ZeroAddress;
}

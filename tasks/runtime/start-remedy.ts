/** What starts the node of a local network. */
export function startRemedy(network: string): string {
  if (network === "localhost") return "Start it in another terminal, with npx hardhat devnet or npx hardhat node.";
  if (network !== "remote" && network !== "zeta") return "Start its node, or check its url in the Hardhat config.";
  return "Start npx hardhat devnet in another terminal. A plain node serves only localhost, so stop that first if one runs.";
}

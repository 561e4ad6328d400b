// `npm start`: the whole job on a throw-away chain, through the real client and processor.
import hre from "hardhat";
import { EndpointClient } from "../src/client";
import { Chain } from "../src/hardhat/chain";
import { recordsOf, runDeployScripts } from "../src/hardhat/deployer";
import { depositToClaim, exitWithoutProcessor } from "./demo/hub-scenes";
import { out, scene, showSolvency } from "./demo/stage";

async function main(): Promise<void> {
  scene("Deploying to a throw-away chain");
  await runDeployScripts(hre, (line) => out.line(line));
  const chain = await Chain.connect(hre.network);
  const [endpoint, token] = ["ProcessorEndpoint", "DemoToken"].map((name) => recordsOf(hre).get(name)!);
  const [operator, alice, bob] = ["0", "1", "2"].map(
    (account) => new EndpointClient({ ...endpoint, chainId: chain.chainId }, chain.signer(account)),
  );
  const stage = { operator, alice, bob, demoToken: token.address };

  await depositToClaim(stage);
  await exitWithoutProcessor(stage);
  await showSolvency(stage);
  out.line("Next: start npx hardhat node, and try npx hardhat deposit --amount 1 --network localhost");
}

void main();

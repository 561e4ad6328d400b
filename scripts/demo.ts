// `npm start`: the whole job on the devnet's chains, in this process, through the real client and processor.
import hre from "hardhat";
import { EndpointClient } from "../src/client";
import { Devnet } from "../src/devnet/devnet";
import { fromBitcoin } from "./demo/bitcoin-scene";
import { underCommittee } from "./demo/committee-scene";
import { escrowAsGuest } from "./demo/guest-scene";
import { depositToClaim, exitWithoutProcessor } from "./demo/hub-scenes";
import { overLayerZero } from "./demo/layerzero-scene";
import { withNoEth } from "./demo/relay-scene";
import { inConfidence } from "./demo/sealed-scene";
import { out, scene, showSolvency } from "./demo/stage";

async function main(): Promise<void> {
  scene("Deploying to throw-away chains");
  const devnet = await Devnet.start(hre.config);
  const { hub, deployment } = devnet;
  out.line(`The endpoint is at ${deployment.address} on the hub.`);
  const [operator, alice, bob] = [0, 1, 2].map((account) => new EndpointClient(deployment, hub.signer(account)));
  const stage = { devnet, operator, alice, bob, demoToken: hub.addressOf("DemoToken") };

  await depositToClaim(stage);
  await withNoEth(stage);
  await overLayerZero(stage);
  await fromBitcoin(stage);
  await exitWithoutProcessor(stage);
  await underCommittee(stage);
  await escrowAsGuest(stage);
  await inConfidence(stage);
  await showSolvency(stage);
  out.line("Next: npx hardhat devnet serves these chains, so that you can run the tasks yourself.");
}

void main();

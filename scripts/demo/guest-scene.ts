import { join } from "node:path";
import { concat, parseEther } from "ethers";
import { buildGuest } from "../../src/compiler/compile";
import { wasmManifest } from "../../src/host/wasm/publish";
import { encodeManifest } from "../../src/protocol/manifest";
import { type Stage, list, out, scene, settle } from "./stage";

const [OPEN, RELEASE] = ["0x01", "0x02"];

export async function escrowAsGuest(stage: Stage): Promise<void> {
  const { operator, alice, bob } = stage;
  scene("An application in WebAssembly");
  const { module, hash } = await buildGuest(join(__dirname, "../../examples/guests/escrow.ts"));
  out.line(`An escrow compiles to ${module.length.toLocaleString("en-US")} bytes, with the SHA-256 ${hash}.`);
  const { owner, signer, feeRecipient, minFee } = await operator.application(1n);
  const config = encodeManifest(wasmManifest(module));
  const { applicationId } = await operator.admin.register({ owner, signer, feeRecipient, minFee, config });
  out.line(`It is registered as application ${applicationId}. Its processor takes the code from the chain.`);

  const seller = await bob.signer.getAddress();
  await alice.submit({ applicationId, assetAmount: parseEther("1"), payload: concat([OPEN, seller]) });
  await alice.submit({ applicationId, payload: concat([RELEASE, seller]) });
  out.line("Alice locks 1 ETH for Bob, and then releases it.");
  await settle(stage, applicationId);
  out.line(`Bob claims ${list((await bob.claim()).paid)}.`);
}

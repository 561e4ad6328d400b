import { parseEther, parseUnits } from "ethers";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import { formatDuration } from "../../src/input/values";
import { type Stage, list, out, scene, settle } from "./stage";

export const demo = (amount: string): bigint => parseUnits(amount, 6);

export async function depositToClaim(stage: Stage): Promise<void> {
  const { alice, bob, demoToken: tokenAddress } = stage;
  const [aliceAddress, bobAddress] = await Promise.all([alice.signer.getAddress(), bob.signer.getAddress()]);

  scene("Money goes in");
  await alice.ledger().deposit({ amount: parseEther("2") });
  await alice.ledger().deposit({ tokenAddress, amount: demo("100") });
  out.line("Alice deposits 2 ETH, and 100 DEMO with a permit.");
  await alice.ledger().transfer({ tokenAddress, to: bobAddress, amount: demo("30") });
  out.line("Alice transfers 30 DEMO to Bob.");
  await settle(stage);
  out.line(`Alice has ${list(await alice.balances(1n, aliceAddress))}.`);
  out.line(`Bob has ${list(await bob.balances(1n, bobAddress))}.`);

  scene("Money comes out");
  await bob.ledger().withdraw({ tokenAddress, amount: demo("20") }, { sponsor: stage.operator.signer });
  out.line("Bob withdraws 20 DEMO. He only signs: a sponsor pays.");
  const bad = await alice.submit({ applicationId: 1n, tokenAddress, assetAmount: demo("5"), payload: "0xdead" });
  out.line("Alice sends 5 DEMO with a payload that means nothing.");
  await settle(stage);
  const { state, reason } = await alice.status(bad.request.id);
  out.line(`Her request ${state}: ${reason}.`);
  out.line(`Alice claims ${list((await alice.claim()).paid)}, and Bob ${list((await bob.claim()).paid)}.`);
}

export async function exitWithoutProcessor(stage: Stage): Promise<void> {
  const { operator, alice, demoToken: tokenAddress } = stage;
  scene("A processor disappears");
  const { owner, signer, feeRecipient, minFee } = await operator.application(1n);
  const config = encodeLedgerConfig({ acceptAll: true, tokens: [] });
  const { applicationId } = await operator.admin.register({ owner, signer, feeRecipient, minFee, config });
  await alice.ledger(applicationId).deposit({ tokenAddress, amount: demo("40") });
  out.line(`Alice deposits 40 DEMO into application ${applicationId}.`);
  await settle(stage, applicationId);
  await alice.ledger(applicationId).deposit({ tokenAddress, amount: demo("2") });

  const { freezeAfter } = await alice.application(applicationId);
  await stage.devnet.hub.rpc.send("evm_increaseTime", [Number(freezeAfter)]);
  await stage.devnet.hub.rpc.send("evm_mine");
  out.line(`She deposits 2 more, and nothing happens for ${formatDuration(freezeAfter)}.`);
  await alice.freeze(applicationId);
  await alice.exit(applicationId);
  out.line("She freezes the application, rebuilds its state from the logs, and proves her balance.");
  out.line(`She claims ${list((await alice.claim()).paid)}.`);
}

import { parseEther } from "ethers";
import { COMMITTEE_LIMITS } from "../../src/chain/committee";
import { explainError } from "../../src/client/explain";
import { messageOf } from "../../src/errors";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import { formatDuration } from "../../src/input/values";
import { Cosigner } from "../../src/processor/cosign/cosigner";
import { CosignerService } from "../../src/processor/cosign/service";
import { updateCalldata } from "../../src/protocol/calldata";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { ETH, Outcome, type StateUpdate } from "../../src/protocol/types";
import { Committee__factory } from "../../src/typechain";
import { type Stage, list, out, scene } from "./stage";

export async function underCommittee({ devnet, operator, alice }: Stage): Promise<void> {
  scene("An operator tries to steal");
  const { deployment, hub } = devnet;
  const { owner, signer, feeRecipient, minFee } = await operator.application(1n);
  const config = encodeLedgerConfig({ acceptAll: true, tokens: [] });
  const { applicationId } = await operator.admin.register({ owner, signer, feeRecipient, minFee, config });
  const member = hub.signer(3);
  const members = [owner, await member.getAddress()].map((address) => address.toLowerCase()).sort();
  const factory = new Committee__factory(operator.signer);
  const committee = await factory.deploy(deployment.address, applicationId, members, 2, COMMITTEE_LIMITS.leastDelay);
  await operator.admin.proposeOwner(applicationId, await committee.getAddress());
  await (await committee.takeOver()).wait();
  out.line(`The operator hands application ${applicationId} to a committee of two: itself and Dana. Both must sign.`);

  const cosigner = await Cosigner.open({ deployment, applicationId, provider: hub.provider, signer: member });
  const service = await CosignerService.start({ port: 0 });
  service.observe(cosigner);
  const stop = new AbortController();
  const watching = cosigner.watch({ signal: stop.signal });
  try {
    const amount = parseEther("3");
    await alice.ledger(applicationId).deposit({ amount });
    const processor = await devnet.openProcessor({ applicationId, cosigners: [service.url] });
    await processor.drain().finally(() => processor.close());
    out.line("Alice deposits 3 ETH. Dana's co-signer runs the update itself, and signs it.");

    const { request } = await alice.ledger(applicationId).withdraw({ amount });
    const withdrawals = [{ tokenAddress: ETH, receiver: owner, amount }];
    const { head: firstIndex, stateRoot: root, freezeAfter } = await alice.application(applicationId);
    const settlements = [{ request, outcome: Outcome.Completed, fee: 0n, result: "0x", withdrawals }];
    const theft: StateUpdate = {
      applicationId,
      firstIndex,
      previousRoot: root,
      newRoot: root,
      settlements,
      diff: "0x01",
    };
    const signature = await signStateUpdate(operator.signer, deployment, theft);
    out.line("She asks for them back, and the operator signs an update that pays them to itself.");
    const refusalOf = (attempt: Promise<unknown>): Promise<string> =>
      attempt.then(
        () => Promise.reject(new Error("The theft was not refused.")),
        async (error: unknown) => messageOf(await explainError(error)),
      );
    out.line(`Dana's co-signer refuses: ${await refusalOf(cosigner.sign(updateCalldata(theft, signature)))}`);
    await refusalOf(operator.endpoint.connect(operator.signer).stateUpdate(theft, signature));
    out.line("So does the endpoint, when the operator posts it with one signature.");

    await hub.rpc.send("evm_increaseTime", [Number(freezeAfter)]);
    await hub.rpc.send("evm_mine");
    await alice.freeze(applicationId);
    await alice.exit(applicationId);
    out.line(
      `After ${formatDuration(freezeAfter)} Alice freezes it and leaves with ${list((await alice.claim()).paid)}.`,
    );
  } finally {
    stop.abort();
    await watching;
    await service.close();
    await cosigner.close();
  }
}

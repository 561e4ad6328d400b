import { dataLength, dataSlice, hexlify, randomBytes } from "ethers";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { decodeDiff } from "../../src/protocol/diff";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { DEFAULT_CROWD } from "../../src/protocol/sealed/crowds";
import { demo } from "./hub-scenes";
import { type Stage, list, out, scene, settle } from "./stage";

const glimpse = (hex: string): string => `${dataLength(hex)} bytes, …${dataSlice(hex, dataLength(hex) - 12).slice(2)}`;

export async function inConfidence(stage: Stage): Promise<void> {
  const { operator, alice, bob, demoToken: tokenAddress } = stage;
  scene("A confidential transfer");
  const secret = hexlify(randomBytes(32));
  const { owner, signer, feeRecipient, minFee } = await operator.application(1n);
  const config = encodeManifest({
    code: { kind: "ledger" },
    limits: DEFAULT_LIMITS,
    config: encodeLedgerConfig({ acceptAll: true, tokens: [] }),
    confidential: { publicKey: publicKeyOf(secret), crowdSize: DEFAULT_CROWD },
  });
  const { applicationId } = await operator.admin.register({ owner, signer, feeRecipient, minFee, config });
  await alice.ledger(applicationId).deposit({ tokenAddress, amount: demo("50") });
  await bob.ledger(applicationId).deposit({ tokenAddress, amount: demo("1") });
  out.line(`Application ${applicationId} is a confidential ledger. Alice deposits 50 DEMO and Bob 1, in public.`);
  await settle(stage, applicationId, secret);

  const to = await bob.signer.getAddress();
  const { request } = await alice.ledger(applicationId).transfer({ tokenAddress, to, amount: demo("12") });
  out.line("Alice transfers 12 DEMO to Bob.");
  await settle(stage, applicationId, secret);
  const [{ args }] = await bob.endpoint.queryFilter(bob.endpoint.filters.StateUpdated(applicationId), "latest");
  const [, crowd] = decodeDiff(args.diff);
  out.line(`The chain sees a sealed request from Alice: ${glimpse(request.payload)}.`);
  if (crowd.kind === "sealed")
    out.line(`It sees ${DEFAULT_CROWD} positions change, and not whose they are: ${glimpse(crowd.data)}.`);
  const held = list(await bob.balances(applicationId, to));
  out.line(`Bob opens the same bytes with a viewing key from his wallet, and has ${held}.`);
  out.line("That key also proves his balance in an exit. The operator holds the secret, and sees everything.");
}

import { getCreateAddress } from "ethers";
import { type Committee, readCommittee } from "../../src/chain/committee";
import { nextNonce } from "../../src/chain/send";
import type { ApplicationRecord, EndpointClient } from "../../src/client";
import { canSend } from "../../src/client/stand-in";
import { delayNoteOf, inWords, quorumOf } from "../../src/client/trust";
import { UserError } from "../../src/errors";
import { formatDuration, ifGiven, parseApplicationId, parseCount, parseDuration } from "../../src/input/values";
import { candidateFor } from "../../src/operations/committee/deploy";
import { type CommitteeTerms, checkedTerms, hasTerms, requireFit } from "../../src/operations/committee/terms";
import type * as defined from "../definitions/committee";
import type { Chain } from "../runtime/chain";
import { confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { type Administration, NotMade, administer } from "./administration";
import { type CodeReport, codeOf, operatorFlags } from "./code";
import { committeeAbi } from "./proposing";
import { appFlag, applicationJson, tense } from "./shared";

const WARNING = "The owner cannot take it back against the members' will.";

export const parseMembers = (text: string, chain: Chain): string[] =>
  text.split(",").map((member) => chain.address(member));

export const create: ActionOf<typeof defined.create> = administer(async (args, context, admin) => {
  const applicationId = parseApplicationId(args.app);
  const members = parseMembers(args.members, admin.chain);
  const threshold = ifGiven(args.threshold, parseCount, "threshold") ?? members.length;
  const delay = BigInt(parseDuration(args.delay));
  const client = await context.client(args.from);
  const terms = await checkedTerms(client, { members, threshold, delay });
  const app = await client.activeApplication(applicationId);
  const committeeAt = (address: string): Promise<Committee | undefined> =>
    readCommittee(client.provider, client.deployment, applicationId, address);
  admin.intend({ subject: String(applicationId), known: { applicationId } });

  const present = await committeeAt(app.owner);
  const isDone =
    present?.address === app.signer && present.operator === admin.signer.address && hasTerms(present, terms);
  if (present !== undefined && !isDone) {
    throw new UserError(
      `Application ${applicationId} has a committee already, at ${present.address}.`,
      `Its operator can propose changes with committee:members${appFlag(applicationId)}.`,
    );
  }
  if (!isDone) await client.requireOwner(applicationId);
  const code = await agreeableCode(client, applicationId);
  requireFit(app);
  if (!isDone && code.upgradeDelay !== undefined) await refuseNewCode(client, applicationId);
  const transactionHash = isDone ? undefined : await handOver(context, admin, client, app, terms);

  const after = await client.application(applicationId);
  const { out } = context;
  const files = operatorFlags(code).map((flag) => ` ${flag} FILE`);
  const flags = `--app ${applicationId} --from KEY`;
  out.line(`The committee ${after.owner} is ${tense(transactionHash)} the signer and the owner.`);
  out.line("One member runs the processor, and each of the others a co-signer that it can reach:");
  out.line(`  ${context.command(`cosign ${flags} --serve PORT${files.join("")}`)}`);
  out.line(`  ${context.command(`process --watch --cosigners URL,URL ${flags}${files.join("")}`)}`);
  return { ...applicationJson(after), committee: await committeeAt(after.owner), transactionHash };
});

/** Members can sign only what each of them computes alike. */
async function agreeableCode(client: EndpointClient, applicationId: bigint): Promise<CodeReport> {
  const description = await client.describe(applicationId);
  if (description.unknown !== undefined && description.code === undefined) throw description.unknown;
  if (description.code?.kind !== "javascript") return codeOf(description);
  throw new UserError(
    `Application ${applicationId} runs JavaScript. A clock and an engine decide its outcomes, so members could not agree on them.`,
    "A committee takes a ledger or WebAssembly. Build a module with app:build, and register it with app:register --wasm.",
  );
}

/** The members would take on code that no proposal has shown them, and their co-signers would not start. */
async function refuseNewCode(client: EndpointClient, applicationId: bigint): Promise<void> {
  const upgrade = (await client.code(applicationId))?.upgrades.at(-1);
  if (upgrade === undefined) return;
  throw new UserError(
    `Application ${applicationId} has new code pending or queued, ${upgrade.hash}, which the members have not approved.`,
    `Take it back with app:upgrade --retract${appFlag(applicationId)} and let the queue settle, or wait until a request has completed under it.`,
  );
}

function showTerms({ out }: TaskContext, app: ApplicationRecord, terms: CommitteeTerms, isSealed: boolean): void {
  const blocking = terms.members.length - terms.threshold + 1;
  const enough = blocking === 1 ? "one member" : `${inWords(blocking)} members`;
  out.line(`Under this committee the funds of application ${app.id} could be taken by ${quorumOf(terms)}.`);
  out.line(`What the owner, ${app.owner}, gives up:`);
  out.line(
    `  Signing. The present signer's updates are refused, and ${enough} can stop the application by not signing.`,
  );
  out.line(
    `  Changing things at once. Fees, tokens, code, members, the signer and the owner change only by a proposal, which waits ${formatDuration(terms.delay)}. An objection by ${enough} blocks it.`,
  );
  out.line(
    `  Time to catch up. Anyone can freeze the application once a request has waited ${formatDuration(app.freezeAfter)}, whatever else has settled.`,
  );
  if (isSealed) out.line("  The secret. Each member needs it, and sees everything.");
  out.line("It becomes the committee's operator, who alone can propose, and can still freeze at once.");
  out.line(delayNoteOf(terms.delay, app.freezeAfter));
}

/** Deploys, offers and takes over, as far as earlier runs have not. It gives the last transaction's hash. */
async function handOver(
  context: TaskContext,
  admin: Administration,
  client: EndpointClient,
  app: ApplicationRecord,
  terms: CommitteeTerms,
): Promise<string> {
  const { signer, args } = admin;
  const deployer = await admin.deployer();
  const candidate = await candidateFor(client, deployer, app, terms);
  if (candidate.address === undefined && !args.dryRun && !canSend(deployer.signer))
    throw new UserError("No key here can pay for the committee's deployment.", "Add one. It needs no role.");
  showTerms(context, app, terms, (await client.secrecy.termsOf(app.id)) !== undefined);
  if (signer.sends) await confirmAtTerminal(`This will hand application ${app.id} to the committee. ${WARNING}`, args);
  else admin.intend({ warning: `The funds could then be taken by ${quorumOf(terms)}. ${WARNING}` });

  let undeployed: string | undefined;
  if (candidate.address === undefined && args.dryRun) {
    const from = await deployer.signer.getAddress();
    undeployed = getCreateAddress({ from, nonce: await nextNonce(client.provider, from) });
  }
  const address = candidate.address === undefined ? (undeployed ?? (await candidate.deploy())) : candidate.address;
  const offer = {
    what: `offer application ${app.id} to the committee ${address}`,
    to: client.deployment.address,
    data: client.endpoint.interface.encodeFunctionData("proposeOwner", [app.id, address]),
  };
  const takeOver = {
    what: `make the committee ${address} the owner and the signer`,
    to: address,
    data: committeeAbi.encodeFunctionData("takeOver"),
  };
  let transactionHash: string | undefined;
  for (const { what, ...call } of app.pendingOwner === address ? [takeOver] : [offer, takeOver]) {
    admin.intend({ what });
    if (signer.sends) transactionHash = (await client.send(Promise.resolve(call))).hash;
    else await admin.hold([{ ...call, purpose: undefined, from: signer.address }], false);
  }
  if (transactionHash === undefined) throw new NotMade({ status: "unsent", undeployed });
  return transactionHash;
}

import { ZeroAddress } from "ethers";
import type { ApplicationRecord } from "../../src/client";
import { authorityRequest } from "../../src/client/sealed/orders";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { shellWord } from "../runtime/common-flags";
import type { ActionOf } from "../runtime/define-task";
import { formatAmount, parseAmount } from "../../src/input/amounts";
import { formatDuration, ifGiven, parseApplicationId, parseDuration } from "../../src/input/values";
import type * as defined from "../definitions/applications";
import { isContract } from "../../src/chain/code";
import { upgradeTerms } from "../../src/client/code";
import { describeConfig } from "../../src/client/description";
import { trustOf } from "../../src/client/trust";
import { requireFit } from "../../src/operations/committee/terms";
import { administer } from "./administration";
import { codeOf, operatorFlags } from "./code";
import { about, submitAsOwner } from "./owner-requests";
import { actAsOwner, showProposal } from "./proposing";
import { configOf } from "./register-config";
import { accountFlag, appFlag, applicationJson, tense } from "./shared";

const DEFAULT_CANCEL_AFTER = parseDuration("1d");

/** How many applications `app:list` shows. */
const LISTED = 20;

const endsProtection = (heir: string): string =>
  `The committee's protection ends: ${heir} could then take all of the application's funds.`;

const parseFee = (text: string): bigint => parseAmount(text, ETHER, { allowZero: true });

export const register: ActionOf<typeof defined.register> = administer(async (args, context, admin) => {
  const freezeAfter = parseDuration(args.freezeAfter);
  const cancelAfter = ifGiven(args.cancelAfter, parseDuration) ?? Math.min(DEFAULT_CANCEL_AFTER, freezeAfter);
  const minFee = parseFee(args.minFee);
  const chain = await context.chain();
  const owner = chain.address(args.owner ?? args.from);
  const signer = chain.address(args.signer ?? owner);
  const feeRecipient = chain.address(args.feeRecipient ?? owner);
  const client = await context.client(args.from);
  const terms = {
    owner,
    signer,
    feeRecipient,
    minFee,
    cancelAfter,
    freezeAfter,
    config: await configOf(client, args, context.out),
  };
  if (args.owner === undefined) {
    context.out.notice(
      `Warning: with no --owner the registrar, ${owner}, owns the application, and can replace its signer.`,
    );
  }
  const code = codeOf(describeConfig(terms.config));
  if (code.hash !== undefined) {
    context.out.line(`The module's SHA-256 is ${code.hash}.`);
    context.out.line(
      code.onChain
        ? "The module goes on chain with the registration, so anyone can run and audit it."
        : "Only the hash goes on chain" +
            (args.wasm === undefined ? "" : ", since the module is too large for a transaction") +
            ". Publish the file: process and app:verify need it as --module.",
    );
  }
  if (code.upgradeDelay !== undefined) context.out.line(upgradeTerms(code.upgradeDelay));
  if (code.confidential) {
    context.out.line(
      `It is confidential, with crowds of ${code.confidential.crowdSize}. Its operator sees everything.`,
    );
  }
  admin.intend({
    what: `register ${code.confidential ? "a confidential" : "an"} application${code.hash === undefined ? "" : ` with the module ${code.hash}`}, owned by ${owner} and signed for by ${signer}`,
    check: `app:list --owner ${owner}`,
    known: { owner, signer, feeRecipient, config: terms.config, code },
  });
  const { applicationId, transactionHash } = await client.admin.register(terms);

  context.out.line(`Registered application ${applicationId}, owned by ${owner} and signed for by ${signer}.`);
  const times = `cancel after ${formatDuration(cancelAfter)} and freeze after ${formatDuration(freezeAfter)}`;
  context.out.line(`Its minimum fee is ${formatAmount(minFee, client.tokens.coin)}. Users can ${times}.`);
  const files: Partial<Record<string, string>> = { "--module": args.wasm, "--secret-file": args.secretFile };
  const flags = operatorFlags(code);
  const lacking = flags.filter((flag) => files[flag] === undefined);
  const start = [
    `process --watch${flags.length === 0 ? appFlag(applicationId) : ` --app ${applicationId}`}`,
    ...flags.map((flag) => ifGiven(files[flag], (file) => ` ${flag} ${shellWord(file)}`)),
    accountFlag("from", signer, chain),
  ].join("");
  if (!chain.accounts.includes(signer))
    context.out.line(`Its processor needs the key of ${signer}, which is not here.`);
  else if (lacking.length === 0) context.next(start);
  else context.out.line(`To start its processor, add your ${lacking.join(" and ")} to ${context.command(start)}`);
  return { ...applicationJson(await client.application(applicationId)), config: terms.config, code, transactionHash };
});

export const list: ActionOf<typeof defined.list> = async (args, context) => {
  const owner = args.owner === undefined ? undefined : (await context.chain()).address(args.owner);
  const client = await context.client();
  const blockTag = await client.provider.getBlockNumber();
  const count = await client.endpoint.applicationCount({ blockTag });
  const found: ApplicationRecord[] = [];
  for (let id = count; id > 0n && found.length < LISTED; id--) {
    const app = await client.application(id, blockTag);
    if (app.owner === (owner ?? app.owner)) found.push(app);
  }
  const rows = found.map((app) => [`${app.id}${app.frozen ? " (frozen)" : ""}`, app.owner, app.signer]);
  if (rows.length > 0) await context.out.table(["Application", "Owner", "Signer"], rows, "left");
  else context.out.line(owner === undefined ? "No application is registered." : `${owner} owns no application.`);
  const applications: object[] = [];
  const descriptions = await Promise.all(found.map(({ id }) => client.registrations.describe(id)));
  for (const [i, app] of found.entries()) {
    const trust = await trustOf(client, app, blockTag);
    context.out.line(`Application ${app.id}: ${trust.sentence}`);
    const { manifest } = descriptions[i];
    const upgradeDelay = manifest && manifest.upgradeDelay ? BigInt(manifest.upgradeDelay) : undefined;
    const isUpgradable = manifest === undefined ? undefined : upgradeDelay !== undefined;
    if (isUpgradable !== false && !app.frozen) {
      const terms = upgradeDelay ? upgradeTerms(upgradeDelay) : "Whether its code can change is not known.";
      context.out.line(`  ${terms} For any new code, see status${appFlag(app.id)}.`);
    }
    if (trust.proposal !== undefined) showProposal(context, trust.proposal);
    applications.push({ ...applicationJson(app), trust, isUpgradable, upgradeDelay });
  }
  return { count, applications };
};

export const setSigner: ActionOf<typeof defined.setSigner> = administer(async (args, context, admin) => {
  const applicationId = parseApplicationId(args.app);
  const signer = (await context.chain()).address(args.signer);
  const committee = await actAsOwner(context, admin, applicationId);
  if (committee !== undefined && signer !== committee.address) admin.intend({ warning: endsProtection(signer) });
  const client = await context.client(args.from);
  admin.intend(about(applicationId, `make ${signer} the signer of application ${applicationId}`));
  const transactionHash = await client.admin.setSigner(applicationId, signer);
  context.out.line(`The signer of application ${applicationId} is ${tense(transactionHash)} ${signer}.`);
  if (transactionHash !== undefined) context.out.line("Restart its processor with that key.");
  return { ...applicationJson(await client.application(applicationId)), transactionHash };
});

export const setFees: ActionOf<typeof defined.setFees> = administer(async (args, context, admin) => {
  if (args.minFee === undefined && args.feeRecipient === undefined) {
    throw new UserError("There is nothing to set.", "Give --min-fee, --fee-recipient or both.");
  }
  const applicationId = parseApplicationId(args.app);
  const minFee = ifGiven(args.minFee, parseFee);
  const feeRecipient = args.feeRecipient === undefined ? undefined : (await context.chain()).address(args.feeRecipient);
  const committee = await actAsOwner(context, admin, applicationId);
  const client = await context.client(args.from);
  if (committee !== undefined && minFee === 0n) requireFit({ ...(await client.application(applicationId)), minFee });
  const terms = [
    minFee !== undefined && `minimum fee to ${formatAmount(minFee, client.tokens.coin)}`,
    feeRecipient && `fee recipient to ${feeRecipient}`,
  ];
  admin.intend(about(applicationId, `set application ${applicationId}'s ${terms.filter(Boolean).join(" and its ")}`));
  const transactionHash = await client.admin.setFees(applicationId, { minFee, feeRecipient });
  const app = await client.application(applicationId);
  const fees = `${formatAmount(app.minFee, client.tokens.coin)}, paid to ${app.feeRecipient}`;
  context.out.line(`The minimum fee of application ${applicationId} is ${tense(transactionHash)} ${fees}.`);
  return { ...applicationJson(app), transactionHash };
});

export const handOver: ActionOf<typeof defined.handOver> = administer(async (args, context, admin) => {
  if ([args.to !== undefined, args.accept, args.revoke].filter(Boolean).length !== 1) {
    throw new UserError(
      "Give exactly one of --to, --accept and --revoke.",
      "The owner offers with --to, and the new owner takes over with --accept.",
    );
  }
  const applicationId = parseApplicationId(args.app);
  const chain = await context.chain();
  const offeredTo = args.to === undefined ? ZeroAddress : chain.address(args.to);
  const committee = args.accept ? undefined : await actAsOwner(context, admin, applicationId);
  if (committee !== undefined && offeredTo !== ZeroAddress) admin.intend({ warning: endsProtection(offeredTo) });
  const client = await context.client(args.from);
  const offer = offeredTo === ZeroAddress ? "nobody" : offeredTo;
  const what = args.accept
    ? `take over application ${applicationId}`
    : `offer application ${applicationId} to ${offer}`;
  admin.intend(about(applicationId, what));
  const transactionHash = await (args.accept
    ? client.admin.acceptOwner(applicationId)
    : client.admin.proposeOwner(applicationId, offeredTo));

  const app = await client.application(applicationId);
  context.out.line(`Application ${applicationId} is owned by ${app.owner}, and on offer to ${offer}.`);
  if (offeredTo !== ZeroAddress) {
    const accept = `app:owner --accept${appFlag(applicationId)}${accountFlag("from", offeredTo, chain)}`;
    if (chain.accounts.includes(offeredTo) || (await isContract(chain.provider, offeredTo))) context.next(accept);
    else context.out.line(`Whoever has that key takes over with ${context.command(accept)}`);
  }
  return { ...applicationJson(app), transactionHash };
});

export const freeze: ActionOf<typeof defined.freeze> = administer(async (args, context, admin) => {
  const applicationId = parseApplicationId(args.app);
  const client = await context.client(args.from);
  admin.intend({
    ...about(applicationId, `freeze application ${applicationId}`),
    warning: "It can never take a request again, and its users can only exit.",
  });
  const transactionHash = await client.freeze(applicationId);
  context.out.line(`Application ${applicationId} is frozen ${transactionHash === undefined ? "already" : "for good"}.`);
  const { address } = admin.signer;
  if (admin.chain.accounts.includes(address))
    context.next(`exit${appFlag(applicationId)}${accountFlag("from", address, admin.chain)}`);
  return { applicationId, frozen: true, transactionHash };
});

const ruleOnToken = (accepted: boolean): ActionOf<typeof defined.acceptToken> =>
  administer((args, context, admin) =>
    submitAsOwner(args, context, admin, async ({ ledger, token }) => ({
      request: await ledger.rulingRequest(token.address, accepted),
      ruling: `${accepted ? "accept" : "refuse"} ${token.symbol}`,
      subject: token.address,
    })),
  );

export const [acceptToken, refuseToken] = [ruleOnToken(true), ruleOnToken(false)];

export const authority: ActionOf<typeof defined.authority> = administer(async (args, context, admin) => {
  const [named, more] = [args.add, args.remove].filter((text) => text !== undefined);
  if (named === undefined || more !== undefined) {
    throw new UserError("Give exactly one of --add and --remove.", "Each takes the authority's address.");
  }
  const [account, isNamed] = [(await context.chain()).address(named), args.add !== undefined];
  const known = { applicationId: parseApplicationId(args.app), authority: account, named: isNamed };
  const result = await submitAsOwner({ ...args, token: ZeroAddress }, context, admin, async ({ route }) => ({
    request: await authorityRequest(route.hub, known.applicationId, account, isNamed),
    ruling: isNamed ? `let ${account} read every balance` : `dismiss the authority ${account}`,
    subject: account,
  }));
  return { ...known, ...result };
});

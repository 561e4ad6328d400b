import { ZeroAddress } from "ethers";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import type { EndpointClient } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { formatAmount, parseAmount } from "../../src/input/amounts";
import { formatDuration, ifGiven, parseApplicationId, parseDuration, parseHex } from "../../src/input/values";
import type * as defined from "../definitions/applications";
import { submit } from "./requests";
import { accountFlag, appFlag, applicationJson, tense, tokenOf } from "./shared";

const DEFAULT_CANCEL_AFTER = parseDuration("1d");

const parseFee = (text: string): bigint => parseAmount(text, ETHER, { allowZero: true });

export const register: ActionOf<typeof defined.register> = async (args, context) => {
  const freezeAfter = parseDuration(args.freezeAfter);
  const cancelAfter = ifGiven(args.cancelAfter, parseDuration) ?? Math.min(DEFAULT_CANCEL_AFTER, freezeAfter);
  const minFee = parseFee(args.minFee);
  const chain = await context.chain();
  const owner = chain.address(args.owner ?? args.from);
  const signer = chain.address(args.signer ?? owner);
  const feeRecipient = chain.address(args.feeRecipient ?? owner);
  const client = await context.client(args.from);
  const terms = { owner, signer, feeRecipient, minFee, cancelAfter, freezeAfter, config: await configOf(client, args) };
  const { applicationId, transactionHash } = await client.admin.register(terms);

  context.out.line(`Registered application ${applicationId}, owned by ${owner} and signed for by ${signer}.`);
  const times = `cancel after ${formatDuration(cancelAfter)} and freeze after ${formatDuration(freezeAfter)}`;
  context.out.line(`Its minimum fee is ${formatAmount(minFee, ETHER)}. Users can ${times}.`);
  context.next(
    args.appConfig === undefined
      ? `process --watch${appFlag(applicationId)}`
      : `process --watch --app ${applicationId} --module <file>`,
  );
  return { ...applicationJson(await client.application(applicationId)), config: terms.config, transactionHash };
};

export const setSigner: ActionOf<typeof defined.setSigner> = async (args, context) => {
  const applicationId = parseApplicationId(args.app);
  const signer = (await context.chain()).address(args.signer);
  const client = await context.client(args.from);
  const transactionHash = await client.admin.setSigner(applicationId, signer);
  context.out.line(`The signer of application ${applicationId} is ${tense(transactionHash)} ${signer}.`);
  if (transactionHash !== undefined) context.out.line("Restart its processor with that key.");
  return { ...applicationJson(await client.application(applicationId)), transactionHash };
};

export const setFees: ActionOf<typeof defined.setFees> = async (args, context) => {
  if (args.minFee === undefined && args.feeRecipient === undefined) {
    throw new UserError("There is nothing to set.", "Give --min-fee, --fee-recipient or both.");
  }
  const applicationId = parseApplicationId(args.app);
  const minFee = ifGiven(args.minFee, parseFee);
  const feeRecipient = args.feeRecipient === undefined ? undefined : (await context.chain()).address(args.feeRecipient);
  const client = await context.client(args.from);
  const transactionHash = await client.admin.setFees(applicationId, { minFee, feeRecipient });
  const app = await client.application(applicationId);
  const fees = `${formatAmount(app.minFee, ETHER)}, paid to ${app.feeRecipient}`;
  context.out.line(`The minimum fee of application ${applicationId} is ${tense(transactionHash)} ${fees}.`);
  return { ...applicationJson(app), transactionHash };
};

export const handOver: ActionOf<typeof defined.handOver> = async (args, context) => {
  if ([args.to !== undefined, args.accept, args.revoke].filter(Boolean).length !== 1) {
    throw new UserError(
      "Give exactly one of --to, --accept and --revoke.",
      "The owner offers with --to, and the new owner takes over with --accept.",
    );
  }
  const applicationId = parseApplicationId(args.app);
  const chain = await context.chain();
  const offeredTo = args.to === undefined ? ZeroAddress : chain.address(args.to);
  const client = await context.client(args.from);
  const transactionHash = await (args.accept
    ? client.admin.acceptOwner(applicationId)
    : client.admin.proposeOwner(applicationId, offeredTo));

  const app = await client.application(applicationId);
  const offer = offeredTo === ZeroAddress ? "nobody" : offeredTo;
  context.out.line(`Application ${applicationId} is owned by ${app.owner}, and on offer to ${offer}.`);
  if (offeredTo !== ZeroAddress)
    context.next(`app:owner --accept${appFlag(applicationId)}${accountFlag("from", offeredTo, chain)}`);
  return { ...applicationJson(app), transactionHash };
};

export const freeze: ActionOf<typeof defined.freeze> = async (args, context) => {
  const applicationId = parseApplicationId(args.app);
  const client = await context.client(args.from);
  const transactionHash = await client.freeze(applicationId);
  context.out.line(`Application ${applicationId} is frozen ${transactionHash === undefined ? "already" : "for good"}.`);
  const from = accountFlag("from", await client.signer.getAddress(), await context.chain());
  context.next(`exit${appFlag(applicationId)}${from}`);
  return { applicationId, frozen: true, transactionHash };
};

const ruleOnToken =
  (accepted: boolean): ActionOf<typeof defined.acceptToken> =>
  (args, context) =>
    submit(args, context, async ({ ledger, token }) => ({
      payload: (await ledger.rulingRequest(token.address, accepted)).payload,
      what: `the owner's request to ${accepted ? "accept" : "refuse"} ${token.symbol}`,
    }));

export const [acceptToken, refuseToken] = [ruleOnToken(true), ruleOnToken(false)];

async function configOf(
  client: EndpointClient,
  { appConfig, tokens }: ArgsOf<typeof defined.register.params>,
): Promise<string> {
  if (appConfig !== undefined) {
    if (tokens === undefined) return parseHex(appConfig, "config");
    throw new UserError(
      "--tokens and --app-config both set the config.",
      "Give --tokens for a ledger, or --app-config for another application.",
    );
  }
  const accepted = await Promise.all((tokens?.split(",") ?? []).map((text) => tokenOf(client, text)));
  return encodeLedgerConfig({ acceptAll: tokens === undefined, tokens: accepted.map(({ address }) => address) });
}

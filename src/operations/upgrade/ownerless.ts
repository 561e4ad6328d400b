import { ZeroAddress, getAddress, keccak256 } from "ethers";
import { awaitedFunds } from "../../bridges/layerzero/awaited-funds";
import { answerOf } from "../../chain/failures";
import { allLogs } from "../../chain/logs";
import { type TokenInfo, Tokens } from "../../client/tokens";
import { UserError, coded } from "../../errors";
import { formatAmount } from "../../input/amounts";
import { ETH } from "../../protocol/types";
import { IERC20__factory, IFeeFloat__factory, OwnerlessReturn__factory } from "../../typechain";
import type { Deployer } from "../deploy/deployer";
import type { DeploymentRecord } from "../deploy/records";
import { implementationOf } from "../../chain/code";
import type { DeployedNetwork } from "../deploy/standing";
import { Authority, deployedRecord } from "./authority";
import { hasCodeOf } from "./bytecode";
import { type Progress, advance, cancel, chooseCaller, keysOf, scheduledFor } from "./delayed-call";
import { type ReturnTerms, returnCall, returnPrefix } from "./return-call";
import { type UpgradeOptions, actorOf, matterOf, plannedAddress } from "./upgrade";

/** What a gateway holds of an asset, and whose it is. */
export interface GatewayFunds {
  token: TokenInfo;
  held: bigint;
  float: bigint;
  /** What undelivered compose messages will hand to their senders. */
  awaited: bigint;
  /** What those of unlisted OFTs say they brought. Anyone can make one up, so it is not taken off `ownerless`. */
  alleged: bigint;
  ownerless: bigint;
}

export interface ReturnOptions extends Omit<UpgradeOptions, "build"> {
  /** Makes a return although one with the same terms has been made. */
  again?: boolean;
  /** Returns funds although compose messages of unlisted OFTs may need them. */
  ignoreUnlisted?: boolean;
}

const GATEWAYS = ["LayerZeroGateway", "ZetaGateway", "ZetaReceiver", "ZetaRouter"];
const RETURNER = `OwnerlessReturn_${keccak256(OwnerlessReturn__factory.bytecode).slice(2, 10)}`;

export async function gatewayFunds(network: DeployedNetwork, name: string, token: TokenInfo): Promise<GatewayFunds> {
  const { provider } = network;
  const { address, startBlock } = await gatewayRecord(network, name);
  // All as of one block, because a delivery changes the balance and what is awaited together.
  const blockTag = await provider.getBlockNumber();
  const held = await new Tokens(provider).balanceOf(token.address, address, blockTag);
  if (held === undefined) {
    throw new UserError(`${token.address} does not report a balance.`, "Check the token's address and the network.");
  }
  const hasFloat = token.address === ETH && name !== "ZetaRouter";
  const [float] = hasFloat ? await IFeeFloat__factory.connect(address, provider).floatStatus({ blockTag }) : [0n];
  // ZetaChain brings funds and their command in one transaction, so nothing waits in its gateways.
  const { awaited, alleged } =
    name === "LayerZeroGateway"
      ? await awaitedFunds(provider, { address, startBlock }, token.address, blockTag)
      : { awaited: 0n, alleged: 0n };
  const ownerless = held - float - awaited;
  return { token, held, float, awaited, alleged, ownerless: ownerless > 0n ? ownerless : 0n };
}

/** Takes a return as far as it can go now. Run it again, with fresh `funds`, to go on. */
export async function returnOwnerless(
  deployer: Deployer,
  funds: GatewayFunds,
  { recipient, amount }: Omit<ReturnTerms, "tokenAddress">,
  options: ReturnOptions,
): Promise<Progress> {
  const { name } = options;
  const { provider, records } = deployer;
  const proxy = await gatewayRecord(deployer, name);
  const terms = { tokenAddress: funds.token.address, recipient: getAddress(recipient), amount };
  const authority = await Authority.of(deployer, options);
  const actor = actorOf(deployer, options);
  const implementation = await implementationOf(provider, proxy.address);
  const earlier = (await deployer.find(RETURNER))?.address;
  const planned = earlier && returnCall(earlier, implementation, terms);
  const upgrades = await matterOf(authority, records, name, proxy.address);
  const matter = { ...upgrades, known: [...upgrades.known, ...(planned ? [planned] : [])] };

  const holders = await authority.holdersOf(matter.roleId, await keysOf(actor), 0);
  const scheduled = await scheduledFor(authority, matter, holders);
  const isScheduled = scheduled.some(({ data }) => data === planned);
  if (!isScheduled && !options.again && (await wasReturned(deployer, proxy, terms))) return { status: "unchanged" };
  if (scheduled.some(({ data }) => earlier === undefined || !data.startsWith(returnPrefix(earlier)))) {
    throw new UserError(
      `An upgrade of ${name} is scheduled, and a return that followed it would put the old code back.`,
      coded("upgradeScheduled", "Finish or cancel it first.", { name }),
    );
  }
  requireOwnerless(name, funds, amount);
  if (!options.ignoreUnlisted) requireUnalleged(funds, amount);
  await requirePayable(deployer, proxy.address, terms);
  // If the return cannot go on, say so before paying for the contract.
  await chooseCaller(authority, actor, matter, planned);

  const creation = { contractName: "OwnerlessReturn", factory: new OwnerlessReturn__factory(), args: [] };
  const undeployed = await plannedAddress(deployer, earlier, options);
  const returner = undeployed ?? (await deployer.deploy(RETURNER, creation));
  if (!undeployed && !(await hasCodeOf(provider, returner, OwnerlessReturn__factory.bytecode))) {
    throw new UserError(
      `The code at ${returner} differs from this build of OwnerlessReturn.`,
      `To deploy it again, delete the deployment file ${RETURNER}.json.`,
    );
  }
  return { ...(await advance(authority, actor, matter, returnCall(returner, implementation, terms))), undeployed };
}

/** Cancels a gateway's scheduled returns, and leaves its upgrades. */
export async function cancelReturn(deployer: Deployer, options: ReturnOptions): Promise<Progress> {
  const { name } = options;
  const { address } = await gatewayRecord(deployer, name);
  const returner = await deployer.find(RETURNER);
  if (returner === undefined) {
    throw new UserError(
      "No return was made with this build and these deployment files.",
      coded("noReturn", "Whatever is scheduled can be cancelled as an upgrade.", { name }),
    );
  }
  const authority = await Authority.of(deployer, options);
  const matter = await matterOf(authority, deployer.records, name, address);
  return cancel(authority, actorOf(deployer, options), { ...matter, prefix: returnPrefix(returner.address) });
}

function gatewayRecord(network: DeployedNetwork, name: string): Promise<DeploymentRecord> {
  if (GATEWAYS.includes(name)) return deployedRecord(network, name);
  throw new UserError(`${name} is not a gateway.`, `Choose from: ${GATEWAYS.join(", ")}.`);
}

function requireOwnerless(name: string, { token, float, awaited, ownerless }: GatewayFunds, amount: bigint): void {
  if (amount <= ownerless) return;
  const [free, asked, floated, waiting] = [ownerless, amount, float, awaited].map((each) => formatAmount(each, token));
  throw new UserError(
    `${name} holds ${free} with no owner, which is less than ${asked}.` +
      (float > 0n ? ` The fee float owns ${floated}.` : "") +
      (awaited > 0n ? ` Compose messages that are not delivered yet need ${waiting}.` : ""),
    coded("notOwnerless", "Check that the funds have arrived, or give a smaller amount."),
  );
}

function requireUnalleged({ token, alleged, ownerless }: GatewayFunds, amount: bigint): void {
  const free = ownerless > alleged ? ownerless - alleged : 0n;
  if (amount <= free) return;
  const [needed, left, asked] = [alleged, free, amount].map((each) => formatAmount(each, token));
  throw new UserError(
    `Compose messages of OFTs that are not listed may need ${needed}. That leaves ${left}, which is less than ${asked}.`,
    coded("unlistedOft", "List the OFT and deliver its messages, or give a smaller amount."),
  );
}

/** Tries the transfer now, so that a recipient who cannot take it does not cost the whole delay. */
async function requirePayable({ provider, records }: DeployedNetwork, from: string, terms: ReturnTerms): Promise<void> {
  const { tokenAddress, recipient, amount } = terms;
  const ours = [...records.keys()].map((key) => records.get(key)?.address);
  if ([ZeroAddress, tokenAddress, ...ours].includes(recipient)) {
    throw new UserError(`Funds sent to ${recipient} would be lost.`, "Name the sender's wallet or remote account.");
  }
  const data = IERC20__factory.createInterface().encodeFunctionData("transfer", [recipient, amount]);
  const transfer = tokenAddress === ETH ? { to: recipient, value: amount } : { to: tokenAddress, data };
  if ((await answerOf(provider.call({ from, ...transfer }))) === undefined) {
    throw new UserError(`A transfer to ${recipient} would revert.`, "Name another recipient.");
  }
}

async function wasReturned(
  { provider }: DeployedNetwork,
  { address, startBlock: fromBlock }: DeploymentRecord,
  { tokenAddress, recipient, amount }: ReturnTerms,
): Promise<boolean> {
  const abi = OwnerlessReturn__factory.createInterface();
  const topics = abi.encodeFilterTopics("OwnerlessReturned", [tokenAddress, recipient]);
  const query = { address, topics, fromBlock, toBlock: await provider.getBlockNumber() };
  return (await allLogs(provider, query, { skipPruned: true })).some(({ data }) => BigInt(data) === amount);
}

// The route of a remote user whose bridge is gone. It reads the hub, and no other chain.
import { ZeroAddress } from "ethers";
import type { TokenAmount } from "../../client/claims";
import { ContractError } from "../../client/explain";
import { tokenOf } from "../../client/hub";
import { ledgerActionOf } from "../../client/ledger-payload";
import { publicStatus } from "../../client/requests";
import {
  type ClaimPlan,
  type HubAccount,
  type Plan,
  type RequestOrder,
  type Stage,
  endedStage,
  hubAccount,
} from "../../client/route";
import type { TokenInfo } from "../../client/tokens";
import { UserError, coded } from "../../errors";
import { show } from "../../input/amounts";
import { formatSender } from "./chains";
import { type Command, MAX_COMMAND_PAYLOAD_SIZE } from "./commands";
import { type Control, recoveryCommand, requireControl } from "./control";
import type { Delivery } from "./delivery";
import type { GatewayClient, RemoteUser } from "./gateway";
import { type KeyWallet, isUsersAddress, runOnHub } from "./signed-command";
import { type RemoteRoute, deliveredStage, owedNothing, remoteStatement } from "./user-route";

export interface NoBridgeTerms {
  /** The user's own key, if the gateway's client is another account, which then only pays. */
  wallet?: KeyWallet;
}

export interface NoBridgeRoute extends RemoteRoute {
  /** Stops strangers from sending the account's funds into the bridge, or allows it again. */
  planTrips(stopped: boolean): Promise<Plan>;
}

export const TRIPS_OPEN =
  "Until they are paid out, anyone can send the funds into the bridge. If that has stopped, they are lost there.";

export const areTripsOpen = ({ tripsStopped, tripsPaused }: Control): boolean => !tripsStopped && !tripsPaused;

/** What the hub alone shows of a remote account. */
export async function accountOnHub(gateway: GatewayClient, user: RemoteUser): Promise<HubAccount> {
  const { origin } = user;
  const address = formatSender(origin, user.sender);
  const userName = `${address} of origin ${origin}`;
  return hubAccount(await gateway.accountOf(user), `the remote account of ${userName}`, async (id, reading) => {
    const view = await gateway.position(user, id, reading);
    const home = { origin, address, returnAddress: formatSender(origin, view.returnAddress) };
    const statement = await remoteStatement(view, home, userName, () => Promise.resolve(undefined));
    return { ...statement, isOwed: (await gateway.collectables(user)).length > 0 };
  });
}

/**
 * Commands a remote account on the hub: by the user's signature, or as its recovery address. The gateway's client
 * sends each command, and pays its gas and any request's fee. A claim pays whoever commands, on the hub.
 */
export async function routeWithoutBridge(
  gateway: GatewayClient,
  user: RemoteUser,
  { wallet = gateway.hub.signer }: NoBridgeTerms = {},
): Promise<NoBridgeRoute> {
  const sender = await wallet.getAddress();
  const key = isUsersAddress(user, sender) ? wallet : undefined;
  if (key !== undefined) await gateway.lend(user, key);
  return new NoBridge(gateway, user, sender, await accountOnHub(gateway, user), key);
}

class NoBridge implements NoBridgeRoute {
  readonly hub: RemoteRoute["hub"];
  readonly maxPayloadBytes = MAX_COMMAND_PAYLOAD_SIZE;

  constructor(
    private readonly gateway: GatewayClient,
    private readonly user: RemoteUser,
    readonly sender: string,
    readonly account: HubAccount,
    /** Absent where the sender acts as the recovery address. */
    private readonly key?: KeyWallet,
  ) {
    this.hub = gateway.hub;
  }

  token(name: string): Promise<TokenInfo> {
    return tokenOf(this.hub, name);
  }

  /** A deposit puts back what the account holds or is owed. */
  funding(coin: TokenInfo): ReturnType<RemoteRoute["funding"]> {
    const all = async (): Promise<bigint> => (await this.gateway.requireCollectable(this.user, coin.address)).amount;
    return Promise.resolve({ coin, all });
  }

  async planRequest({ token = this.hub.tokens.coin, amount = 0n, ...order }: RequestOrder): Promise<Plan> {
    const { gateway, user, hub } = this;
    const control = await this.requireCommander();
    if (order.beneficiary !== undefined) await hub.refuse("OnlyPlainDeposit");
    if (order.feeLimit !== undefined) throw new UserError("A fee limit works only through a bridge.", "Leave it out.");
    const held = amount === 0n ? undefined : await gateway.requireCollectable(user, token.address);
    if (held !== undefined && held.amount < amount) {
      throw new UserError(
        `With no bridge a deposit comes out of the remote account, which has ${show(held)}.`,
        coded("overBalance", "Use a smaller amount."),
      );
    }
    const request = { ...order, tokenAddress: token.address, assetAmount: amount };
    const command = await gateway.requestCommand(request, user, false);
    const isWithdrawal = ledgerActionOf(order.payload ?? "0x")?.type === "withdraw";
    return {
      ...this.planOf(held ? { ...command, token: token.address, draw: amount } : command),
      costs: [{ kind: "requestFee", token: hub.tokens.coin, amount: command.value ?? 0n }],
      expected: held && { token, amount },
      doubt: isWithdrawal && areTripsOpen(control) ? TRIPS_OPEN : undefined,
    };
  }

  async planCancel(requestId: string): Promise<Plan> {
    const { hub } = this;
    const { request, state } = await publicStatus(hub, requestId);
    const isAnyones =
      state === "parked" || (state === "queued" && (await hub.application(request.applicationId)).frozen);
    const control = isAnyones ? await this.gateway.control(this.user) : await this.requireCommander();
    const doubt = control && areTripsOpen(control) ? TRIPS_OPEN : undefined;
    const ended = (): Stage =>
      endedStage({ request, state: state === "parked" ? "refunded" : "cancelled", fee: 0n, withdrawals: [] });
    if (!isAnyones) return { ...this.planOf(await this.gateway.cancelCommand(this.user, requestId), ended), doubt };
    const send = async (): Promise<Stage> => {
      const { transactionHash } = await hub.refund(requestId);
      return { ...ended(), transactionHash };
    };
    return { costs: [], doubt, send };
  }

  async chooseClaims({ token, recipient }: { token?: TokenInfo; recipient?: string } = {}): ReturnType<
    RemoteRoute["chooseClaims"]
  > {
    if (token !== undefined) return { chosen: [token], left: [] };
    await this.requireCommander();
    const all = await this.gateway.collectables(this.user);
    const choice = { chosen: [] as TokenInfo[], left: [] as TokenAmount[], notes: [] as string[] };
    if (all.length === 0) return { ...choice, notes: [owedNothing(this.account.address)] };
    await this.hub.requireRecipient(recipient ?? this.sender);
    for (const owed of all) {
      // A token that refuses holds up no other.
      const fault = await this.planClaim(owed.token, recipient).then(
        () => undefined,
        (error: unknown) => (error instanceof ContractError ? error : Promise.reject(error as Error)),
      );
      if (fault === undefined) choice.chosen.push(owed.token);
      else {
        choice.left.push(owed);
        choice.notes.push(`${show(owed)} stays in the account. ${fault.message}`);
      }
    }
    return choice;
  }

  async planClaim(token: TokenInfo, recipient = this.sender): Promise<ClaimPlan> {
    const { gateway, user } = this;
    await this.requireCommander();
    const command = await gateway.payOutCommand(user, token.address, recipient);
    const moved = await gateway.requireCollectable(user, token.address, recipient);
    const destination = `${recipient} on the hub`;
    const plan = this.planOf(command, ({ paidOut }) => {
      const { amount } = paidOut as TokenAmount;
      return {
        state: "paid",
        notes: [`Paid ${show({ token, amount })} to ${destination}.`],
        details: { token, amount },
      };
    });
    const claimed = await this.hub.endpoint.pendingClaims(token.address, this.account.address);
    return { ...plan, moved, claimed, recipient, destination };
  }

  async planRecovery(recoveryAddress: string): Promise<Plan> {
    await this.requireCommander();
    if (this.key === undefined) await this.hub.refuse("OnlyUserNamesAddresses");
    return this.planOf(await recoveryCommand(this.gateway, this.user, recoveryAddress));
  }

  async planTrips(stopped: boolean): Promise<Plan> {
    await this.requireCommander();
    return this.planOf({ operation: stopped ? "stopTrips" : "allowTrips" });
  }

  private planOf(
    command: Command,
    ended: (delivery: Delivery) => Stage | Promise<Stage> = (delivery) => deliveredStage(this.hub, delivery),
  ): Plan {
    const send = async (): Promise<Stage> => {
      const delivery = await runOnHub(this.gateway, this.user, command, this.key);
      return { ...(await ended(delivery)), transactionHash: delivery.transactionHash };
    };
    return { costs: [], details: { account: this.account.address }, send };
  }

  private async requireCommander(): Promise<Control> {
    const { sender, account } = this;
    const control = await requireControl(this.gateway, this.user);
    if (this.key !== undefined) return control;
    const { recoveryAddress } = control;
    if (recoveryAddress !== sender) {
      throw new UserError(
        `${sender} cannot command ${account.name}, ${recoveryAddress === ZeroAddress ? "which has no recovery address" : `whose recovery address is ${recoveryAddress}`}.`,
        coded(
          "cannotCommand",
          "Only the user's own key and their recovery address can. Check the user and their chain.",
        ),
      );
    }
    if ((await this.hub.ownAccount()) === sender) return control;
    throw new UserError("A recovery address sends its commands itself.", `Send it from ${sender}, with no sponsor.`);
  }
}

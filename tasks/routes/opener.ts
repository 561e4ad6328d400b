import type { GatewayClient, RemoteUser } from "../../src/bridges/common/gateway";
import type { Courier } from "../../src/bridges/common/user-route";
import type { HubAccount, Plan, Position, Statement, TokenAmount, TokenInfo, UserRoute } from "../../src/client";
import type { Doubt } from "../actions/recipients";
import type { Hints } from "../actions/shared";
import type { TaskContext } from "../runtime/context";
import type { Network } from "../runtime/network";

/** What a route's `open.ts` exports. Each function also gets the flags that the route adds to the task. */
export interface Opener {
  open(args: { from: string }, context: TaskContext): Promise<Session>;
  view(applicationId: bigint, args: { account: string }, context: TaskContext): Promise<View>;
  bridge?: BridgeOpener;
}

/** A route, with what a terminal needs around it. */
export interface Session {
  route: UserRoute;
  hints: Hints;
  /** Where a claim's `--to` is an account. */
  payoutNetwork: Network;
  /** The ledger account that `--to` names. `claimed` is the token, if the account gets a claim of it. */
  recipient(text: string, claimed?: TokenInfo): Promise<Recipient>;
  /** Tells what a plan costs, where that is more than the request's fee. */
  announce?(plan: Plan, what: string): void;
  /** The result of `claim`, where the route has a form of its own for it. */
  claimsJson?(claims: ClaimResult[]): object;
}

/** A user of another chain has been vetted there. An address on the hub is left to the task. */
export type Recipient = Pick<HubAccount, "address" | "name"> & { remote?: { doubt: Doubt } };

export type ClaimResult = TokenAmount & { recipient: string; state?: string; transactionHash?: string; cause?: string };

export interface View {
  account: string;
  statement: Position<Statement>;
  /** Prints how to collect what is owed. `hasStep` says that the hub has a next step already. */
  suggest(hasStep: boolean): void | Promise<void>;
  /** The task that exits, with its flags, where the account's address on the hub is not all that it needs. */
  exit?: string;
}

export interface BridgeOpener {
  gateway(context: TaskContext, from?: string): Promise<GatewayClient>;
  /** The user that an address, or an account's index, names. It reads no chain but the task's own and the hub. */
  userOf(context: TaskContext, text: string, origin?: string): Promise<RemoteUser>;
  /** What `pause` stops on the task's network, if that is not the gateway. */
  pausable?(
    context: TaskContext,
    from: string,
  ): Promise<Pick<GatewayClient, "address" | "setDepositsPaused"> | undefined>;
  /** `userFlags` name the user in another task. */
  courier(args: { account: string }, context: TaskContext): Promise<Courier & { userFlags: string }>;
}

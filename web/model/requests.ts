// One request of the user's as a job, through the queue or by the relay.
import { type Plan, type RequestOrder, type UserRoute, directRoute, routeViaRelay } from "../../src/client";
import { RelayApi, RelayError, type RelayTerms } from "../../src/client/relay/api";
import { show } from "../../src/input/amounts";
import { ETH } from "../../src/protocol/types";
import { type Job, type Row, gasRow } from "./job";
import { type Session, type Site, senderOf } from "./session";

export type Order = Omit<RequestOrder, "applicationId">;

export const RELAY_PAYS = "None: you sign, and the relay pays.";

/** What a deposit adds to a request's gas, from docs/reference/gas.md. A token's cannot be tried before its approval. */
const DEPOSIT_GAS = { ether: 12_000n, token: 32_000n + 50_000n };
const RELAY_PATIENCE_MS = 4_000;

/** The terms of the application's relay, if it has one. It throws if that does not answer. */
export async function relayOf({ hub, applicationId, service }: Site): Promise<RelayTerms | undefined> {
  if (service === undefined) return undefined;
  return new RelayApi(hub, applicationId, { timeoutMs: RELAY_PATIENCE_MS }).terms().catch((error: unknown) => {
    if (error instanceof RelayError && error.code === "noRelay") return undefined;
    throw error;
  });
}

export const routeOf = (session: Session, viaRelay: boolean): Promise<UserRoute> =>
  (viaRelay ? routeViaRelay : directRoute)(senderOf(session));

/** @param done What to say once it has completed. */
export async function planRequest(
  session: Session,
  route: UserRoute,
  order: Order,
  { viaRelay = false, verb, done }: { viaRelay?: boolean; verb: string; done: string },
): Promise<Job> {
  const plan = await route.planRequest({ ...order, applicationId: session.applicationId });
  const fees = plan.costs.map((cost): Row => ["Fee", `up to ${show(cost)}`]);
  const isToken = (order.token?.address ?? ETH) !== ETH;
  return {
    verb,
    rows: viaRelay
      ? [["Cost", `${RELAY_PAYS}${isToken ? " A token with no permits needs an approval." : ""}`]]
      : [...fees, await gasRow(session, await gasOf(session, route, order, plan))],
    warnings: [plan.warning],
    doubt: plan.doubt,
    async run() {
      const stage = await plan.send();
      if (stage.receipt) return { [stage.receipt.kind]: stage.receipt.id, done };
      // The relay has an earlier join of this account, so nothing was sent.
      await stage.follow?.();
      return done;
    },
  };
}

async function gasOf({ applicationId }: Session, route: UserRoute, order: Order, plan: Plan): Promise<bigint> {
  const { hub, sender: from } = route;
  const value = plan.costs.reduce((sum, { amount }) => sum + amount, 0n);
  const isEther = (order.token?.address ?? ETH) === ETH;
  await hub.requireCoin(value + (isEther ? (order.amount ?? 0n) : 0n));
  const payload = await hub.secrecy.seal(applicationId, from, (order.payload as string | undefined) ?? "0x");
  const gas = hub.endpoint.submitRequest.estimateGas(applicationId, ETH, 0n, value, payload, { from, value });
  return (await hub.read(gas)) + (order.amount ? DEPOSIT_GAS[isEther ? "ether" : "token"] : 0n);
}

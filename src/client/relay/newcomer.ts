// An account whose viewing key opens nothing at a confidential relay. The relay answers a wrong key and a newcomer alike.
import { poll } from "../../chain/waiting";
import { UserError, coded } from "../../errors";
import { ViewingKeyError, keyNeeded } from "../../protocol/public-leaves";
import type { Envelope } from "../../protocol/sealed/payload";
import type { EndpointClient } from "../client";
import type { Stage } from "../route";
import { openBalances } from "../sealed/balances";
import { type AccountKeys, OpensNothingError } from "../sealed/secrecy";
import { NO_JOINS, RelayError, type RelayTerms } from "./api";

export function shutOut(applicationId: bigint, sender: string, keys?: AccountKeys): UserError {
  if (keys === undefined) return keyNeeded(sender);
  return new ViewingKeyError(
    new OpensNothingError(keys, applicationId).message,
    coded("shutOut", "Check the viewing key, the account and the application. A newcomer must first deposit or join."),
  );
}

/** Whether such an account's message is worth signing. In a ledger, only one about its key can complete. */
export async function mayBeFirst(
  hub: EndpointClient,
  applicationId: bigint,
  order: Envelope["order"] | undefined,
  { joinsPerDay }: Pick<RelayTerms, "joinsPerDay">,
): Promise<boolean> {
  if (order === "join" && joinsPerDay === 0) {
    throw new RelayError("This relay takes no joins.", NO_JOINS, "noJoins");
  }
  if (order !== "run") return order !== undefined;
  return (await hub.registrations.describe(applicationId)).code?.kind !== "ledger";
}

/** For a join that the relay says is needless. Only the chain can say that it has completed. */
export async function joinedStage(hub: EndpointClient, applicationId: bigint, account: string): Promise<Stage> {
  const notes = [`${account} has joined application ${applicationId} already, so nothing was sent.`];
  const look = async (): Promise<Stage | undefined> => {
    try {
      await openBalances(hub, await hub.states.read(applicationId, ["state"]), account);
      return { state: "completed", notes };
    } catch (error) {
      if (error instanceof OpensNothingError) return undefined;
      throw error;
    }
  };
  return (
    (await look()) ?? {
      state: "queued",
      notes: ["The relay says that an earlier join is on its way."],
      awaits: "the relay and the processor",
      async follow(options) {
        const stage = await poll(look, options);
        if (stage !== undefined) return stage;
        throw new UserError(`The chain does not show yet that ${account} has joined.`, "It is safe to join again.");
      },
    }
  );
}

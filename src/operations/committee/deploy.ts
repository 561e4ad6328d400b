import { ZeroAddress } from "ethers";
import { readCommittee, readProposal } from "../../chain/committee";
import type { ApplicationRecord } from "../../client/application";
import type { HubConnection } from "../../client/hub";
import { Committee__factory } from "../../typechain";
import type { Deployer } from "../deploy/deployer";
import { type CommitteeTerms, hasTerms } from "./terms";

/** The committee that an application is to be handed to: one that an earlier run has left, or the way to a new one. */
export type Candidate = { address: string } | { address?: undefined; deploy: () => Promise<string> };

/** Each committee of an application keeps a deployment file of its own, from which its source can be verified. */
export async function candidateFor(
  hub: HubConnection,
  deployer: Deployer,
  app: ApplicationRecord,
  terms: CommitteeTerms,
): Promise<Candidate> {
  if (app.pendingOwner !== ZeroAddress && (await isAsNew(hub, app, terms, app.pendingOwner)))
    return { address: app.pendingOwner };
  for (let serial = 1; ; serial++) {
    const name = `Committee_${app.id}_${serial}`;
    const record = await deployer.find(name);
    if (record === undefined) {
      const args = [hub.deployment.address, app.id, terms.members, terms.threshold, terms.delay];
      const creation = { contractName: "Committee", factory: new Committee__factory(), args };
      return { deploy: () => deployer.deploy(name, creation) };
    }
    if (await isAsNew(hub, app, terms, record.address)) return { address: record.address };
  }
}

/** Whether a deployment made now would give the same committee. */
async function isAsNew(
  { provider, deployment }: HubConnection,
  app: ApplicationRecord,
  terms: CommitteeTerms,
  address: string,
): Promise<boolean> {
  const block = await provider.getBlockNumber();
  const committee = await readCommittee(provider, deployment, app.id, address, block);
  return (
    committee?.operator === app.owner &&
    committee.pendingOperator === ZeroAddress &&
    hasTerms(committee, terms) &&
    (await readProposal(provider, committee, block)) === undefined
  );
}

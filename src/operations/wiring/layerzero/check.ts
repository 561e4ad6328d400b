import { answerOf } from "../../../chain/failures";
import { type Finding, type Site, findingsOf, unchecked } from "../types";
import { checkContracts } from "./check-contracts";
import { checkFunctions } from "./check-functions";
import { checkListedOft } from "./check-listed-oft";
import { findListings } from "./check-listings";
import { checkPathways } from "./check-pathways";
import type { Topology } from "./topology";

/** Audits what the config names, and then whatever else the gateway listens to. */
export async function checkLayerZero(topology: Topology, sites: Site[]): Promise<Finding[]> {
  const { ofts, findings: listings } = await findListings(topology, sites);
  const functions = await checkFunctions(topology, ofts);
  const audit = async (): Promise<Finding[]> => {
    const findings = [...(await checkPathways(topology)), ...(await checkContracts(topology))];
    for (const oft of ofts) if (!topology.apps.includes(oft.app)) findings.push(...(await checkListedOft(oft, sites)));
    return findings;
  };
  // The audit calls some of those functions, and its failure must not hide which one is gone.
  const audited = await (functions.some(({ status }) => status === "fail") ? answerOf(audit()) : audit());
  const skipped = findingsOf("LayerZero", { "pathways and contracts": unchecked("they need a missing function") });
  return [...(audited ?? skipped), ...listings, ...functions];
}

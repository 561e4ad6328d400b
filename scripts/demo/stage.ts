import type { EndpointClient, TokenAmount } from "../../src/client";
import type { Devnet } from "../../src/devnet/devnet";
import { Output } from "../../tasks/runtime/output";
import { formatAmount, wholeTokens } from "../../src/input/amounts";

/** A deployed hub, with a client for each character. The operator is account 0. */
export interface Stage {
  devnet: Devnet;
  operator: EndpointClient;
  alice: EndpointClient;
  bob: EndpointClient;
  demoToken: string;
}

export const out = new Output(false);

export const list = (amounts: TokenAmount[]): string =>
  amounts.map(({ token, amount }) => formatAmount(amount, token)).join(" and ") || "nothing";

export function scene(title: string): void {
  out.line("");
  out.line(`== ${title} ==`);
}

/** Runs a real processor until the application's queue is empty. */
export async function settle({ devnet }: Stage, applicationId = 1n, secret?: string): Promise<void> {
  const processor = await devnet.openProcessor({ applicationId, secret });
  for (const { settlements, gasUsed } of await processor.drain()) {
    const count = `${settlements.length} request${settlements.length === 1 ? "" : "s"}`;
    out.line(`The processor settles ${count} in one state update, for ${gasUsed.toLocaleString("en-US")} gas.`);
  }
  await processor.close();
}

export async function showSolvency({ operator }: Stage): Promise<void> {
  scene("Solvency, read from the chain");
  const assets = await operator.solvency();
  await out.table(
    ["Asset", "Held", "Custody", "Claims", "Reserved fees", "Solvent"],
    assets.map(({ token, balance, custody, claims, reservedFees, solvent }) => [
      token.symbol,
      ...[balance, custody, claims, reservedFees].map((amount) => wholeTokens(amount, token)),
      solvent ? "yes" : "NO",
    ]),
  );
  if (assets.some(({ solvent }) => !solvent)) process.exitCode = 1;
}

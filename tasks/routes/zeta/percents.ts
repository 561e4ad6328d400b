import { PERCENT, USUAL_MAX_SWAP_COST_BPS } from "../../../src/bridges/zeta/user-route";
import { parseAmount } from "../../../src/input/amounts";
import type { TaskContext } from "../../runtime/context";

export const parsePercent = (text: string | undefined): bigint | undefined =>
  text === undefined ? undefined : parseAmount(text.replace(/%\s*$/, ""), PERCENT, { allowZero: true });

/** On a local network there is no limit unless one is asked for. */
export const maxSwapCostOf = (args: { maxSwapCost?: string }, context: TaskContext): bigint | undefined =>
  parsePercent(args.maxSwapCost) ?? (context.network().live ? USUAL_MAX_SWAP_COST_BPS : undefined);

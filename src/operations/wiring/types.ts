import type { CallSite } from "../admin/calls";
import type { NetworkSettings } from "../deploy/settings";

/** A connected network, out of those that share one hub. */
export interface Site extends CallSite {
  live: boolean;
  settings: NetworkSettings;
  /** The address of a deployed contract, by the name of its deployment file. */
  addressOf(name: string): Promise<string>;
}

/** One transaction that brings a setting in line with the config. It must not need an earlier one to succeed. */
export interface PlannedCall {
  site: Site;
  /** The contract whose setting it is. Its calls take effect in the order of the plan, whoever sends them. */
  contract: string;
  setting: string;
  current: string;
  wanted: string;
  /** The address with the power to make the call: an owner, a delegate or a role's holder. */
  from: string;
  to: string;
  data: string;
}

export interface Plan {
  calls: PlannedCall[];
  /** What the calls put at risk. They are made only once the user has agreed. */
  warnings: string[];
}

export interface Verdict {
  status: "pass" | "fail" | "unchecked";
  detail: string;
}

export interface Finding extends Verdict {
  /** A direction of a pathway, or a contract. */
  subject: string;
  check: string;
}

/** What a bridge gives `wire` and `wire:check`. */
export interface Wiring {
  plan(): Promise<Plan>;
  check(): Promise<Finding[]>;
}

export const pass = (detail: string): Verdict => ({ status: "pass", detail });
export const fail = (detail: string): Verdict => ({ status: "fail", detail });
export const unchecked = (detail: string): Verdict => ({ status: "unchecked", detail });

export const asConfigured = (current: string, wanted: string): Verdict =>
  current === wanted ? pass(current) : fail(`${current}, but the config has ${wanted}`);

export const findingsOf = (subject: string, verdicts: Record<string, Verdict>): Finding[] =>
  Object.entries(verdicts).map(([check, verdict]) => ({ subject, check, ...verdict }));

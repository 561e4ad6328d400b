import { MAX_TIMER_MS } from "../chain/waiting";
import { UserError } from "../errors";

/** The options that `defaults` names, each a whole number from 1 to its `limits`, or to what a timer takes. */
export function settingsOf<Name extends string>(
  options: Partial<Record<NoInfer<Name>, number>>,
  defaults: Record<Name, number>,
  limits: Partial<Record<NoInfer<Name>, number>> = {},
): Record<Name, number> {
  const settings = { ...defaults };
  for (const name of Object.keys(defaults) as Name[]) {
    const value = options[name] ?? defaults[name];
    const most = limits[name] ?? MAX_TIMER_MS;
    if (!Number.isInteger(value) || value < 1 || value > most) {
      throw new UserError(`The processor's ${name} is ${value}.`, `Give a whole number from 1 to ${most}.`);
    }
    settings[name] = value;
  }
  return settings;
}

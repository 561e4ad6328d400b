import { task } from "hardhat/config";
import type { ConfigurableTaskDefinition } from "hardhat/types";
import { UserError } from "../errors";
import type { TaskContext } from "./context";
import { runAction } from "./run-action";

// Every config load runs this file, perhaps before the first compile. It must not import src/typechain, even
// indirectly, and nor may a file that defines tasks: their actions `await import(...)` what they need.

/** A flag of a task. `Value` is what the action receives. */
export interface Param<Value> {
  description: string;
  kind: "required" | "optional" | "flag";
  fallback?: Value;
}

export type Params = Record<string, Param<unknown>>;
export type ArgsOf<P extends Params> = { [Name in keyof P]: P[Name] extends Param<infer Value> ? Value : never };

export const required = (description: string): Param<string> => ({ description, kind: "required" });
export const optional = (description: string): Param<string | undefined> => ({ description, kind: "optional" });
export const withDefault = (description: string, fallback: string): Param<string> => ({
  description,
  kind: "optional",
  fallback,
});
export const flag = (description: string): Param<boolean> => ({ description, kind: "flag" });

/** Does a task's work. What it returns is what `--json` prints, with each `bigint` as a decimal string. */
export type Action<Args> = (args: Args, context: TaskContext) => Promise<object>;

type Args = Record<string, unknown>;

const routesByTask = new Map<string, { definition: ConfigurableTaskDefinition; routes: Map<string, Action<Args>> }>();

const takeEndpoint = new Set<string>();

/** Registers a task with `--json`, and with failures printed as cause and remedy. */
export function defineTask<P extends Params>(
  name: string,
  description: string,
  params: P,
  action: Action<ArgsOf<P>>,
): void {
  const definition = task(name, description);
  const routes = new Map<string, Action<Args>>();
  routesByTask.set(name, { definition, routes });
  addParams(definition, { ...params, json: flag("Print one JSON value, and nothing else, on standard output") });

  definition.setAction((args: Args, hre, runSuper) =>
    runAction(hre, args.json === true, runSuper, (context) => {
      requireParams(params, args);
      if (takeEndpoint.has(name)) context.givenEndpoint = args;
      if (typeof args.via !== "string") return action(args as ArgsOf<P>, context);
      const route = routes.get(args.via.trim().toLowerCase());
      if (route !== undefined) return route(args, context);
      throw new UserError(`${name} has no route "${args.via}".`, `Give --via ${[...routes.keys()].join(" or ")}.`);
    }),
  );
}

/** Makes `<task> --via <via>` run `action`, which gets the task's own arguments (`Base`) and those of `params`. */
export function addRoute<Base, P extends Params = Record<never, never>>(
  name: string,
  via: string,
  params: P,
  action: Action<Base & ArgsOf<P>>,
): void {
  const defined = routesByTask.get(name);
  if (defined === undefined) throw new RangeError(`Define the task ${name} before its routes.`);
  addParams(defined.definition, { ...params, via: optional("The bridge to go through, from a remote network") });
  defined.routes.set(via, (args, context) => {
    requireParams(params, args);
    return action(args as Base & ArgsOf<P>, context);
  });
}

/** Lets tasks that are defined already find the endpoint by its address, with no deployment file. */
export function addEndpointFlags(...names: string[]): void {
  for (const name of names) {
    const defined = routesByTask.get(name);
    if (defined === undefined) throw new RangeError(`Define the task ${name} before its flags.`);
    takeEndpoint.add(name);
    addParams(defined.definition, {
      endpoint: optional("The endpoint's address, if you have no deployment file"),
      startBlock: optional("With --endpoint, a block from before its creation, to shorten the search of the logs"),
    });
  }
}

// Hardhat takes all as optional text, so that a missing or bad value fails here, in JSON if that was asked for.
function addParams(definition: ConfigurableTaskDefinition, params: Params): void {
  const { paramDefinitions } = definition as unknown as { paramDefinitions: Args };
  for (const [name, { description, kind, fallback }] of Object.entries(params)) {
    if (name in paramDefinitions) continue;
    if (kind === "flag") definition.addFlag(name, description);
    else definition.addOptionalParam(name, kind === "required" ? `${description} (required)` : description, fallback);
  }
}

function requireParams(params: Params, args: Args): void {
  for (const [name, { description, kind }] of Object.entries(params)) {
    if (kind !== "required" || args[name] !== undefined) continue;
    const typed = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    throw new UserError(`${typed} is missing.`, `Add it. ${description}.`);
  }
}

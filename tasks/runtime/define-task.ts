import { task } from "hardhat/config";
import type { ConfigurableTaskDefinition } from "hardhat/types";
import { UserError } from "../../src/errors";
import { parseDuration } from "../../src/input/values";
import { commonFlags, flagName, givenFlags, refuseFlags } from "./common-flags";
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

interface Route {
  params: Params;
  action?: Action<Args>;
}

const routesByTask = new Map<string, { definition: ConfigurableTaskDefinition; routes: Map<string, Route> }>();

/** A task's name, description and flags. It says nothing of what the task does, so it loads at once. */
export interface Definition<P extends Params = Params> {
  name: string;
  description: string;
  params: P;
}

export type ActionOf<D extends Definition> = Action<ArgsOf<D["params"]>>;

export function definition<P extends Params>(name: string, description: string, params: P): Definition<P> {
  return { name, description, params };
}

/** Gives each definition of a module the action that another exports by the same name. That one loads on first use. */
export function register<Module extends Record<string, Definition>>(
  definitions: Module,
  load: () => Promise<{ [Name in keyof Module]: ActionOf<Module[Name]> }>,
): void {
  for (const [key, { name, description, params }] of Object.entries(definitions)) {
    defineTask(name, description, params, async (args, context) =>
      ((await load())[key] as Action<Args>)(args, context),
    );
  }
}

export const definesTask = (name: string): boolean => routesByTask.has(name);

/** Registers a task with `--json`, and with failures printed as cause and remedy. */
export function defineTask<P extends Params>(
  name: string,
  description: string,
  params: P,
  action: Action<ArgsOf<P>>,
): void {
  const definition = task(name, description);
  const routes = new Map<string, Route>();
  routesByTask.set(name, { definition, routes });
  addParams(definition, { ...params, json: flag("Print one JSON value, and nothing else, on standard output") });
  addParams(definition, Object.fromEntries(commonFlags(name).map(([flag, text]) => [flag, optional(text)])));

  definition.setAction((args: Args, hre, runSuper) =>
    runAction(hre, args.json === true, runSuper, (context) => {
      requireParams(params, args);
      if (args.wait === true) context.receiptTimeoutMs = 1000 * parseDuration(args.timeout as string);
      context.task = name;
      context.givenEndpoint = { ...givenFlags("endpoint", name, args), ...givenFlags("gateway", name, args) };
      context.givenState = givenFlags("state", name, args);
      context.givenKey = givenFlags("key", name, args).viewingKey;
      const via = typeof args.via === "string" ? args.via.trim().toLowerCase() : undefined;
      const route: Route | undefined = via === undefined ? { params } : routes.get(via);
      if (route === undefined) {
        throw new UserError(
          `${name} has no route "${String(args.via)}".`,
          `Give --via ${[...routes.keys()].join(" or ")}.`,
        );
      }
      if (routes.size > 0 && (via ?? "relay") === "relay")
        refuseFlags(args, ["gateway"], "works only through a bridge", "Name its bridge with --via, or leave it out.");
      refuseOtherRoutes(args, via, { ...params, ...route.params }, routes);
      requireParams(route.params, args);
      return (route.action ?? (action as Action<Args>))(via === undefined ? args : { ...args, via }, context);
    }),
  );
}

/** Lets a task take `--via <via>`, and with it `params`. An `action` then runs in place of the task's own. */
export function addRoute<Given>(name: string, via: string, params: Params, action?: Action<Given>): void {
  const defined = routesByTask.get(name);
  if (defined === undefined) throw new RangeError(`Define the task ${name} before its routes.`);
  addParams(defined.definition, { ...params, via: optional("The bridge to go through, from a remote network") });
  defined.routes.set(via, { params, action: action as Action<Args> });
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
    throw new UserError(`${flagName(name)} is missing.`, `Add it. ${description}.`);
  }
}

/** Hardhat accepts every route's flags on the task, so one that the chosen route does not read would be ignored. */
function refuseOtherRoutes(args: Args, via: string | undefined, known: Params, routes: Map<string, Route>): void {
  for (const [name, value] of Object.entries(args)) {
    const owners = [...routes].filter(([, { params }]) => name in params);
    if (name in known || owners.length === 0) continue;
    if (value === undefined || value === false || value === owners[0][1].params[name].fallback) continue;
    const way = owners.some(([owner]) => owner === "relay") ? "the relay" : "a bridge";
    throw new UserError(
      `${flagName(name)} ${via === undefined ? `works only through ${way}` : `does not go with --via ${via}`}.`,
      `Leave it out, or give --via ${owners.map(([owner]) => owner).join(" or ")}.`,
    );
  }
}

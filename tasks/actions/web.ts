import { once } from "node:events";
import { join, resolve } from "node:path";
import { UserError, messageOf } from "../../src/errors";
import { replaceFile } from "../../src/input/file-cache";
import { ifGiven, parsePort } from "../../src/input/values";
import { pageFiles } from "../../src/operations/page/files";
import type { Preset } from "../../src/operations/page/preset";
import { PageServer } from "../../src/operations/page/server";
import type * as defined from "../definitions/web";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { namedChainsOf } from "../runtime/hubs";
import { untilInterrupted } from "../runtime/interrupt";
import { Network } from "../runtime/network";

const USUAL_PORT = 8549;

export const web: ActionOf<typeof defined.web> = async (args, context) => {
  const { out } = context;
  if (args.out !== undefined) refuseFlags(args, ["port"], "does not go with --out", "Give one of them.");
  const port = ifGiven(args.port, parsePort);
  const preset = context.throwAway ? {} : presetOf(context, context.hub().name);
  if (preset.endpoint === undefined) {
    const why = context.throwAway ? "With no --network" : `Network ${context.hub().name} has no deployment file, so`;
    out.notice(`${why} the page asks its user for the endpoint's address.`);
  }
  if (args.out !== undefined) return write(context, resolve(args.out), preset);

  return untilInterrupted(async (signal) => {
    const server = await servePage(preset, port);
    out.notice(`The page is at ${server.url}. Stop it with Ctrl-C.`);
    if (!signal.aborted) await once(signal, "abort");
    await server.close();
    return { url: server.url };
  });
};

/** From the config and the deployment files, so it needs no node. The page checks it against the chain. */
export function presetOf({ hre }: TaskContext, hub: string): Preset {
  const { records, settings, live } = new Network(hre, hub);
  const [endpoint, config] = [records.get("ProcessorEndpoint"), hre.config.networks[hub]];
  const zeta = records.get(settings.zetaChain === undefined ? "ZetaReceiver" : "ZetaGateway");
  const isLoopback = "url" in config && /^http:\/\/(127\.0\.0\.1|localhost):\d+\/?$/.test(config.url);
  return {
    endpoint: endpoint?.address,
    chainId: endpoint?.chainId.toString(),
    startBlock: endpoint?.startBlock.toString(),
    rpc: !live && isLoopback ? config.url : undefined,
    services: settings.services,
    gateways: { layerzero: records.get("LayerZeroGateway")?.address, zeta: zeta?.address },
    chains: namedChainsOf(hre.config, hub),
  };
}

export async function servePage(preset: Preset, port?: number): Promise<PageServer> {
  const files = await pageFiles(preset);
  if (port !== undefined) return PageServer.start(files, port);
  return PageServer.start(files, USUAL_PORT).catch(() => PageServer.start(files, 0));
}

async function write({ out }: TaskContext, folder: string, preset: Preset): Promise<object> {
  const files = Object.entries(await pageFiles(preset));
  for (const [name, text] of files) {
    await replaceFile(join(folder, name), text).catch((error: unknown) => {
      throw new UserError(`${join(folder, name)} cannot be written: ${messageOf(error)}`, "Give another --out.");
    });
  }
  out.line(`Wrote the page to ${folder}. Put its ${files.length} files on any static host, or open index.html.`);
  const bytes = files.reduce((sum, [, text]) => sum + Buffer.byteLength(text), 0);
  return { folder, files: files.map(([name]) => name), bytes };
}

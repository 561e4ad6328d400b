// The scenes with a service, a relay and a monitor: their HTTP routes, and the commands that use them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ZeroHash, parseEther } from "ethers";
import { EndpointClient, Monitor, Service, Verifier, encodeLedgerAction, signMessage } from "../../src";

/** Runs `work` beside a processor that moves only when it is drained, or inside `watching`. */
async function serving(devnet, options, work) {
  const processor = await devnet.openProcessor({ pollMs: 5, ...options });
  const [service, monitor] = [await Service.start({ port: 0 }), await Monitor.start({ port: 0 })];
  for (const server of [service, monitor]) server.observe(processor);
  async function watching(command) {
    const controller = new AbortController();
    const watch = processor.watch({ signal: controller.signal });
    return command().finally(() => (controller.abort(), watch));
  }
  try {
    await processor.drain();
    await work({ service, monitor, watching, drain: () => processor.drain() });
  } finally {
    for (const each of [service, monitor, processor]) await each.close();
  }
}

const RELAY = { relay: { waitMs: 5, deposits: true } };

async function messageOf({ hub, deployment }, from, nonce, action) {
  const deadline = BigInt(
    Math.max((await hub.provider.getBlock("latest")).timestamp, Math.floor(Date.now() / 1000)) + 600,
  );
  const message = { applicationId: 1n, nonce, deadline, payload: encodeLedgerAction(action) };
  return signMessage(hub.signer(from), deployment, message);
}

async function routes({ hub, http, devnet }) {
  await hub("deposit --amount 1 --from 1");
  await serving(devnet, RELAY, async ({ service, monitor, watching, drain }) => {
    const withdrawal = (amount) => ({ type: "withdraw", tokenId: 0, amount });
    await http(service, "GET /openapi.json");
    await http(service, "GET /relay");
    const { id } = await http(service, "POST /messages", await messageOf(devnet, 1, 0n, withdrawal(5n)));
    await http(service, "GET /accounts/?", devnet.hub.accounts[1]);
    await http(service, "GET /messages/?", id);
    await drain();
    await http(service, "GET /messages/?", id);
    await http(service, "GET /messages/?", ZeroHash);
    await http(service, "POST /messages", {});
    await http(service, "POST /messages", await messageOf(devnet, 1, 5n, withdrawal(5n)));
    await http(service, "POST /messages", await messageOf(devnet, 1, 1n, withdrawal(parseEther("2"))));
    await http(service, "POST /messages", await messageOf(devnet, 2, 0n, withdrawal(5n)));

    const client = new EndpointClient(devnet.deployment, devnet.hub.signer(2));
    const deposit = { applicationId: 1n, tokenAddress: devnet.hub.addressOf("DemoToken"), assetAmount: 5n };
    const signed = await client.signRequest(deposit);
    await watching(() => http(service, "POST /deposits", signed));
    await hub("deposit --amount 1 --from 1");
    await http(service, "GET /snapshot");
    await http(service, "GET /reports/?", ZeroHash);
    await http(monitor, "GET /healthz");
    await http(monitor, "GET /metrics");
  });

  await serving(devnet, {}, async ({ service, monitor }) => {
    await http(service, "GET /relay");
    const verifier = await Verifier.open({
      deployment: devnet.deployment,
      applicationId: 1n,
      provider: devnet.hub.provider,
    });
    monitor.observe(verifier);
    await http(monitor, "GET /healthz");
    await verifier.verify();
    await http(monitor, "GET /metrics").finally(() => verifier.close());
  });
}

async function relayed({ hub, devnet, folder }) {
  await serving(devnet, RELAY, async ({ service, watching, drain }) => {
    const run = (line, ...values) => hub(`${line} --service ? --cache-dir ?`, ...values, service.url, folder);
    const waited = (line) => watching(() => run(`${line} --via relay --wait --timeout 1m`));
    await waited("deposit --amount 10 --token DEMO --from 1");
    const { messageId } = await run("transfer --amount 1 --token DEMO --to 2 --from 1 --via relay");
    await run("status --message ?", messageId);
    await run("transfer --amount 1 --token DEMO --to 2 --from 1");
    await drain();
    const { requestId } = await run("status --message ?", messageId);
    await run("status --request ?", requestId);
    await waited("withdraw --amount 1 --token DEMO --from 1");
    await run("request --payload 0xff --from 1 --via relay");
  });

  const client = new EndpointClient(devnet.deployment, devnet.hub.signer(3));
  const withdrawal = (amount) => ({ type: "withdraw", tokenId: 1, amount });
  const messages = [
    [2n, 1n],
    [3n, 10n ** 9n],
    [9n, 1n],
  ].map(([nonce, amount]) => messageOf(devnet, 1, nonce, withdrawal(amount)));
  const { request } = await client.submitBundle(await Promise.all(messages));
  await hub("balances --account 1");
  await hub("process --data-dir ?", join(folder, "store"));
  await hub("status --request ?", request.id);
}

async function confidential({ hub, http, devnet, folder }) {
  const [secretFile, keyFile] = [join(folder, "secret.json"), join(folder, "key")];
  await hub("app:register --confidential --crowd 128 --secret-file ?", secretFile);
  const { secret } = JSON.parse(readFileSync(secretFile, "utf8"));
  await hub("viewing-key --app 2 --from 1");
  await hub("viewing-key --app 2 --from 2 --random --out ? --join", keyFile);
  const { requestId } = await hub("deposit --app 2 --amount 2 --from 1");
  await hub("app:authority --app 2 --add 3");
  await hub("process --app 2 --secret-file ? --data-dir ?", secretFile, join(folder, "store"));
  await hub("status --app 2");
  await hub("status --request ?", requestId);
  await hub("balances --app 2 --from 1");
  await hub("balances --app 2 --from 1 --viewing-key ?", keyFile);

  await serving(devnet, { ...RELAY, applicationId: 2n, secret }, async ({ service, watching, drain }) => {
    const run = (line, ...values) => hub(`${line} --app 2 --service ? --cache-dir ?`, ...values, service.url, folder);
    const { messageId } = await run("transfer --amount 1 --to 2 --from 1 --via relay");
    const { message } = await http(service, "GET /messages/?", messageId);
    await http(service, "POST /messages", message);
    await http(service, "GET /accounts/?", devnet.hub.accounts[1]);
    await drain();
    await run("status --message ? --account 1", messageId);
    await run("status --message ? --account 5", messageId);
    await http(service, "GET /snapshot");
    await watching(() => run("report --from 3 --account 1"));
    const report = await watching(() => run("report --from 3 --out ?", join(folder, "report.json")));
    await run("report --request ?", report.requestId);
    await http(service, "GET /reports/?", report.fileHash);
  });
  await hub("app:verify --app 2 --secret-file ?", secretFile);
  await hub("freeze --app 2");
  await hub("exit --app 2 --from 2 --viewing-key ?", keyFile);
}

export const SERVICE_SCENES = {
  "of the service and the monitor": { script: routes },
  "through the relay": { script: relayed },
  "in a confidential application": { script: confidential },
};

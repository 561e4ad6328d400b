// What happens on a release's chains, and the files that it leaves. Release 1 has only the part of `ledgers`.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { solidityPacked } from "ethers";
import { EndpointClient, Service, UserError } from "../../../src";
import { ProcessorEndpoint__factory } from "../../../src/typechain";
import { parked } from "../../helpers/core";
import { onNetwork } from "../../helpers/devnet";
import { settle } from "../../helpers/requests";
import { taskJson } from "../../helpers/tasks";
import { parseLine } from "../session";

/** Plays it all, with the files in `folder`. It returns the ids and roots that the tests need. */
export async function makeHistory(devnet, folder) {
  const on =
    (network) =>
    (line, ...values) =>
      onNetwork(devnet, network, () => taskJson(...parseLine(line, values)));
  const stage = { devnet, hub: on("localhost"), remote: on("remote"), file: (path) => join(folder, path) };
  const applications = await ledgers(stage);
  return { ...applications, guest: await guest(stage), sealed: await sealed(stage), script: await script(stage) };
}

/**
 * Accounts 1 to 3 have balances and claims in application 1, and so does account 4 through each bridge. It has a parked
 * request, and a queue of one cancelled and three waiting requests. Its store is from just before the last of them.
 * Application 2 holds 1 ETH of account 5, and its queue is empty.
 */
async function ledgers({ devnet, hub, remote, file }) {
  const dataDir = file("stores/1");
  const remoteAccounts = {};
  async function round(lines, bridged) {
    for (const line of lines) await hub(line);
    for (const via of ["layerzero", "zeta"]) {
      remoteAccounts[via] = (await remote(`${bridged} --token DEMO --from 4 --via ${via}`)).account;
      await devnet.relay();
    }
    await hub("process --data-dir ?", dataDir);
  }
  await round(
    [
      "deposit --amount 100 --token DEMO --from 1",
      "deposit --amount 2 --from 1",
      "deposit --amount 50 --token DEMO --from 2",
      "app:accept-token --token DEMO",
    ],
    "deposit --amount 25",
  );
  await round(
    [
      "transfer --amount 10 --token DEMO --to 3 --from 1",
      "withdraw --amount 20 --token DEMO --from 2",
      "withdraw --amount 0.5 --from 1",
    ],
    "withdraw --amount 5",
  );
  await hub("app:register");
  await hub("deposit --app 2 --amount 1 --from 5");
  await (await devnet.openProcessor({ applicationId: 2n })).drain();

  const [{ deployment }, admin] = [devnet, devnet.hub.signer()];
  const signing = { deployment, admin, endpoint: ProcessorEndpoint__factory.connect(deployment.address, admin) };
  const deposit = { tokenAddress: devnet.hub.addressOf("DemoToken"), amount: 3_000_000n };
  const { request } = await new EndpointClient(deployment, devnet.hub.signer(3)).ledger().deposit(deposit);
  await settle(signing, [parked(request)]);
  const idOf = async (line) => (await hub(line)).requestId;
  const cancelled = await idOf("deposit --amount 4 --token DEMO --from 3");
  await devnet.hub.rpc.send("evm_increaseTime", [86_400]);
  await devnet.hub.rpc.send("evm_mine");
  await hub("cancel --request ? --from 3", cancelled);
  const queued = [
    await idOf("deposit --amount 7 --token DEMO --from 1"),
    await idOf("withdraw --amount 6 --token DEMO --from 2"),
  ];

  // With a signer that refuses, the processor stores the queue and settles none of it.
  const refusal = new UserError("Not now.");
  const reader = await devnet.openProcessor({ dataDir, signer: { signTypedData: () => Promise.reject(refusal) } });
  await reader.drain().catch((error) => error.message.includes(refusal.message) || Promise.reject(error));
  await reader.close();
  queued.push(await idOf("deposit --amount 1 --from 1"));
  await hub("snapshot --out ? --cache-dir ?", file("snapshots/1.json"), file("cache"));

  const snapshot = await devnet.hub.rpc.send("evm_snapshot");
  const ahead = await devnet.openProcessor();
  await ahead.drain();
  await devnet.hub.rpc.send("evm_revert", [snapshot]);
  return { storedRoot: reader.root, settledRoot: ahead.root, parked: request.id, cancelled, queued, remoteAccounts };
}

/** Runs one message through an application's relay, and leaves the next in its journal. It also saves a snapshot. */
async function relayTwo({ devnet, hub, file }, app, options, [first, second]) {
  const relay = { waitMs: 60_000 };
  const processor = await devnet.openProcessor({
    applicationId: BigInt(app),
    dataDir: file(`stores/${app}`),
    relay,
    ...options,
  });
  const service = await Service.start({ port: 0 });
  service.observe(processor);
  const send = async (line) => {
    await processor.drain();
    const flags = `--app ${app} --via relay --deadline 59m --service ? --cache-dir ?`;
    return (await hub(`${line} ${flags}`, service.url, file("cache"))).messageId;
  };
  const [ran, waiting] = [await send(first), await send(second)];
  await service.close();
  await processor.close();
  await hub(`snapshot --app ${app} --out ? --cache-dir ?`, file(`snapshots/${app}.json`), file("cache"));
  return { ran, waiting, root: processor.root };
}

/**
 * Application 3 is the order book, which trades lots of 0.001 ETH for DEMO. Account 6 offers 500 lots at 2 DEMO, and 7 has
 * bought 100 of them in the queue and 50 by relay. One order has failed. A message to buy 25 more waits.
 */
async function guest(stage) {
  const { devnet, hub, file } = stage;
  const wasm = file("order-book.wasm");
  const config = solidityPacked(["uint160", "address", "uint128"], [0, devnet.hub.addressOf("DemoToken"), 10n ** 15n]);
  const order = (side, lots) =>
    `request --payload ${solidityPacked(["uint8", "uint128", "uint64"], [side, 2_000_000, lots])}`;
  await hub("app:build --source examples/guests/order-book.ts --out ?", wasm);
  await hub("app:register --wasm ? --app-config ?", wasm, config);
  await hub(`${order(2, 500)} --app 3 --amount 1 --from 6`);
  await hub(`${order(1, 100)} --app 3 --amount 1000 --token DEMO --from 7`);
  await hub(`${order(1, 5_000)} --app 3 --from 7`);
  const ids = await relayTwo(stage, 3, {}, [`${order(1, 50)} --from 7`, `${order(1, 25)} --from 7`]);
  await hub("app:verify --app 3 --data-dir ?", file("verified/3"));
  return ids;
}

/**
 * Application 4 is a confidential ledger. Account 6, with its wallet's key, has deposited 2 ETH, and paid 0.5 by relay to 7,
 * whose key is a file. A message to pay 0.25 more waits. Account 8 is an authority, and had a report before the payment.
 */
async function sealed(stage) {
  const { devnet, hub, file } = stage;
  const secretFile = file("secret.json");
  await hub("app:register --confidential --crowd 128 --secret-file ?", secretFile);
  await hub("viewing-key --app 4 --from 7 --random --out ? --join", file("viewing-key"));
  const { requestId: deposit } = await hub("deposit --app 4 --amount 2 --from 6");
  await hub("app:authority --app 4 --add 8");
  const report = (await new EndpointClient(devnet.deployment, devnet.hub.signer(8)).requestReport(4n)).request.id;
  const { secret } = JSON.parse(readFileSync(secretFile, "utf8"));
  const payments = ["0.5", "0.25"].map((amount) => `transfer --amount ${amount} --to 7 --from 6`);
  const ids = await relayTwo(stage, 4, { secret }, payments);
  await hub("app:verify --app 4 --secret-file ? --data-dir ?", secretFile, file("verified/4"));
  return { ...ids, deposit, report };
}

const COUNTER = `module.exports = ({ sender, tokenAddress, assetAmount }, context) => {
  const count = Uint8Array.of((context.get(Uint8Array.of(0))?.[0] ?? 0) + 1);
  context.credit(sender, tokenAddress, assetAmount);
  context.put(Uint8Array.of(0), count);
  context.notify(sender, count);
  return count;
};
`;

/** Application 5 is JavaScript with a manifest, which counts deposits. Account 6 has made one, of 1 ETH. */
async function script({ hub, file }) {
  writeFileSync(file("counter.js"), COUNTER);
  await hub("app:register --javascript");
  await hub("request --app 5 --payload 0x00 --amount 1 --from 6");
  const { stateRoot } = await hub("process --app 5 --module ? --data-dir ?", file("counter.js"), file("stores/5"));
  return { root: stateRoot };
}

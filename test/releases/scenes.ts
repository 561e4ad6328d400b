// The commands whose JSON is held. Releases have recorded them, so a scene stays as it is, and new commands get a new one.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Contract, ZeroAddress, hexlify, toUtf8Bytes } from "ethers";
import { ProcessorEndpoint__factory } from "../../src/typechain";
import { rebuilt } from "../helpers/administration";
import { failed, paying } from "../helpers/core";
import { assemble, messengerText } from "../helpers/manifests";
import { settle, submit } from "../helpers/requests";
import { deploySafe } from "../helpers/safe";
import { SERVICE_SCENES } from "./service-scenes";

const DAY = 86_400;
const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";
const STRANGER = `0x${"11".repeat(20)}`;

async function direct({ hub, devnet, folder }) {
  const { requestId } = await hub("deposit --amount 100 --token DEMO --from 1");
  await hub("deposit --amount 2 --token DEMO --to 1 --sponsor 2 --max-fee 0.01");
  await hub("request --payload 0xff --amount 1 --from 1");
  await hub("status");
  await hub("status --request ?", requestId);
  await hub("balances --account 1");
  await hub("process --data-dir ?", folder);
  await hub("status --request ?", requestId);
  await hub("transfer --amount 10 --token DEMO --to 2 --from 1");
  await hub("withdraw --amount 10 --token DEMO --from 1");
  await hub("process --batch 1 --payer 2 --data-dir ?", folder);
  await hub("claim --token DEMO --to 3 --from 1");
  await hub("claim --payee 1");
  await hub("deposit --amount 1 --wait");
  await hub("transfer --amount 0.1 --to 2 --wait");
  const withdrawn = await hub("withdraw --amount all --to 3 --wait");
  await hub("status --request ?", withdrawn.requestId);
  await hub("request --payload 0xff --amount 1 --wait");
  await hub("balances --from 1 --endpoint ? --start-block 1", devnet.deployment.address);
  await hub("solvency");
  await hub("deposit");
  await hub("withdraw --amount 1 --from 5");
  await hub("deposit --amount 1 --wait --timeout 1s");
  await devnet.hub.rpc.send("hardhat_setBalance", [devnet.deployment.address, "0x1"]);
  await hub("solvency");
  await hub("claim --payee 3");
}

async function leaving({ hub, settle, pass }) {
  await hub("deposit --amount 100 --token DEMO --from 1");
  await settle();
  const ids = [];
  for (let i = 0; i < 3; i++) ids.push((await hub("deposit --amount 1 --from 1")).requestId);
  await hub("cancel --request ? --from 1", ids[0]);
  await hub("freeze --from 1");
  await pass(7 * DAY);
  await hub("cancel --request ? --from 1", ids[0]);
  await hub("status --request ?", ids[0]);
  await hub("freeze --from 1");
  await hub("freeze --from 1");
  await hub("refund --request ?", ids[1]);
  await hub("exit --account 1 --from 2");
  await hub("claim --from 1");
}

async function administration({ hub, devnet }) {
  await hub("app:register --tokens ETH,DEMO --min-fee 0.001 --cancel-after 12h --freeze-after 2d");
  await hub("app:register --app-config 0xbeef --owner 1 --signer 2 --fee-recipient 3");
  await hub("app:signer --app 2 --signer 2");
  await hub("app:fees --app 2 --min-fee 0.002 --fee-recipient 3");
  await hub("app:owner --app 2 --to 1");
  await hub("app:owner --app 2 --revoke");
  await hub("app:owner --app 2 --to 1");
  await hub("app:owner --app 2 --accept --from 1");
  await hub("app:refuse-token --token DEMO");
  await hub("app:accept-token --token DEMO --wait");
  await hub("token:remove --token DEMO");
  await hub("token:allow --token DEMO");
  const token = new Contract(devnet.hub.addressOf("DemoToken"), ["function transfer(address, uint256)"]);
  await token.connect(devnet.hub.signer()).transfer(devnet.deployment.address, 5n);
  await hub("surplus:recover --token DEMO --to 2");
  await hub("pause");
  await hub("deposit --amount 1");
  await hub("unpause");
  for (const via of ["layerzero", "zeta"]) {
    await hub(`float:fund --amount 0.5 --via ${via}`);
    await hub(`float:terms --collector 3 --max-advance 0.002 --via ${via}`);
    await hub(`float:price --token DEMO --price 3000 --via ${via}`);
    await hub(`float:show --via ${via}`);
    await hub(`float:withdraw --amount all --to 3 --via ${via}`);
    await hub(`pause --via ${via}`);
    await hub(`unpause --via ${via}`);
  }
}

async function operations({ hub, remote, zeta, devnet, folder, pass }) {
  await hub("deploy");
  await remote("deploy");
  await remote("sources --out-dir ?", folder);
  await hub("wire:check");
  const gateway = new Contract(devnet.hub.addressOf("LayerZeroGateway"), ["function setPeer(uint32, bytes32)"]);
  await gateway.connect(devnet.hub.signer()).setPeer(devnet.remote.settings.layerZero.eid, `0x${"00".repeat(32)}`);
  await hub("wire:check");
  await hub("wire --dry-run");
  await hub("wire --force --out-dir ?", folder);
  await zeta("pause --via zeta");
  await zeta("unpause --via zeta");

  await hub("role:grant --role pauser --account 1");
  await hub("role:revoke --role pauser --account 1");
  await hub("upgrade --check");
  const { implementation } = await hub("upgrade");
  const { rpc, provider } = devnet.hub;
  await rpc.send("hardhat_setCode", [implementation, rebuilt(await provider.getCode(implementation))]);
  await hub("upgrade --check");
  await hub("role:grant --role upgrader --account 1 --delay 2d");
  await hub("upgrade --from 1");
  await hub("upgrade --check");
  await hub("roles");
  await pass(DAY);
  await hub("upgrade --from 1");
  await hub("upgrade --cancel --from 1");
  await hub(`role:grant --role admin --account ${STRANGER}`);
  await hub("role:revoke --role admin --account 0");
  await hub("role:grant --role pauser --account 1");
}

/** The same steps over either bridge. */
const bridged =
  (via) =>
  async ({ hub, remote, devnet, settle, pass }) => {
    const run = (line, ...values) => remote(`${line} --via ${via}`, ...values);
    const settled = async (line) => {
      const result = await run(line);
      await settle();
      return result;
    };

    const { transactionHash } = await run("deposit --amount 100 --token DEMO");
    await remote("status --tx ?", transactionHash);
    await settle();
    await remote("status --tx ?", transactionHash);
    await run("deposit --amount 25 --token DEMO --return-to 2 --wait");
    await settled("deposit --amount 25 --token DEMO --to 1");
    await settled("transfer --amount 1 --token DEMO --to 1");
    await run("transfer --amount 1 --token DEMO --to 1 --to-origin hub --wait");
    for (const claim of ["claim", "claim --token DEMO --wait", "claim --token DEMO --to 3", "claim --to 3 --wait"]) {
      await settled(`withdraw --amount 10 --token DEMO${claim === "claim" ? " --wait" : ""}`);
      const { claims } = await settled(claim);
      if (claim === "claim") await remote("status --tx ?", claims[0].transactionHash);
    }
    await run("request --payload 0xff --amount 10 --token DEMO --wait");
    await run("claim --token DEMO --amount 1");

    for (let i = 0; i < 2; i++) await run("request --payload 0xff --amount 10 --token DEMO");
    await devnet.relay();
    const ids = (await run("balances")).openRequests.map(({ requestId }) => requestId);
    await run("cancel --request ?", ids[0]);
    await pass(2 * DAY);
    await run("cancel --request ?", ids[0]);
    await devnet.relay();
    await relaying(devnet, () => run("cancel --request ? --wait --timeout 1m", ids[1]));
    await hub(`balances --account 0 --origin remote --via ${via}`);
    const { claims } = await hub(`send-home --account 0 --origin remote --from 3 --via ${via}`);
    await devnet.relay();
    await hub("status --tx ?", claims[0].transactionHash);
    await run("deposit --amount 25 --token DEMO --wait --timeout 1s");
  };

/** Runs `work` beside the relayers alone, since the processor would settle what it is to cancel. */
async function relaying(devnet, work) {
  let done = false;
  const working = work().finally(() => (done = true));
  while (!done) await Promise.all([devnet.relay(), Promise.race([working, sleep(100)])]);
  return working;
}

async function layerZeroAlone({ hub, remote, devnet }) {
  await remote("deposit --amount 25 --token DEMO --fee-limit 1 --via layerzero --wait");
  await hub(`compose:encode --account ${SOLANA} --token DEMO --amount 1`);
  await hub(`compose:encode --account ${SOLANA} --token DEMO --action request --payload 0xff`);
  await hub(`balances --account ${SOLANA} --via layerzero`);
  await remote("solvency:verdict");
  const read = await remote("solvency:read --extra-gas 5000");
  await devnet.relay();
  await remote("status --tx ?", read.transactionHash);
  await remote("solvency:read --hub localhost --token ETH,DEMO --wait");
  await remote("solvency:verdict");

  const relayer = devnet.layerZero;
  const send = async (verify = true) => {
    const { transactionHash } = await remote("deposit --amount 1 --token DEMO --via layerzero");
    const [packet] = await relayer.takePackets();
    if (verify) await relayer.verify(packet);
    return transactionHash;
  };
  await remote("message:retry --tx ?", await send());
  await remote("message:clear --tx ? --yes", await send());
  const nilified = await send();
  await remote("message:nilify --tx ? --yes", nilified);
  await remote("status --tx ?", nilified);
  const skipped = await send(false);
  await remote("message:skip --tx ? --yes --from 2", skipped);
  await remote("message:skip --tx ? --yes", skipped);
  await remote("message:burn --tx ? --yes", nilified);

  await devnet.hub.rpc.send("hardhat_setBalance", [devnet.deployment.address, "0x1"]);
  await devnet.hub.rpc.send("evm_mine");
  await devnet.relay();
  await remote("solvency:read --wait");
}

async function zetaAlone({ hub, remote, zeta, devnet, settle }) {
  await remote("deposit --amount 25 --token DEMO --pay-with ETH --slippage 2 --max-swap-cost 50 --dry-run --via zeta");
  await remote("deposit --amount 25 --token DEMO --fee-limit 1 --via zeta --wait");
  await remote("withdraw --amount 10 --token DEMO --dry-run --via zeta");
  await remote("withdraw --amount 10 --token DEMO --draw --via zeta");
  await settle();
  await remote("claim --token DEMO --receive-as ETH --dry-run --via zeta");
  await hub("send-home --account 0 --origin remote --token DEMO --via zeta");
  await devnet.relay();
  await remote("balances --via zeta");
  await remote("claim --token DEMO --in-transit --via zeta --wait");

  const { transactionHash } = await remote("deposit --amount 10 --token DEMO --via zeta");
  await zeta("pause --via zeta");
  await devnet.relay();
  await remote("status --tx ?", transactionHash);
  await zeta("unpause --via zeta");
  await remote("claim --in-transit --to 5 --via zeta");

  const { opReturn } = await zeta(`memo:encode --account ${BITCOIN} --amount 0.01 --token DEMO --fee-rate 10`);
  await zeta("memo:decode --hex ?", opReturn);
  await zeta("memo:decode --hex 5a011001ff");
  await zeta(`memo:encode --account ${SOLANA} --origin solana --amount 5 --token DEMO`);
}

async function hubOnZetaChain({ hub, remote, devnet, settle }) {
  const { transactionHash } = await remote("deposit --amount 25 --token DEMO --via zeta --wait");
  await remote("status --tx ?", transactionHash);
  await remote("withdraw --amount 10 --token DEMO --via zeta --wait");
  await remote("balances --via zeta");
  await remote("claim --via zeta --wait");
  await remote("withdraw --amount 10 --token DEMO --via zeta");
  await settle();
  const { claims } = await hub("send-home --account 0 --origin remote --via zeta");
  await devnet.relay();
  await hub("status --tx ?", claims[0].transactionHash);
  await hub(`memo:encode --account ${BITCOIN} --amount 0.01`);
}

async function unsent({ hub, devnet, folder }) {
  await hub("deploy --dry-run");
  await hub("app:list");
  await hub("app:register --dry-run");
  await hub("pause --dry-run");
  await hub("freeze --dry-run");
  await hub("upgrade --dry-run");
  const safe = await deploySafe(devnet.hub.signer(), [devnet.hub.signer(2)], 1);
  await hub("role:grant --role pauser --account ?", safe);
  await hub("pause --from ? --out-dir ?", safe, folder);
  await hub("role:grant --role admin --account ? --delay 2d", safe);
  await hub("role:grant --role surplus --account 1 --from ? --out-dir ?", safe, folder);

  const token = new Contract(devnet.hub.addressOf("DemoToken"), ["function transfer(address, uint256)"]);
  await token.connect(devnet.hub.signer()).transfer(devnet.hub.addressOf("ZetaReceiver"), 3_000_000n);
  await hub("ownerless:return --contract ZetaReceiver --token DEMO");
  await hub("ownerless:return --contract ZetaReceiver --token DEMO --amount 3 --to 2 --dry-run");
  await hub("ownerless:return --contract ZetaReceiver --token DEMO --amount 3 --to 2 --yes");
}

async function filesAndGuest({ hub, devnet, folder }) {
  const [source, wasm, snapshot] = ["guest.ts", "guest.wasm", "snapshot.json"].map((name) => join(folder, name));
  writeFileSync(source, "export function run(): void {}");
  await hub("app:build --source ? --out ?", source, wasm);
  writeFileSync(wasm, await assemble(messengerText()));
  await hub("app:register --wasm ? --fuel 500000", wasm);
  await hub("app:register --javascript");
  const { requestId } = await hub("request --app 2 --payload ?", `${devnet.hub.accounts[1]}6869`);
  await hub("request --app 2 --payload 0x01 --amount 1");
  await hub("snapshot --app 2 --out ?", snapshot);
  await hub("process --app 2 --data-dir ?", folder);
  await hub("status --app 2 --snapshot ?", snapshot);
  await hub("status --request ?", requestId);
  await hub("notices --app 2 --account 1 --limit 1");
  await hub("app:verify --app 2");
  await hub("web --out ?", join(folder, "page"));

  // An update that fails a sound deposit with the clock's reason, and one that invents a withdrawal.
  const { deployment } = devnet;
  const admin = devnet.hub.signer();
  const signing = { deployment, admin, endpoint: ProcessorEndpoint__factory.connect(deployment.address, admin) };
  const result = hexlify(toUtf8Bytes("the application ran for over 1000 ms"));
  await settle(signing, [failed(await submit(signing, admin, { amount: 5n }), { result })]);
  await hub("app:verify");
  await settle(signing, [paying(await submit(signing, admin, { amount: 5n }), [ZeroAddress, STRANGER, 5n])]);
  await hub("app:verify");
}

export const SCENES = {
  "on the hub": { script: direct },
  "for leaving without the processor": { script: leaving },
  "for administration": { script: administration },
  "for deployment, wiring, roles and upgrades": { script: operations },
  "over LayerZero": { script: bridged("layerzero") },
  "over ZetaChain": { script: bridged("zeta") },
  "that only LayerZero has": { script: layerZeroAlone },
  "that only ZetaChain has": { script: zetaAlone },
  "with the hub on ZetaChain": { script: hubOnZetaChain, hub: "zeta" },
  "for dry runs, multisigs and ownerless funds": { script: unsent },
  "for snapshots, the page and a guest": { script: filesAndGuest },
  ...SERVICE_SCENES,
};

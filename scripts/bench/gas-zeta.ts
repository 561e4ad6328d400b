import { ZeroAddress, hexlify, parseUnits, toUtf8Bytes } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { DEMO_MIN_FEE } from "../../src/operations/deploy/hub";
import { Devnet } from "../../src/devnet/devnet";
import { CHAIN_IDS, ZETA } from "../../src/operations/networks/devnet";
import { ARTIFACTS } from "../../src/devnet/zeta/artifacts";
import { invoke } from "../../src/devnet/zeta/protocol";
import type { GasLimits } from "../../src/devnet/zeta/relayer";
import { type Command, encodeCommand } from "../../src/bridges/common/commands";
import { DemoToken__factory, IAccountHost__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import { FIXED_TIME, type GasRow } from "./gas-core";

const AMOUNT = parseUnits("25", 6);
/** Pays for a command that brings no deposit. */
const PURSE = parseUnits("2", 6);
const ON_CALL_BUDGET = 1_000_000;
/** Fits the 2,880 bytes, with the envelope and the longest return address. */
const LARGEST_PAYLOAD = 2_480;
const BITCOIN_SENDER = hexlify(toUtf8Bytes("bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080"));

const COMMAND_FAILED = IAccountHost__factory.createInterface().getEvent("CommandFailed").topicHash;
const DEPOSIT_AND_CALL = "depositAndCall(address,uint256,address,bytes,(address,bool,address,bytes,uint256))";

const filled = (size: number): string => hexlify(new Uint8Array(size).fill(0x61));

/** Measures each leg of ZetaChain's journeys in one layout. docs/reference/gas.md gives the method. */
export async function measureZeta(hre: HardhatRuntimeEnvironment, layout: "zeta" | "localhost"): Promise<GasRow[]> {
  const devnet = await Devnet.start(hre.config, { hub: layout });
  const { hub, remote, zetaChain, zeta: relayer } = devnet;
  const routed = hub !== zetaChain;
  const app = IAccountHost__factory.connect(
    zetaChain.addressOf(routed ? "ZetaRouter" : "ZetaGateway"),
    zetaChain.provider,
  );
  const receiver = await app.getAddress();
  const demo = relayer.asset(remote.chainId, remote.addressOf("DemoToken"));
  const listed = await ProcessorEndpoint__factory.connect(devnet.deployment.address, hub.provider).listedTokens();
  const tokenId = listed.indexOf(routed ? hub.addressOf("DemoToken") : demo.address);
  const rows: GasRow[] = [];
  let clock = FIXED_TIME;

  /** Carries what is under way to its end. Without `work` it only warms up. `gas` is for the last leg, the withdrawal. */
  async function carry(work: string | undefined, gas?: GasLimits): Promise<void> {
    for (let [transfer] = await relayer.take(); transfer !== undefined; [transfer] = await relayer.take()) {
      clock += 1_000;
      for (const { rpc } of devnet.chains) await rpc.send("evm_setNextBlockTimestamp", [clock]);
      const { outgoing, message, asset } = transfer;
      const isLast = outgoing && message === undefined;
      const { status, transactionHash = "" } = await relayer.carry(transfer, isLast ? gas : {});
      const chain = outgoing && status === "delivered" ? (isLast ? remote : hub) : zetaChain;
      const receipt = await chain.provider.getTransactionReceipt(transactionHash);
      const failed = receipt?.logs.some(({ topics }) => topics[0] === COMMAND_FAILED);
      if (failed !== false || (status === "delivered") === (isLast && gas !== undefined)) {
        throw new Error(`A measured leg of "${work}" failed.`);
      }
      if (work === undefined || (gas !== undefined && !isLast)) continue;

      const inbound = `\`onCall\` on ZetaChain${asset.chainId === Number(hub.chainId) ? ", from the hub" : ""}`;
      const outbound = isLast ? "withdrawal" : "`onCall` on the hub";
      const leg = status === "reverted" ? "`onRevert` on ZetaChain" : outgoing ? outbound : inbound;
      const budget = message === undefined ? undefined : ON_CALL_BUDGET;
      rows.push({ work: `${work}: ${leg}`, gas: Number(receipt?.gasUsed), budget });
    }
  }

  async function send(work: string | undefined, user: number, command: Command, amount: bigint): Promise<void> {
    const from = remote.accounts[user];
    const refund = [ZeroAddress, false, await app.accountOf({ origin: remote.chainId, sender: from }), "0x", 0];
    await DemoToken__factory.connect(demo.token, remote.signer(user)).approve(ZETA.gateway, amount);
    const args = [receiver, amount, demo.token, encodeCommand(command), refund];
    const { gasUsed } = await invoke(remote, { from, to: ZETA.gateway }, ARTIFACTS.gatewayEvm, DEPOSIT_AND_CALL, args);
    if (work !== undefined) rows.push({ work: `${work}: \`depositAndCall\``, gas: Number(gasUsed) });
  }

  async function journey(work: string | undefined, user: number, command: Command, amount = PURSE): Promise<void> {
    await send(work, user, command, amount);
    await carry(work);
  }

  async function settle(): Promise<void> {
    const processor = await devnet.openProcessor({ pollMs: 1 });
    await processor.drain();
    await processor.close();
  }

  const common = { applicationId: 1n, token: BigInt(tokenId), feeLimit: PURSE, minAmountOut: 1n };
  const deposit: Command = { operation: "deposit", ...common };
  const sendHome: Command = { operation: "sendHome", token: BigInt(tokenId), minAmountOut: 1n, data: demo.address };
  const withdrawal: Command = {
    operation: "request",
    applicationId: 1n,
    ...(routed ? { value: DEMO_MIN_FEE } : { feeLimit: PURSE }),
    data: encodeLedgerAction({ type: "withdraw", tokenId, amount: AMOUNT / 2n }),
  };

  // Another user trades in the pools, and uses the queue slots. Each measured request then finds the queue empty.
  for (let i = 0; i < 3; i++) await journey(undefined, 2, deposit, AMOUNT);
  await settle();

  await journey("First deposit", 1, deposit, AMOUNT);
  await settle();
  await journey("Repeated deposit", 1, deposit, AMOUNT);
  await settle();
  await journey(undefined, 1, withdrawal);
  await settle();
  await journey(undefined, 1, sendHome);
  await journey("Withdrawal request", 1, withdrawal);
  await settle();
  await journey("Send home", 1, sendHome);

  await journey(undefined, 1, withdrawal);
  await settle();
  await send(undefined, 1, sendHome, PURSE);
  await carry("Failed withdrawal", { delivery: 1n });

  const message = encodeCommand({ ...deposit, returnAddress: filled(255), data: filled(LARGEST_PAYLOAD) });
  const asset = relayer.asset(CHAIN_IDS.bitcoin);
  relayer.inject({ asset, amount: parseUnits("0.01", asset.decimals), sender: BITCOIN_SENDER, receiver, message });
  await carry("Largest deposit");
  return rows;
}

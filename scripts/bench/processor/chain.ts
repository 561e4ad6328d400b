import { spawn } from "node:child_process";
import { JsonRpcProvider, Wallet, getBytes, toQuantity } from "ethers";
import { COMMITTEE_LIMITS } from "../../../src/chain/committee";
import { EndpointClient } from "../../../src/client";
import { encodeLedgerAction, encodeLedgerConfig } from "../../../src/host/ledger-codec";
import { Deployer } from "../../../src/operations/deploy/deployer";
import { DEMO_MIN_FEE, deployLocalHub } from "../../../src/operations/deploy/hub";
import { memoryRecords } from "../../../src/operations/deploy/records";
import { BUNDLE_ROOM, type BundledMessage, encodeBundle } from "../../../src/protocol/bundle";
import { ETH } from "../../../src/protocol/types";
import { Committee__factory } from "../../../src/typechain";
import type { Setup } from "./measured";
import { SECRET, SealedWork } from "./sealed-work";
import { STARTING_BALANCE, type Work, fullBundles, signAll } from "./workload";

const CHAIN_ID = 31_337n;
const GAS = toQuantity(1_000_000);
const BLOCK_GAS = "60000000";
const PLENTY = toQuantity(10n ** 24n);

export interface Chain {
  setup: Omit<Setup, "dataDir">;
  provider: JsonRpcProvider;
  sign(work: readonly Work[]): Promise<BundledMessage[]>;
  /** Hands the application to the operator and some new members, and gives their keys. */
  addMembers(count: number): Promise<string[]>;
  mineEvery(ms: number): Promise<void>;
  queue(requests: (Work & { amount?: bigint; fee?: bigint })[]): Promise<void>;
}

/** Starts anvil, deploys the endpoint and queues what opens `accounts`. anvil ends with this process. */
export async function startChain(
  accounts: readonly string[],
  keys = new Map<string, Uint8Array>(),
  confidential = false,
): Promise<Chain> {
  const url = await startAnvil();
  const settings = { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1, pollingInterval: 20 };
  const provider = new JsonRpcProvider(url, CHAIN_ID, settings);
  const operator = Wallet.createRandom(provider);
  const self = operator.address.toLowerCase();
  await provider.send("anvil_setBalance", [self, PLENTY]);
  const deployer = new Deployer({ signer: operator, records: memoryRecords(), live: false });
  const { endpoint } = await deployLocalHub(deployer, []);
  const address = await endpoint.getAddress();
  const deployment = { address, chainId: CHAIN_ID, startBlock: 0 };

  const queue: Chain["queue"] = async (requests) => {
    await provider.send("evm_setAutomine", [false]);
    const hashes: string[] = [];
    for (const { sender: from, payload, amount = 0n, fee = DEMO_MIN_FEE } of requests) {
      const data = endpoint.interface.encodeFunctionData("submitRequest", [
        place.applicationId,
        ETH,
        amount,
        fee,
        payload,
      ]);
      const value = toQuantity(amount + fee);
      await provider.send("anvil_setBalance", [from, PLENTY]);
      hashes.push(
        (await provider.send("eth_sendTransaction", [{ from, to: address, data, value, gas: GAS }])) as string,
      );
    }
    while (Number(((await provider.send("txpool_status", [])) as { pending: string }).pending) > 0) {
      // Full blocks raise the base fee, and anvil drops a transaction that offers less.
      await provider.send("anvil_setNextBlockBaseFeePerGas", ["0x1"]);
      await provider.send("evm_mine", []);
    }
    for (const [i, hash] of hashes.entries()) {
      const receipt = await provider.getTransactionReceipt(hash);
      if (receipt?.status !== 1) throw new Error(`Request ${i + 1} of ${hashes.length} was not queued.`);
    }
    await provider.send("evm_setAutomine", [true]);
  };

  const place = { ...deployment, applicationId: confidential ? 2n : 1n };
  const signingKeys = new Map([...keys, [self, getBytes(operator.privateKey)]]);
  const [sealed, nonces] = [confidential ? new SealedWork(place, signingKeys) : undefined, new Map<string, bigint>()];
  const sign: Chain["sign"] = (work) => sealed?.messages(work, nonces) ?? signAll(work, signingKeys, place, nonces);
  if (sealed !== undefined) {
    const config = sealed.manifest(encodeLedgerConfig({ acceptAll: true, tokens: [] }));
    await new EndpointClient(deployment, operator).admin.register({
      owner: self,
      signer: self,
      feeRecipient: self,
      minFee: DEMO_MIN_FEE,
      config,
    });
  }

  // One deposit, and a message to each account, is the quickest way to open them.
  const deposit = { sender: self, payload: "0x" };
  const joins = sealed ? accounts.map((sender): Work => ({ sender, payload: "0x", order: "join" })) : [];
  const transfers = accounts.map((to) => ({
    sender: self,
    payload: encodeLedgerAction({ type: "transfer", to, tokenId: 0, amount: STARTING_BALANCE }),
  }));
  // A full bundle of sealed transfers would not fit one update.
  const bundles = fullBundles(await sign([...joins, ...transfers]), sealed && BUNDLE_ROOM * 0.75);
  await queue([
    { ...(sealed?.request(deposit) ?? deposit), amount: STARTING_BALANCE * BigInt(accounts.length) },
    ...bundles.map((each) => ({ sender: self, payload: encodeBundle(each), fee: DEMO_MIN_FEE * BigInt(each.length) })),
  ]);

  const mineEvery = async (ms: number): Promise<void> => {
    if (ms === 0) return;
    await provider.send("evm_setAutomine", [false]);
    // anvil's own interval counts whole seconds.
    if (ms % 1_000 === 0) await provider.send("evm_setIntervalMining", [ms / 1_000]);
    else setInterval(() => void provider.send("evm_mine", []), ms);
  };
  const addMembers = async (count: number): Promise<string[]> => {
    const added = Array.from({ length: count }, () => Wallet.createRandom());
    for (const { address } of added) await provider.send("anvil_setBalance", [address, PLENTY]);
    const members = [self, ...added.map(({ address }) => address.toLowerCase())].sort();
    const terms = [address, place.applicationId, members, members.length, COMMITTEE_LIMITS.leastDelay] as const;
    const committee = await (await new Committee__factory(operator).deploy(...terms)).waitForDeployment();
    await (await endpoint.connect(operator).proposeOwner(place.applicationId, committee)).wait();
    await (await committee.takeOver()).wait();
    return added.map(({ privateKey }) => privateKey);
  };
  const setup = {
    url,
    key: operator.privateKey,
    deployment,
    applicationId: place.applicationId,
    secret: sealed && SECRET,
  };
  return { setup, provider, queue, sign, addMembers, mineEvery };
}

function startAnvil(): Promise<string> {
  // The package's own launcher would leave the node running when it is killed.
  const [system, cpu] = [process.platform, process.arch === "x64" ? "amd64" : process.arch];
  const binary = require.resolve(`@foundry-rs/anvil-${system}-${cpu}/bin/anvil${system === "win32" ? ".exe" : ""}`);
  const anvil = spawn(binary, ["--host", "127.0.0.1", "--port", "0", "--auto-impersonate", "--gas-limit", BLOCK_GAS]);
  process.once("exit", () => anvil.kill("SIGKILL"));
  return new Promise((found, failed) => {
    anvil.once("error", failed).once("exit", (code) => failed(new Error(`anvil ended with ${code}.`)));
    anvil.stdout.on("data", (chunk) => {
      const address = /Listening on (\S+)/.exec(String(chunk))?.[1];
      if (address) found(`http://${address}`);
    });
  });
}

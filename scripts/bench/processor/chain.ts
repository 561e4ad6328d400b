import { spawn } from "node:child_process";
import { JsonRpcProvider, Wallet, getBytes, toQuantity } from "ethers";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { Deployer } from "../../../src/operations/deploy/deployer";
import { DEMO_MIN_FEE, deployLocalHub } from "../../../src/operations/deploy/hub";
import { memoryRecords } from "../../../src/operations/deploy/records";
import { encodeBundle } from "../../../src/protocol/bundle";
import { ETH } from "../../../src/protocol/types";
import type { Setup } from "./measured";
import { STARTING_BALANCE, type Work, fullBundles, signAll } from "./workload";

const CHAIN_ID = 31_337n;
const GAS = toQuantity(1_000_000);
const PLENTY = toQuantity(10n ** 24n);

export interface Chain extends Omit<Setup, "dataDir"> {
  queue(requests: (Work & { amount?: bigint; fee?: bigint })[]): Promise<void>;
}

/** Starts anvil, deploys the endpoint and queues what opens `accounts`. anvil ends with this process. */
export async function startChain(accounts: readonly string[]): Promise<Chain> {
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
      const data = endpoint.interface.encodeFunctionData("submitRequest", [1, ETH, amount, fee, payload]);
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

  // One deposit, and a message to each account, is the quickest way to open them.
  const transfers = accounts.map((to) => ({
    sender: self,
    payload: encodeLedgerAction({ type: "transfer", to, tokenId: 0, amount: STARTING_BALANCE }),
  }));
  const bundles = fullBundles(await signAll(transfers, new Map([[self, getBytes(operator.privateKey)]]), deployment));
  await queue([
    { sender: self, payload: "0x", amount: STARTING_BALANCE * BigInt(accounts.length) },
    ...bundles.map((each) => ({ sender: self, payload: encodeBundle(each), fee: DEMO_MIN_FEE * BigInt(each.length) })),
  ]);
  return { url, key: operator.privateKey, deployment, queue };
}

function startAnvil(): Promise<string> {
  // The package's own launcher would leave the node running when it is killed.
  const [system, cpu] = [process.platform, process.arch === "x64" ? "amd64" : process.arch];
  const binary = require.resolve(`@foundry-rs/anvil-${system}-${cpu}/bin/anvil${system === "win32" ? ".exe" : ""}`);
  const anvil = spawn(binary, ["--host", "127.0.0.1", "--port", "0", "--auto-impersonate"]);
  process.once("exit", () => anvil.kill("SIGKILL"));
  return new Promise((found, failed) => {
    anvil.once("error", failed).once("exit", (code) => failed(new Error(`anvil ended with ${code}.`)));
    anvil.stdout.on("data", (chunk) => {
      const address = /Listening on (\S+)/.exec(String(chunk))?.[1];
      if (address) found(`http://${address}`);
    });
  });
}

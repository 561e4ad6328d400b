import { spawn } from "node:child_process";
import { JsonRpcProvider, Wallet, concat, toQuantity } from "ethers";
import { encodeLedgerConfig } from "../../../src/host/ledger-codec";
import { Deployer } from "../../../src/operations/deploy/deployer";
import { DEMO_MIN_FEE, deployLocalHub } from "../../../src/operations/deploy/hub";
import { memoryRecords } from "../../../src/operations/deploy/records";
import { DEFAULT_LIMITS, encodeManifest } from "../../../src/protocol/manifest";
import { ETH } from "../../../src/protocol/types";
import type { Setup } from "./measured";
import { STARTING_BALANCE, type Work } from "./workload";

export const SEEDED_AT_ONCE = 250;
const CHAIN_ID = 31_337n;
const APPLICATION_ID = 2n;
const PLENTY = toQuantity(10n ** 24n);

export interface Chain extends Omit<Setup, "dataDir"> {
  queue(requests: (Work & { amount?: bigint })[]): Promise<void>;
}

/** Starts anvil, deploys the endpoint and queues the deposits that open `accounts`. anvil ends with this process. */
export async function startChain(accounts: readonly string[]): Promise<Chain> {
  const url = await startAnvil();
  const settings = { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1, pollingInterval: 20 };
  const provider = new JsonRpcProvider(url, CHAIN_ID, settings);
  const operator = Wallet.createRandom(provider);
  const self = operator.address;
  await provider.send("anvil_setBalance", [self, PLENTY]);
  const deployer = new Deployer({ signer: operator, records: memoryRecords(), live: false });
  const { endpoint } = await deployLocalHub(deployer, []);
  const address = await endpoint.getAddress();
  const terms = { owner: self, signer: self, feeRecipient: self, minFee: DEMO_MIN_FEE, cancelAfter: 0, freezeAfter: 0 };
  const config = encodeLedgerConfig({ acceptAll: true, tokens: [] });
  const manifest = encodeManifest({ code: { kind: "javascript" }, limits: DEFAULT_LIMITS, config });
  await deployer.confirm("Registered", endpoint.registerApplication.populateTransaction(terms, manifest));

  const queue: Chain["queue"] = async (requests) => {
    await provider.send("evm_setAutomine", [false]);
    for (const { sender: from, payload, amount = 0n } of requests) {
      const data = endpoint.interface.encodeFunctionData("submitRequest", [APPLICATION_ID, ETH, amount, DEMO_MIN_FEE, payload]);
      const value = toQuantity(amount + DEMO_MIN_FEE);
      await provider.send("anvil_setBalance", [from, PLENTY]);
      await provider.send("eth_sendTransaction", [{ from, to: address, data, value, gas: toQuantity(500_000) }]);
    }
    while (Number(((await provider.send("txpool_status", [])) as { pending: string }).pending) > 0) {
      await provider.send("evm_mine", []);
    }
    await provider.send("evm_setAutomine", [true]);
  };
  await queue(
    Array.from({ length: accounts.length / SEEDED_AT_ONCE }, (_, i) => ({
      sender: accounts[0],
      payload: concat(accounts.slice(i * SEEDED_AT_ONCE, (i + 1) * SEEDED_AT_ONCE)),
      amount: STARTING_BALANCE * BigInt(SEEDED_AT_ONCE),
    })),
  );
  const deployment = { address, chainId: CHAIN_ID, startBlock: 0 };
  return { url, key: operator.privateKey, deployment, applicationId: APPLICATION_ID, queue };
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

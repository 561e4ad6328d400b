import { type Signer, Wallet, id, parseEther } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { encodeLedgerAction, encodeLedgerConfig } from "../../src/host/ledger-codec";
import { NATIVE } from "../../src/host/sealed/native";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { DEMO_MIN_FEE, deployLocalHub } from "../../src/operations/deploy/hub";
import { Processor } from "../../src/processor/processor";
import { decodeOutcomes, encodeBundle, unopened } from "../../src/protocol/bundle";
import { bigEndian } from "../../src/protocol/bytes";
import { decodeDiff } from "../../src/protocol/diff";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { signMessage } from "../../src/protocol/message";
import { DEFAULT_CROWD } from "../../src/protocol/sealed/crowds";
import { Keyring, scopeOf } from "../../src/protocol/sealed/keyring";
import { draftMessage } from "../../src/protocol/sealed/message";
import { type Envelope, sealRequest } from "../../src/protocol/sealed/payload";
import { ETH, Outcome } from "../../src/protocol/types";
import { deployerOf } from "../../tasks/runtime/deployer";
import { FIXED_TIME, type GasRow, gasOf } from "./gas-core";

type Account = Pick<Signer, "signTypedData"> & { address: string };
type Order = Omit<Envelope, "key">;

const BUNDLE = 64;
const APPLICATION = 2n;
const DEADLINE = BigInt(FIXED_TIME + 1_000_000);
// A zero byte is cheaper than any other, so the secret, the keys and the seeds are the same in every run.
const SECRET = id("the benchmark's secret");

const transfer = ({ address: to }: Account, eth: string): Order => ({
  order: "run",
  payload: encodeLedgerAction({ type: "transfer", tokenId: 0, to, amount: parseEther(eth) }),
});

/** Measures a confidential ledger's transfers, with the real processor, as docs/reference/gas.md says. */
export async function measureSealed(hre: HardhatRuntimeEnvironment): Promise<GasRow[]> {
  const [operator, bank] = await hre.ethers.getSigners();
  const { endpoint } = await deployLocalHub(await deployerOf(hre), []);
  const { chainId } = await hre.ethers.provider.getNetwork();
  const deployment = { chainId, address: await endpoint.getAddress(), startBlock: 0 };
  const publicKey = publicKeyOf(SECRET);
  const config = encodeManifest({
    code: { kind: "ledger" },
    limits: DEFAULT_LIMITS,
    config: encodeLedgerConfig({ acceptAll: true, tokens: [] }),
    confidential: { publicKey, crowdSize: DEFAULT_CROWD },
  });
  const people = { owner: operator, signer: operator, feeRecipient: operator };
  await endpoint.registerApplication({ ...people, minFee: DEMO_MIN_FEE, cancelAfter: 0, freezeAfter: 0 }, config);

  const signers = { signer: operator, payer: operator };
  const processor = await Processor.open({ deployment, applicationId: APPLICATION, secret: SECRET, ...signers });
  const nonces = new Map<Account, bigint>();
  let [clock, seeds] = [FIXED_TIME, 0];
  const seed = (): Uint8Array => NATIVE.hmac256(new Uint8Array(), bigEndian(seeds++, 4)).subarray(0, 12);
  const keysOf = ({ address }: Account): Keyring =>
    new Keyring(id(`key of ${address}`), scopeOf(deployment, APPLICATION), address, NATIVE);

  /** All the gas of one request, and how many crowds its update changed. */
  async function settle(from: Signer, payload: string, count = 1, deposit = 0n): Promise<[number, number]> {
    await hre.network.provider.send("evm_setNextBlockTimestamp", [(clock += 1_000)]);
    const fee = DEMO_MIN_FEE * BigInt(count);
    const value = fee + deposit;
    const sent = await gasOf(endpoint.connect(from).submitRequest(APPLICATION, ETH, deposit, fee, payload, { value }));
    const [{ gasUsed, settlements }] = await processor.drain();
    const [{ outcome, result }] = settlements;
    if (outcome !== Outcome.Completed || decodeOutcomes(result)?.some(({ fate }) => fate !== "completed")) {
      throw new Error("A sealed request or message did not complete.");
    }
    const [{ args }] = await endpoint.queryFilter(endpoint.filters.StateUpdated(APPLICATION), "latest");
    return [sent + Number(gasUsed), decodeDiff(args.diff).length - 1];
  }

  const queued = (order: Order, deposit?: bigint): Promise<[number, number]> =>
    settle(bank, sealRequest(keysOf(bank), publicKey, order, "request", seed()), 1, deposit);

  async function bundled(orders: [Account, Order][]): Promise<[number, number]> {
    const messages = [];
    for (const [from, order] of orders) {
      const [keys, nonce] = [keysOf(from), nonces.get(from) ?? 0n];
      nonces.set(from, nonce + 1n);
      const { payload, seal } = draftMessage(keys, publicKey, order, seed());
      const message = { applicationId: APPLICATION, nonce, deadline: DEADLINE, payload };
      const signed = await signMessage(from, deployment, message);
      messages.push(unopened(APPLICATION, seal(signed)));
    }
    return settle(operator, encodeBundle(messages), messages.length);
  }

  function row(work: string, transfers: number, [gas, crowds]: [number, number], budget: number): GasRow {
    if (crowds !== 2 * transfers) throw new Error(`${transfers} transfers changed ${crowds} crowds.`);
    return { work, gas: Math.ceil(gas / transfers), budget };
  }

  try {
    // The bank has position 0, so each account that closes a row of 16 here opens a crowd.
    await queued({ order: "run", payload: "0x" }, parseEther("1000"));
    const accounts = Array.from({ length: 2 * BUNDLE * DEFAULT_CROWD }, (_, i) => new Wallet(id(`account ${i}`)));
    for (let first = 0; first < accounts.length; first += BUNDLE) {
      await bundled(accounts.slice(first, first + BUNDLE).map((each) => [each, { order: "join", payload: "0x" }]));
    }
    const apart = accounts.filter((_, i) => (i + 1) % DEFAULT_CROWD === 0);
    const [senders, recipients] = [apart.slice(0, BUNDLE), apart.slice(BUNDLE)];
    await bundled(senders.map((sender) => [bank, transfer(sender, "1")]));

    const alone = await queued(transfer(recipients[0], "0.25"));
    const together = await bundled(senders.map((sender, i) => [sender, transfer(recipients[i], "0.25")]));
    return [
      row("Alone, through the queue", 1, alone, 210_000),
      row(`In a bundle of ${BUNDLE}`, BUNDLE, together, 80_000),
    ];
  } finally {
    await processor.close();
  }
}

import { ZeroAddress } from "ethers";
import hre from "hardhat";
import { Transport } from "../../src/chain/transport";
import { Deployer } from "../../src/operations/deploy/deployer";
import { memoryRecords } from "../../src/operations/deploy/records";
import { DEFAULT_UPGRADE_DELAY, handOverRoles, soleGovernance } from "../../src/operations/deploy/roles";
import { recordsOf } from "../../tasks/runtime/deployer";
import { AccessManager__factory } from "../../src/typechain";

export const DELAY = DEFAULT_UPGRADE_DELAY;

export const newDeployer = (signer, options = {}) =>
  new Deployer({
    signer,
    provider: new Transport([signer.provider], { inProcess: true }),
    records: memoryRecords(),
    live: false,
    ...options,
  });

/** Gives the roles to their holders as on a live network. Those not named stay with the deployer. */
export function govern(deployer, holders = {}) {
  const manager = AccessManager__factory.connect(deployer.records.get("AccessManager").address, deployer.signer);
  const all = { ...soleGovernance(deployer.signer.address).holders, ...holders };
  return handOverRoles(deployer, manager, { holders: all, upgradeDelay: DELAY });
}

/** The same code under another source hash, as after an edit to a comment. */
export function rebuilt(bytecode, byte = "ab") {
  const changed = bytecode.replace(
    /(a2646970667358221220)[0-9a-f]{64}(?=64736f6c63[0-9a-f]{12}$)/,
    `$1${byte.repeat(32)}`,
  );
  if (changed === bytecode) throw new Error("The bytecode does not end with a source hash.");
  return changed;
}

/** Has a key delegate to a contract's code, by a real EIP-7702 transaction. */
export async function delegate({ provider, rpc }, key, address) {
  await rpc.send("hardhat_setBalance", [key.address, "0xde0b6b3a7640000"]);
  const wallet = key.connect(provider);
  const authorization = await wallet.authorize({ address, nonce: (await wallet.getNonce()) + 1 });
  const transaction = { type: 4, to: ZeroAddress, gasLimit: 100_000, authorizationList: [authorization] };
  await (await wallet.sendTransaction(transaction)).wait();
  if ((await provider.getCode(key)) === "0x") throw new Error("The delegation did not take.");
}

/** Runs `work`, and fails if it mines a block. */
export async function sendingNothing(work) {
  const before = await hre.ethers.provider.getBlockNumber();
  const result = await work();
  const mined = (await hre.ethers.provider.getBlockNumber()) - before;
  if (mined !== 0) throw new Error(`${mined} transactions were sent.`);
  return result;
}

/** Puts the tasks' records back after each test, as `loadFixture` does the chain. */
export function restoreRecords(load) {
  let saved;
  beforeEach(async () => {
    await load();
    saved = new Map(recordsOf(hre));
  });
  afterEach(() => {
    recordsOf(hre).clear();
    saved.forEach((record, name) => recordsOf(hre).set(name, record));
  });
}

import { readFileSync } from "node:fs";
import { Contract, ContractFactory, ZeroAddress, concat, dataLength, solidityPacked } from "ethers";

const artifact = (path) =>
  JSON.parse(
    readFileSync(require.resolve(`@safe-global/safe-smart-account/build/artifacts/contracts/${path}.json`), "utf8"),
  );
const SAFE = artifact("Safe.sol/Safe");
const PROXY_FACTORY = artifact("proxies/SafeProxyFactory.sol/SafeProxyFactory");
const MULTI_SEND = artifact("libraries/MultiSendCallOnly.sol/MultiSendCallOnly");

const [CALL, DELEGATE_CALL] = [0, 1];
const TRANSACTION_FIELDS =
  "address to,uint256 value,bytes data,uint8 operation,uint256 safeTxGas,uint256 baseGas,uint256 gasPrice,address gasToken,address refundReceiver,uint256 nonce";
const SafeTx = TRANSACTION_FIELDS.split(",").map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] }));

const create = async ({ abi, bytecode }, signer) =>
  (await new ContractFactory(abi, bytecode, signer).deploy()).waitForDeployment();

/** Creates a Safe from its real contracts, and gives its address. `owners` are signers or addresses. */
export async function deploySafe(signer, owners, threshold) {
  const singleton = await create(SAFE, signer);
  const factory = await create(PROXY_FACTORY, signer);
  const addresses = owners.map((owner) => owner.address ?? owner);
  const noExtras = [ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress];
  const setup = singleton.interface.encodeFunctionData("setup", [addresses, threshold, ...noExtras]);
  const address = await factory.createProxyWithNonce.staticCall(singleton, setup, 0);
  await (await factory.createProxyWithNonce(singleton, setup, 0)).wait();
  return address;
}

/**
 * Executes a Transaction Builder file in the Safe that it names, and gives the receipt. As in the Builder, one call is
 * made directly, and several go through MultiSendCallOnly. It throws if a call reverts.
 * @param runner The signer that pays the gas, or a provider, and then the first owner pays.
 * @param owners Those who sign, who need no funds.
 */
export async function executeBatch(runner, owners, path) {
  const { chainId, meta, transactions } = JSON.parse(readFileSync(path, "utf8"));
  const { provider } = runner;
  const payer = "signTypedData" in runner ? runner : owners[0].provider ? owners[0] : owners[0].connect(provider);
  if (chainId !== String((await provider.getNetwork()).chainId)) throw new Error(`${path} is for chain ${chainId}.`);

  const safe = new Contract(meta.createdFromSafeAddress, SAFE.abi, payer);
  const call = transactions.length === 1 ? { ...transactions[0], operation: CALL } : await bundle(payer, transactions);
  const noRefund = { safeTxGas: 0, baseGas: 0, gasPrice: 0, gasToken: ZeroAddress, refundReceiver: ZeroAddress };
  const message = { ...call, ...noRefund, nonce: await safe.nonce() };
  const domain = { chainId, verifyingContract: safe.target };
  const ascending = [...owners].sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
  const signatures = await Promise.all(ascending.map((owner) => owner.signTypedData(domain, { SafeTx }, message)));
  const fields = SafeTx.slice(0, -1).map(({ name }) => message[name]);
  return (await safe.execTransaction(...fields, concat(signatures))).wait();
}

async function bundle(payer, transactions) {
  const multiSend = await create(MULTI_SEND, payer);
  const packed = transactions.map(({ to, value, data }) =>
    solidityPacked(["uint8", "address", "uint256", "uint256", "bytes"], [CALL, to, value, dataLength(data), data]),
  );
  const data = multiSend.interface.encodeFunctionData("multiSend", [concat(packed)]);
  return { to: multiSend.target, value: 0, data, operation: DELEGATE_CALL };
}

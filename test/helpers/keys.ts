import { createCipheriv, randomBytes, scryptSync } from "node:crypto";
import { Transaction, concat, getBytes, keccak256 } from "ethers";
import { RpcFault } from "./faulty-node";

/** A keystore as Foundry writes one, with no address, at a low cost. Geth's has an address among its `fields`. */
export function keystoreOf(wallet, passphrase, fields = {}) {
  const [salt, iv] = [randomBytes(32), randomBytes(16)];
  const key = scryptSync(passphrase, salt, 32, { N: 2, r: 8, p: 1 });
  const ciphertext = createCipheriv("aes-128-ctr", key.subarray(0, 16), iv).update(getBytes(wallet.privateKey));
  const crypto = {
    cipher: "aes-128-ctr",
    cipherparams: { iv: iv.toString("hex") },
    ciphertext: ciphertext.toString("hex"),
    kdf: "scrypt",
    kdfparams: { dklen: 32, n: 2, p: 1, r: 8, salt: salt.toString("hex") },
    mac: keccak256(concat([key.subarray(16), ciphertext])).slice(2),
  };
  return JSON.stringify({ ...fields, crypto, version: 3 });
}

/**
 * The methods of each kind of JSON-RPC signer, for one wallet.
 * @param chain Where a signer that sends does so.
 */
export function signerMethods(wallet, chain) {
  const eth_accounts = () => [wallet.address.toLowerCase()];
  const sign = ({ gas, nonce, ...rest }) =>
    wallet.signTransaction(
      Transaction.from({ ...rest, from: undefined, gasLimit: gas, nonce: Number(nonce), type: rest.gasPrice ? 0 : 2 }),
    );
  const signTyped = (_, json) => {
    const { domain, types, message } = JSON.parse(json);
    delete types.EIP712Domain;
    return wallet.signTypedData(domain, types, message);
  };
  const send = async (asked) => chain.request({ method: "eth_sendRawTransaction", params: [await sign(asked)] });
  const sending = {
    eth_accounts,
    eth_chainId: () => chain.request({ method: "eth_chainId" }),
    eth_sendTransaction: send,
    eth_signTypedData_v4: signTyped,
    personal_sign: (hex) => wallet.signMessage(getBytes(hex)),
  };
  return {
    Web3Signer: {
      eth_accounts,
      eth_signTransaction: sign,
      eth_signTypedData: signTyped,
      eth_sign: (_, hex) => wallet.signMessage(getBytes(hex)),
    },
    Frame: { ...sending, web3_clientVersion: () => "Frame/v0.6.11" },
    "a wallet that only sends": {
      ...sending,
      eth_signTransaction: () => Promise.reject(new RpcFault(-32601, "Method not found")),
    },
  };
}

/** Makes a `FaultyNode` serve those methods. Any other goes to a node behind the signer, which has no accounts. */
export function actAsSigner(server, methods) {
  server.fault = async ({ method, params }) => {
    if (method in methods) return methods[method](...params);
    throw new RpcFault(-32000, "unknown account");
  };
  return methods;
}

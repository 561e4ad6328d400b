import { Wallet, id } from "ethers";
import { SealedState } from "../../../../src/host/sealed/state";
import { hostLeaf, keyId } from "../../../../src/host/host-leaves";
import { Vault } from "../../../../src/host/sealed/vault";
import { leafId } from "../../../../src/host/state";
import { createStateHasher } from "../../../../src/protocol/hashing";
import { signMessage } from "../../../../src/protocol/message";
import { Keyring, scopeOf } from "../../../../src/protocol/sealed/keyring";
import { draftMessage } from "../../../../src/protocol/sealed/message";

export const endpoint = { chainId: 31337n, address: `0x${"ee".repeat(20)}` };
export const wallet = new Wallet(id("vector"));
export const vault = new Vault(id("secret"), endpoint, 1n);

export const keysOf = (key, account = wallet.address, scope = scopeOf(endpoint, 1n)) =>
  new Keyring(key, scope, account.toLowerCase());

export async function sealedMessage(keys, payload, { nonce = 0n, deadline = 4_102_444_800n, seed } = {}) {
  const draft = draftMessage(keys, vault.publicKey, { order: "run", payload }, seed);
  const signed = await signMessage(wallet, endpoint, { applicationId: 1n, nonce, deadline, payload: draft.payload });
  return { signed, sealed: draft.seal(signed) };
}

/** Each call of the result is an update that sets balances, given as keys, token id and amount. Its `plan` does not land. */
export async function updater(crowdSize, tokens) {
  const state = new SealedState(await createStateHasher(), vault, crowdSize);
  let head = 0;
  const plan = (...balances) => {
    const writes = balances.flatMap(([{ account, key }, tokenId, amount]) => {
      const leaf = { kind: "balance", account, tokenAddress: tokens[tokenId], tokenId, amount };
      return [[leafId(leaf), leaf], hostLeaf(keyId(account), key)];
    });
    return state.prepare(new Map(writes), head + 1);
  };
  const update = (...balances) => {
    const transition = plan(...balances);
    state.apply(transition);
    head++;
    return transition;
  };
  return Object.assign(update, { plan });
}

import { deepStrictEqual, strictEqual } from "node:assert";
import { ZeroAddress, getBytes, hexlify, id } from "ethers";
import { hostLeaf, keyId } from "../../../src/host/host-leaves";
import { SealedState } from "../../../src/host/sealed/state";
import { Vault, publicKeyOf } from "../../../src/host/sealed/vault";
import { balanceId } from "../../../src/host/state";
import { decodeDiff } from "../../../src/protocol/diff";
import { decodeApplicationEvent } from "../../../src/protocol/events";
import { DEFAULT_LIMITS, encodeManifest } from "../../../src/protocol/manifest";
import { applyChanges, proveLeaves } from "../../../src/protocol/public-leaves";
import { Keyring } from "../../../src/protocol/sealed/keyring";
import { ETH } from "../../../src/protocol/types";

const SECRET = id("the signers' secret");
/** By the id of each confidential application. In crowds so small, every empty position is a sibling in some proof. */
const CROWDS = new Map([
  [2n, 3],
  [3n, 2],
]);

export function configOf(applicationId) {
  if (!CROWDS.has(applicationId)) return "0x";
  const confidential = { publicKey: publicKeyOf(SECRET), crowdSize: CROWDS.get(applicationId) };
  return encodeManifest({ code: { kind: "javascript" }, limits: DEFAULT_LIMITS, config: "0x", confidential });
}

/** The confidential applications' books. The host's own state seals them, and users open them from the logs alone. */
export const sealedBooks = (stage) =>
  new Map([...CROWDS].map(([applicationId, size]) => [applicationId, new SealedBook(stage, applicationId, size)]));

class SealedBook {
  private readonly vault: Vault;
  private readonly state: SealedState;
  private readonly published = [];
  private logged;
  /** Each account's key is the leaf of a balance that it wishes it had: this much ETH. */
  private wishes = new Map();

  constructor(
    private readonly stage,
    applicationId,
    crowdSize,
  ) {
    this.vault = new Vault(SECRET, stage.cast.deployment, applicationId);
    this.state = new SealedState(stage.hasher, this.vault, crowdSize);
  }

  /** The root and the diff that lead to these balances. The sender of every third request replaces its key. */
  plan(balances, { firstIndex, settlements }) {
    const [writes, wishes] = [new Map(), new Map(this.wishes)];
    for (const { request } of settlements) if (request.index % 3n === 2n) wishes.set(request.sender, request.index);
    for (const { account: holder, token, amount } of balances) {
      if (!wishes.has(holder)) wishes.set(holder, 1n);
      const [account, tokenAddress] = [holder.toLowerCase(), token.toLowerCase()];
      const [id, key] = [balanceId(account, tokenAddress), this.keyOf(holder, wishes)];
      const hasNewKey = this.state.get(keyId(account))?.value !== key;
      if (hasNewKey) writes.set(...hostLeaf(keyId(account), key));
      if (!hasNewKey && this.state.get(id)?.amount === amount) continue;
      writes.set(id, {
        kind: "balance",
        account,
        tokenAddress,
        amount,
        tokenId: this.stage.cast.tokens.indexOf(token),
      });
    }
    const transition = this.state.prepare(writes, Number(firstIndex) + settlements.length);

    const land = async (logs) => {
      this.state.apply(transition);
      this.wishes = wishes;
      const { diff } = logs.map(decodeApplicationEvent).find((event) => event?.name === "StateUpdated");
      applyChanges(this.published, decodeDiff(diff));
      this.logged = await proveLeaves(this.published);
      const opened = [...wishes.keys()].flatMap((account) => this.open(account));
      deepStrictEqual(
        opened.map(({ account, tokenAddress, amount }) => [account, tokenAddress, amount].join()).sort(),
        balances.map(({ account, token, amount }) => [account, token, amount].join()).sort(),
        "The viewing keys do not open the signer's balances.",
      );
    };
    return { newRoot: transition.root, diff: transition.diff, land };
  }

  proofOf(account, token) {
    return this.open(account).find(({ tokenAddress }) => tokenAddress === token)?.proof;
  }

  /** Exits that pass off a node on a balance's path, or beside it, as a balance. Each comes with that node's true proof. */
  *forgeries({ account, token, amount }) {
    const { hasher } = this.stage;
    const proof = this.proofOf(account, token);
    const rootOf = (node, path) => path.reduce((below, each) => hasher.node(below, getBytes(each)), node);
    let own = hasher.balanceLeaf(account, token, amount);
    for (const [level, sibling] of proof.entries()) {
      const path = [hexlify(own), ...proof.slice(level + 1)];
      strictEqual(hexlify(rootOf(getBytes(sibling), path)), this.logged.root);
      // The first sibling is the salt. Then come commitments, empty positions, notes, crowds and the header.
      yield [account, ETH, this.wishes.get(account), path];
      yield [ZeroAddress, ETH, 0n, path];
      yield [account, token, BigInt(sibling), path];
      yield [account, token, amount, proof.slice(level + 1)];
      own = hasher.node(own, getBytes(sibling));
    }
  }

  private keyOf(account, wishes) {
    return hexlify(this.stage.hasher.balanceLeaf(account, ETH, wishes.get(account)));
  }

  private open(account) {
    if (!this.wishes.has(account)) return [];
    const keys = new Keyring(this.keyOf(account, this.wishes), this.vault.own.scope, account.toLowerCase());
    return this.logged.sealed.open(keys, this.stage.cast.tokens);
  }
}

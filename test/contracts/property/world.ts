import { HDNodeWallet, Interface, MaxUint256, toQuantity } from "ethers";
import hre from "hardhat";
import { DEMO_MIN_FEE } from "../../../src/operations/deploy/hub";
import { ROLES } from "../../../src/operations/deploy/roles";
import { ETH, MAX_LIABILITIES } from "../../../src/protocol/types";
import { createStateHasher } from "../../../src/protocol/hashing";
import {
  BooksLens__factory,
  DemoToken__factory,
  OddToken__factory,
  ProcessorEndpoint__factory,
  TokenOnlyWallet__factory,
} from "../../../src/typechain";
import { loadHub } from "../../helpers/hub";
import { listOddToken } from "../../helpers/tokens";
import { parseBooks } from "./books";
import { EndpointModel } from "./endpoint-model";
import { checkBooks, checkEndings } from "./invariants";
import { sealedBooks } from "./sealed";

const GAS = toQuantity(5_000_000);
const abi = new Interface(
  [ProcessorEndpoint__factory, OddToken__factory, DemoToken__factory]
    .flatMap((factory) => factory.abi)
    .filter(({ type }) => type === "function" || type === "error"),
);
// Looking a fragment up by name hashes every signature, which would take most of a step.
const fragments = new Map(abi.fragments.map((fragment) => [fragment.name, fragment]));

export const rpc = (method, ...params) => hre.network.provider.request({ method, params });

/** The deployed hub with two odd tokens, a contract wallet, and each role with a different holder. */
export async function stageFixture() {
  const hub = await loadHub();
  const { endpoint, manager, admin, alice, bob, carol, others } = hub;
  const users = [admin, alice, bob, carol].map(({ address }) => address);
  const odd = [await listOddToken(hub), await listOddToken(hub)];
  for (const user of users) await odd[0].mint(user, 4n * MAX_LIABILITIES);
  const wallet = await new TokenOnlyWallet__factory(admin).deploy(endpoint, carol);
  const lens = await new BooksLens__factory(admin).deploy();
  const implementation = await new ProcessorEndpoint__factory(admin).deploy();

  const [allowlist, registrar, pauser, surplus] = users;
  const roles = { allowlist, registrar, pauser, surplus, upgrader: others[0].address };
  for (const [role, holder] of Object.entries(roles)) {
    await manager.revokeRole(ROLES[role], admin);
    await manager.grantRole(ROLES[role], holder, 0);
  }

  const { mnemonic, path } = hre.network.config.accounts;
  const parent = HDNodeWallet.fromPhrase(mnemonic, "", path);
  const tokens = [ETH, hub.token.target, ...odd.map(({ target }) => target)];
  const accounts = [...users, wallet.target];
  const cast = {
    endpoint: endpoint.target,
    deployment: hub.deployment,
    implementation: implementation.target,
    wallet: wallet.target,
    walletKey: carol.address,
    demo: tokens[1],
    odd: tokens.slice(2),
    keys: Object.fromEntries(users.map((user, index) => [user, parent.deriveChild(index).signingKey])),
    tokens,
    users,
    accounts,
    roles,
  };
  const data = lens.interface.encodeFunctionData("read", [cast.endpoint, tokens, 2, accounts]);
  return { cast, lensCall: { to: lens.target, data }, hasher: await createStateHasher() };
}

/** One run's chain and model, which move in step. */
export class World {
  model: EndpointModel;
  now: bigint;
  /** The books as last read from the chain. */
  books;
  /** Each application's balances, as its signer keeps them. */
  ledgers = new Map();
  /** Those of the confidential applications, as they are sealed. */
  sealed;
  /** The last state update that landed. */
  lastUpdate;
  /** The ids of the requests that the chain's logs have ended. */
  ended = new Set<string>();
  /** What exists of each token among the cast, or was burnt. */
  supply = new Map();
  trace: string[] = [];

  private constructor(
    readonly stage,
    readonly cast = stage.cast,
  ) {
    this.model = new EndpointModel(cast);
    this.sealed = sealedBooks(stage);
  }

  static async open(stage) {
    const world = new World(stage);
    const { model, cast } = world;
    // Free gas keeps every ETH balance exact.
    await rpc("hardhat_setNextBlockBaseFeePerGas", "0x0");
    await rpc("evm_mine");
    world.now = BigInt((await rpc("eth_getBlockByNumber", "latest", false)).timestamp);
    world.books = await world.readBooks();

    for (const token of cast.tokens) {
      model.allowed.set(token, true);
      world.supply.set(token, 0n);
      for (const user of cast.users) {
        world.create(token, user, world.books.assets[token].wallets[user]);
        if (cast.odd.includes(token)) model.allow(token, user, MaxUint256);
      }
    }
    const [admin] = cast.users;
    model.registerApplication(
      { from: cast.roles.registrar, now: world.books.applications[0].updatedAt },
      { owner: admin, signer: admin, feeRecipient: admin, minFee: DEMO_MIN_FEE },
    );
    return world;
  }

  /** Models a mint, or with a negative amount a seizure. */
  create(token, account, amount) {
    this.model.held.add(amount, token, account);
    this.supply.set(token, this.supply.get(token) + amount);
    if (account === this.cast.endpoint) this.model.unbooked.add(amount, token);
  }

  /** Makes `time` the next step's timestamp, unless it has passed. */
  waitUntil(time) {
    if (time > this.now) this.now = time - 1n;
  }

  /**
   * Makes a call on the model and on the chain, requires the same answer of both, and checks every invariant. A call to
   * another contract than the endpoint brings its own `effect` on the model. Returns the error's name, if any.
   */
  async step(call) {
    const { from, to = this.cast.endpoint, method, args, value = 0n, facts = {} } = call;
    const context = { from, value, facts, now: ++this.now };
    const refusal = this.model.attempt(call.effect ?? (() => this.model[method](context, ...args)));
    this.trace.push(`${method}: ${refusal?.name ?? "succeeds"}`);

    const answer = await (call.send?.() ?? this.send(from, to, method, args, value));
    const expected = refusal && abi.encodeErrorResult(fragments.get(refusal.name), refusal.args);
    if (answer?.revert !== expected) {
      throw new Error(`The model expected ${explain(expected)}, but the chain gave ${explain(answer?.revert)}.`);
    }
    if (!refusal) await call.onSuccess?.(answer?.logs);

    const before = this.books;
    // Reading is most of a step's cost, and the chain has undone all that a reverted call did.
    if (!refusal) this.books = await this.readBooks();
    checkBooks(this, before, refusal ? undefined : call.applicationId);
    checkEndings(this, answer?.logs ?? []);
    return refusal?.name;
  }

  /** Calls a view of the endpoint that answers yes or no. */
  async ask(view, argument) {
    const data = abi.encodeFunctionData(fragments.get(view), [argument]);
    return BigInt(await rpc("eth_call", { to: this.cast.endpoint, data }, "latest")) === 1n;
  }

  private async send(from, to, method, args, value) {
    const data = abi.encodeFunctionData(fragments.get(method), args);
    await rpc("evm_setNextBlockTimestamp", toQuantity(this.now));
    try {
      const hash = await rpc("eth_sendTransaction", {
        from,
        to,
        data,
        value: toQuantity(value),
        gas: GAS,
        gasPrice: "0x0",
      });
      return await rpc("eth_getTransactionReceipt", hash);
    } catch (error) {
      if (typeof error.data !== "string") throw error;
      return { revert: error.data };
    }
  }

  private async readBooks() {
    return parseBooks(await rpc("eth_call", this.stage.lensCall, "latest"), this.cast);
  }
}

function explain(revert) {
  if (revert === undefined) return "success";
  const error = revert.length >= 10 && abi.parseError(revert);
  return error ? `${error.name}(${error.args.join(", ")})` : `the revert data ${revert}`;
}

import { expect } from "chai";
import { ZeroHash, concat, id } from "ethers";
import fc from "fast-check";
import { publicKeyOf } from "../../../src";
import { runBatch } from "../../../src/host/batch";
import { hostValue, keyId } from "../../../src/host/host-leaves";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { Memo } from "../../../src/host/memo";
import { programOf } from "../../../src/host/program";
import { Vault } from "../../../src/host/sealed/vault";
import { balanceId, merge } from "../../../src/host/state";
import { DEFAULT_LIMITS, encodeManifest } from "../../../src/protocol/manifest";
import { encodeAuthority, encodeEnvelope } from "../../../src/protocol/sealed/payload";
import { encodeAct, encodeGrant, encodeRevocation } from "../../../src/protocol/session";
import { ETH, Outcome } from "../../../src/protocol/types";
import { RETRACTION } from "../../../src/protocol/upgrade";
import { pay, takeOut } from "../../helpers/bundles";
import { bytes, damaged } from "../../helpers/fuzz";

const [VICTIM, KEY, THIEF, TOKEN, ENDPOINT] = ["a1", "b2", "c3", "d4", "e5"].map((byte) => `0x${byte.repeat(20)}`);
const [TOKENS, FUNDS, UNTIL] = [[ETH, TOKEN], 1_000n, 20n];
const SECRET = id("secret");
const viewingKeyOf = (account) => id(account);

const anyone = fc.constantFrom(VICTIM, KEY, THIEF);
const amounts = fc.oneof({ weight: 6, arbitrary: fc.bigInt(1n, 40n) }, fc.bigInt(1n, 2n * FUNDS));
const tokenIds = fc.nat(1);
const transfers = fc.tuple(anyone, amounts, tokenIds).map((args) => pay(...args));
const grants = fc
  .tuple(anyone, amounts)
  .map(([key, amount]) => encodeGrant({ key, until: 99n, limits: [{ tokenAddress: ETH, amount }], prefixes: [] }));
const plain = fc.oneof(
  { weight: 8, arbitrary: transfers },
  fc.tuple(amounts, tokenIds).map((args) => takeOut(...args)),
  fc.tuple(anyone, amounts).map(([to, amount]) => encodeLedgerAction({ type: "withdraw", to, amount, tokenId: 0 })),
  fc.constantFrom(
    ...["0x", RETRACTION, encodeAuthority(THIEF, true), concat(["0x10", THIEF])],
    encodeLedgerAction({ type: "setAccepted", tokenAddress: ETH, accepted: false }),
    encodeEnvelope({ order: "replace", key: viewingKeyOf(THIEF), payload: "0x" }),
  ),
  grants,
  anyone.map(encodeRevocation),
  bytes(0, 40),
);
const acts = (inner) =>
  fc.tuple(fc.oneof({ weight: 6, arbitrary: fc.constant(VICTIM) }, anyone), inner).map((args) => encodeAct(...args));
const mostly = (usual, ...others) => fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, fc.constantFrom(...others));
const attempts = fc.record({
  sender: mostly(KEY, THIEF),
  payload: fc.oneof({ weight: 8, arbitrary: acts(plain) }, plain, acts(acts(plain)), damaged(acts(plain), 0)),
  isMessage: mostly(true, false),
  // What goes with it in a confidential application. The thief has the victim's viewing key too.
  key: mostly(VICTIM, THIEF, undefined),
  order: mostly("run", "join", "replace"),
  wait: fc.bigInt(0n, 2n),
});

describe("Whoever steals a session key of a ledger's owner, and does their worst,", () => {
  for (const isSealed of [false, true]) {
    it(`takes at most its limits, and nothing after its time${isSealed ? ", in a confidential one" : ""}`, () => {
      const vault = isSealed ? new Vault(SECRET, { chainId: 1n, address: ENDPOINT }, 1n) : undefined;
      const confidential = { publicKey: publicKeyOf(SECRET), crowdSize: 4 };
      const manifest = { code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config: "0x0101", confidential };
      const program = programOf(1n, isSealed ? encodeManifest(manifest) : "0x0101", {}, vault);
      let [exhausted, count] = [0, 0];

      const property = fc.property(
        fc.bigInt(0n, 100n),
        fc.option(fc.bigInt(0n, 100n)),
        fc.array(attempts, { maxLength: 40, size: "max" }),
        (ether, token, list) => {
          const limits = [ether, token].flatMap((amount, i) =>
            amount === null ? [] : { tokenAddress: TOKENS[i], amount },
          );
          const state = new Map();
          const environment = {
            program,
            endpointAddress: ENDPOINT,
            tokens: TOKENS,
            blockedTokens: new Set(),
            run: new Memo().run,
          };
          function run({ sender, payload, key, order = "run", ...terms }) {
            const wasSealed = isSealed && key !== undefined;
            const request = {
              ...{
                id: id(String(count++)),
                index: 0n,
                owner: VICTIM,
                tokenAddress: ETH,
                assetAmount: 0n,
                maxFeeValue: 0n,
              },
              ...{ sender, wasSealed, submittedAt: 1n, payloadHash: ZeroHash, ...terms },
              payload: wasSealed ? encodeEnvelope({ order, key: viewingKeyOf(key), payload }) : payload,
            };
            // A relay tries a message earlier than it runs, and the memo must not let that stand in for the run.
            const [, batch] = [1n, request.submittedAt].map((submittedAt) =>
              runBatch([{ ...request, submittedAt }], state, environment, { fee: 0n, maxGas: 1e7 }),
            );
            merge(state, batch.writes);
            return { ...batch.settlements[0], writes: batch.writes };
          }
          const own = (sender, terms) =>
            expect(run({ sender, key: sender, payload: "0x", ...terms }).outcome).to.equal(Outcome.Completed);
          for (const tokenAddress of TOKENS) own(VICTIM, { tokenAddress, assetAmount: FUNDS });
          own(THIEF, { assetAmount: 1n });
          own(VICTIM, { payload: encodeGrant({ key: KEY, until: UNTIL, limits, prefixes: [] }) });

          const held = () => TOKENS.map((each) => state.get(balanceId(VICTIM, each)).amount);
          const taken = [0n, 0n];
          let submittedAt = 1n;
          for (const { wait, ...attempt } of list) {
            const before = held();
            const { writes } = run({ ...attempt, submittedAt: (submittedAt += wait) });
            held().forEach((amount, i) => (taken[i] += amount < before[i] ? before[i] - amount : 0n));
            if (submittedAt > UNTIL) expect(held().every((amount, i) => amount >= before[i])).to.equal(true);
            // No ruling of the owner's, and no authority.
            expect([...writes].filter(([name, { kind }]) => kind === "entry" || name[0] === "!")).to.deep.equal([]);
          }
          expect(taken[0]).to.be.at.most(ether);
          expect(taken[1]).to.be.at.most(token ?? 0n);
          expect(hostValue(keyId(VICTIM), state)).to.equal(isSealed ? viewingKeyOf(VICTIM) : undefined);
          if (2n * taken[0] > ether) exhausted++;
        },
      );
      fc.assert(property, { seed: 25, numRuns: isSealed ? 60 : 200 });
      expect(exhausted, "runs in which over half of a limit was taken").to.be.above(5);
    });
  }
});

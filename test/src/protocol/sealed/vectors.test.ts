import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Aes128Gcm, CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from "@hpke/core";
import { gcmsiv } from "@noble/ciphers/aes.js";
import { expect } from "chai";
import {
  Signature,
  ZeroAddress,
  ZeroHash,
  concat,
  dataSlice,
  getBytes,
  hexlify,
  id,
  keccak256,
  toBeHex,
  toUtf8Bytes,
  zeroPadBytes,
} from "ethers";
import { decodeDiff } from "../../../../src/protocol/diff";
import { proveLeaves } from "../../../../src/protocol/public-leaves";
import { sealedMessageId } from "../../../../src/protocol/sealed/message";
import { encodeEnvelope, sealRequest } from "../../../../src/protocol/sealed/payload";
import { encodeRows } from "../../../../src/protocol/sealed/report";
import { deriveViewingKey } from "../../../../src/protocol/sealed/viewing-key";
import { ETH } from "../../../../src/protocol/types";
import { endpoint, keysOf, sealedMessage, updater, vault, wallet } from "./fixture";

const page = readFileSync(join(__dirname, "../../../../docs/sealed-formats.md"), "utf8");
// A long value goes on in indented lines.
const vector = Object.fromEntries(
  [...page.matchAll(/^([a-zA-Z]+) {2,}(0x\w*(?:\n +\w+)*)$/gm)].map(([, name, hex]) => [name, hex.replace(/\s/g, "")]),
);
const [PAYLOAD, REQUEST_ID] = ["0x12000005", `0x${"11".repeat(32)}`];
const [REQUEST_SEED, MESSAGE_SEED] = [1, 2].map((byte) => new Uint8Array(12).fill(byte));

describe("The vectors of docs/sealed-formats.md", () => {
  it("are what the code gives", async () => {
    const keys = keysOf(await deriveViewingKey(wallet, endpoint, 1n));
    const order = { order: "run", payload: PAYLOAD };
    const { sealed } = await sealedMessage(keys, PAYLOAD, { seed: MESSAGE_SEED });
    const { diff, root } = (await updater(2, [ETH]))([keys, 0, 5n]);
    const [{ proof }] = (await proveLeaves(decodeDiff(diff))).sealed.open(keys, [ETH]);
    const given = {
      account: keys.account,
      viewingKey: keys.key,
      publicKey: vault.publicKey,
      envelope: encodeEnvelope({ ...order, key: keys.key }),
      request: sealRequest(keys, vault.publicKey, order, "request", REQUEST_SEED),
      message: sealed,
      messageId: sealedMessageId(sealed),
      result: vault.answer(keys, "result", Uint8Array.of(0x2a), REQUEST_ID),
      rows: encodeRows([{ account: keys.account, tokenId: 0, amount: 5n }], 2),
      diff,
      root,
      proof: concat(proof),
    };
    expect(given).to.deep.equal(vector);
  });

  // These follow the page's words, and use none of this package's code.
  const suite = new CipherSuite({ kem: new DhkemX25519HkdfSha256(), kdf: new HkdfSha256(), aead: new Aes128Gcm() });
  const { account, viewingKey } = vector;
  const scope = concat([toBeHex(31337, 8), endpoint.address, toBeHex(1, 8)]);
  const hmac = (key, ...data) =>
    hexlify(
      createHmac("sha512", getBytes(key))
        .update(getBytes(concat(data)))
        .digest(),
    );
  const label = (name) => toUtf8Bytes(`PE1 ${name}\0`);
  const derive = (name, ...x) => hmac(viewingKey, label(name), scope, account, ...x);
  const hostDerive = (name, ...x) => hmac(id("secret"), label(name), scope, ZeroAddress, ...x);
  const pad = (x, size) => getBytes(zeroPadBytes(concat([x, "0x80"]), size));
  const sign = async (types, value) => {
    const domain = { name: "ProcessorEndpoint", version: "1", chainId: 31337, verifyingContract: endpoint.address };
    const [, name, fields] = /(\w+)\((.*)\)/.exec(types);
    const struct = fields.split(",").map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] }));
    return Signature.from(await wallet.signTypedData(domain, { [name]: struct }, value)).compactSerialized;
  };

  it("follow from its words on keys and sealing, with another HPKE", async () => {
    const warning = /The warning is `(.*?)`/.exec(page)[1];
    const signature = await sign(/^ViewingKey.*/m.exec(page)[0], { applicationId: 1, warning });
    expect(viewingKey).to.equal(dataSlice(hmac(signature, label("viewing key")), 0, 32));
    const { publicKey } = await suite.kem.deriveKeyPair(getBytes(hmac(id("secret"), label("sealing key"))));
    expect(vector.publicKey).to.equal(hexlify(new Uint8Array(await suite.kem.serializePublicKey(publicKey))));

    async function seal(purpose, seed, sender, text) {
      const hint = concat([seed, dataSlice(derive("marker", seed), 0, 4)]);
      const [info, ekm] = [concat([label(purpose), scope]), derive("ephemeral", seed)].map((hex) => getBytes(hex));
      const aad = getBytes(concat([hint, sender]));
      const { enc, ct } = await suite.seal({ recipientPublicKey: publicKey, info, ekm }, text, aad);
      return concat([hint, new Uint8Array(enc), new Uint8Array(ct)]);
    }
    const envelope = concat(["0xf200", viewingKey, PAYLOAD]);
    const fields = {
      applicationId: 1,
      nonce: 0,
      deadline: 4_102_444_800,
      payload: concat([envelope, dataSlice(vector.message, 0, 48)]),
    };
    const signed = await sign("Message(uint64 applicationId,uint64 nonce,uint64 deadline,bytes payload)", fields);
    const record = concat(["0x04", dataSlice(account, 0, 4), signed, toBeHex(fields.deadline), "0x0026", envelope]);
    expect(vector).to.include({
      envelope,
      request: concat(["0xf1", await seal("request", REQUEST_SEED, account, pad(envelope, 35 + 38))]),
      message: await seal("message", MESSAGE_SEED, "0x", pad(record, 122 + 38)),
      messageId: keccak256(vector.message),
    });
  });

  it("follow from its words on answers and reports", () => {
    const nonce = getBytes(dataSlice(hostDerive("nonce", REQUEST_ID, toUtf8Bytes("result 0")), 0, 12));
    const box = gcmsiv(getBytes(dataSlice(derive("result"), 0, 32)), nonce).encrypt(pad("0x2a", 32));
    expect(vector).to.include({
      result: concat(["0x8950455301", nonce, box]),
      rows: concat(["0x00", account, "0x0000", toBeHex(5, 15), new Uint8Array(37)]),
    });
  });

  it("follow from its words on the diff and the tree", () => {
    const node = (...pair) => keccak256(concat(["0x02", ...pair.sort()]));
    const whole = (kind, x) => keccak256(concat([kind, x]));
    const keyLine = `@${account}=${viewingKey}\n`;
    const lines = toUtf8Bytes(`${account}:${ZeroAddress}=0,5\n${keyLine}`);
    const nonce = dataSlice(hostDerive("update", ZeroHash, toBeHex(1, 8), lines), 0, 16);
    const blinded = dataSlice(hostDerive("private", node(id(keyLine), id(`~=${nonce}\n`))), 0, 32);
    const header = concat([vector.publicKey, "0x02", toBeHex(1, 4), blinded]);

    const s = derive("note", nonce, toBeHex(0, 4));
    const salt = dataSlice(s, 0, 32);
    const commitment = node(keccak256(concat(["0x00", account, ZeroAddress, toBeHex(5, 32)])), salt);
    const empty = dataSlice(hostDerive("filling", nonce, toBeHex(1, 4)), 0, 49);
    const record = concat([toBeHex(0, 4), nonce, commitment, toBeHex(5n ^ BigInt(dataSlice(s, 32, 49)), 17), empty]);
    const siblings = [dataSlice(empty, 0, 32), whole("0x04", record), whole("0x03", header)];
    expect(vector).to.include({
      diff: concat(["0x02", header, record]),
      root: siblings.reduce((below, sibling) => node(below, sibling), commitment),
      proof: concat([salt, ...siblings]),
    });
  });
});

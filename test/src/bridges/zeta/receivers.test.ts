import { base58, bech32, bech32m } from "@scure/base";
import { expect } from "chai";
import { hexlify, toUtf8Bytes } from "ethers";
import { DEVNET_NETWORKS } from "../../../../src/operations/networks/devnet";
import { UserError } from "../../../../src/errors";
import {
  parseReceiver,
  receiverFromBytes,
  receiverToBytes,
  requireAboveDust,
} from "../../../../src/bridges/zeta/receivers";

const [MAINNET, SIGNET, REGTEST, SOLANA] = [8_332, 18_333, 18_444, 900];
const P2WPKH = "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4";
const WALLET = base58.encode(Uint8Array.of(0x58, ...Array(31).fill(0x66)));

const utf8 = (text) => hexlify(toUtf8Bytes(text));
const segwit = (coder, version, size) => coder.encode("bc", [version, ...coder.toWords(new Uint8Array(size).fill(7))]);
const refuses = (chainId, text, message) => expect(() => parseReceiver(chainId, text)).to.throw(UserError, message);

describe("ZetaChain's receivers", () => {
  it("turns each supported address into its text's bytes and back", () => {
    for (const [chainId, address] of [
      [MAINNET, "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2"],
      [MAINNET, "3J98t1WpEZ73CNmQviecrnyiWrnqRhWNLy"],
      [MAINNET, P2WPKH],
      [MAINNET, "bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqzk5jj0"],
      [SIGNET, "tb1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3q0sl5k7"],
      [REGTEST, "mipcBbFg9gMiCh81Kj8tqqdgoZub1ZJRfn"],
      [REGTEST, DEVNET_NETWORKS.zeta.settings.zetaChain!.bitcoin!.depositAddress],
      [SOLANA, WALLET],
    ] as const) {
      expect(receiverToBytes(chainId, address)).to.equal(utf8(address));
      expect(receiverFromBytes(chainId, utf8(address))).to.equal(address);
    }
  });

  it("gives an upper-case SegWit address the bytes of the lower-case one", () => {
    expect(receiverToBytes(MAINNET, ` ${P2WPKH.toUpperCase()}\n`)).to.equal(utf8(P2WPKH));
  });

  it("refuses a typing error, mixed case, and the checksum of another witness version", () => {
    const texts = [P2WPKH.replace("w5", "w6"), P2WPKH.replace("w5", "W5"), "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN3"];
    for (const text of [...texts, segwit(bech32m, 0, 20), segwit(bech32, 1, 32)]) {
      refuses(MAINNET, text, "has a wrong checksum");
    }
  });

  it("refuses an address of another network", () => {
    refuses(REGTEST, P2WPKH, "is not an address of Bitcoin's regtest");
    refuses(MAINNET, "mipcBbFg9gMiCh81Kj8tqqdgoZub1ZJRfn", "is not an address of Bitcoin's mainnet");
  });

  it("refuses the witness programs that the node does not pay", () => {
    for (const text of [segwit(bech32, 0, 21), segwit(bech32m, 1, 20), segwit(bech32m, 2, 32)]) {
      refuses(MAINNET, text, "does not support the type");
    }
  });

  it("refuses a Solana address of the wrong size, or off the curve", () => {
    refuses(SOLANA, WALLET.slice(4), "is not a Solana address");
    refuses(SOLANA, base58.encode(Uint8Array.of(2, ...Array(31).fill(0))), "off the ed25519 curve");
  });

  it("does not repeat a text that may be a private key", () => {
    refuses(MAINNET, "K".repeat(52), "A text of 52 characters is not a Bitcoin address.");
    refuses(SOLANA, "K".repeat(88), "A text of 88 characters is not a Solana address.");
  });

  it("takes bytes as they are", () => {
    expect(() => receiverFromBytes(MAINNET, utf8(`${P2WPKH} `))).to.throw(UserError, "do not spell an address");
    expect(() => receiverFromBytes(1, "0x1234")).to.throw(UserError, "0x1234 is not an EVM address.");
    expect(receiverFromBytes(1, receiverToBytes(1, "11".repeat(20)))).to.equal(`0x${"11".repeat(20)}`);
  });

  it("refuses dust, to the unit", () => {
    for (const [chainId, limit, unit] of [
      [REGTEST, 1_000n, "satoshis"],
      [SOLANA, 1_000_000n, "lamports"],
    ] as const) {
      expect(() => requireAboveDust(chainId, limit)).not.to.throw();
      expect(() => requireAboveDust(chainId, limit - 1n)).to.throw(UserError, `dust limit of ${limit} ${unit}`);
    }
  });
});

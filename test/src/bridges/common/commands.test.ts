import { expect } from "chai";
import { getAddress, getBytes, hexlify } from "ethers";
import fc from "fast-check";
import { MalformedCommandError, NUMBERED, decodeCommand, encodeCommand } from "../../../../src/bridges/common/commands";
import { IAccountHost__factory } from "../../../../src/typechain";
import { loadDevnet } from "../../../helpers/devnet";

const SEED = 1;
const MAX_NUMBER = 2n ** 126n - 1n;

const bytes = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength }).map((array) => hexlify(array));
const number = fc.bigInt(1n, MAX_NUMBER);

const commands = fc
  .record(
    {
      operation: fc.constantFrom(...NUMBERED.filter(Boolean)),
      inTransit: fc.constant(true),
      applicationId: fc.bigInt(1n, 2n ** 64n - 1n),
      token: fc.oneof(fc.bigInt(0n, MAX_NUMBER - 1n), bytes(20, 20).map(getAddress)),
      value: number,
      feeLimit: number,
      minAmountOut: number,
      draw: number,
      returnAddress: bytes(1, 255),
      beneficiary: bytes(1, 255),
      data: bytes(1, 64),
    },
    { requiredKeys: ["operation"], noNullPrototype: true },
  )
  .filter(({ operation, inTransit }) => !inTransit || operation === "sendHome" || operation === "payOut")
  .filter(({ operation, data }) => operation !== "cancel" || data?.length !== 42)
  .map(({ applicationId, ...rest }) => {
    const name = rest.operation === "nameRecovery" ? "sequence" : "applicationId";
    const address = name === "sequence" && { data: (rest.data ?? "0x").padEnd(42, "0").slice(0, 42) };
    return { ...rest, ...address, ...(applicationId && { [name]: applicationId }) };
  })
  .map(({ feeLimit, ...rest }) =>
    feeLimit === undefined ? rest : { ...rest, [rest.operation === "sendHome" ? "maxAmountIn" : "feeLimit"]: feeLimit },
  );

const edgeByte = fc.oneof(fc.constantFrom(0x00, 0x01, 0x7f, 0x80, 0xff), fc.nat(0xff));

/** Noise alone would seldom pass the version check, so most of these start as a command does. */
const messages = fc.oneof(
  bytes(0, 8),
  fc
    .tuple(fc.integer({ min: 0x10, max: 0x1f }), fc.array(edgeByte, { maxLength: 60, size: "max" }))
    .map(([header, rest]) => hexlify(Uint8Array.of(header, ...rest))),
  fc.tuple(commands, fc.nat(), edgeByte, fc.boolean()).map(([command, position, byte, cut]) => {
    const message = getBytes(encodeCommand(command));
    message[position % message.length] = byte;
    return hexlify(cut ? message.subarray(0, position % message.length) : message);
  }),
);

function tryDecode(message) {
  try {
    return decodeCommand(message);
  } catch (error) {
    if (error instanceof MalformedCommandError) return undefined;
    throw error;
  }
}

/** The fields of the contract's `Command`, in order. */
function asStruct(command) {
  const {
    inTransit = false,
    sequence = 0n,
    applicationId = sequence,
    token,
    value = 0n,
    feeLimit = 0n,
    maxAmountIn = 0n,
  } = command ?? {};
  const { minAmountOut = 0n, draw = 0n, returnAddress = "0x", beneficiary = "0x", data = "0x" } = command ?? {};
  const operation = BigInt(NUMBERED.indexOf(command?.operation));
  const tokenForm = BigInt(["undefined", "bigint", "string"].indexOf(typeof token));
  const numbers = [applicationId, tokenForm, BigInt(token ?? 0), value, feeLimit, maxAmountIn, minAmountOut, draw];
  return [operation, inTransit, ...numbers, returnAddress, beneficiary, data];
}

describe("The command codec", () => {
  it("writes version 1's bytes", () => {
    expect(encodeCommand({ operation: "deposit", applicationId: 1n, feeLimit: 300n })).to.equal("0x100901ac02");
    expect(encodeCommand({ operation: "sendHome", inTransit: true, token: 0n, returnAddress: "0xabcd" })).to.equal(
      "0x1b420102abcd",
    );
    const data = `0x${"ab".repeat(20)}`;
    expect(encodeCommand({ operation: "nameRecovery", sequence: 5n, data })).to.equal(`0x120105${data.slice(2)}`);
    expect(["stopTrips", "allowTrips"].map((operation) => encodeCommand({ operation }))).to.eql(["0x1600", "0x1700"]);
  });

  it("reads back every command that it writes", () => {
    const roundTrips = (command) => void expect(decodeCommand(encodeCommand(command))).to.deep.equal(command);
    fc.assert(fc.property(commands, roundTrips), { seed: SEED, numRuns: 500 });
  });

  it("fails on arbitrary bytes only with its named error", () => {
    const decoded = fc.sample(messages, { seed: SEED, numRuns: 3_000 }).map(tryDecode);
    expect(decoded.filter(Boolean).length).to.be.within(300, 2_700);
    for (const text of ["0x1", "0xzz", "text"]) expect(() => decodeCommand(text)).to.throw(MalformedCommandError);
  });

  it("agrees with the contract on commands, on arbitrary bytes and at the limits of a number", async () => {
    const { hub } = await loadDevnet();
    const host = IAccountHost__factory.connect(hub.addressOf("LayerZeroGateway"), hub.provider);
    const limits = [8, 9, 17, 18].flatMap((size) =>
      ["01", "04"].flatMap((flag) => ["00", "01", "02", "7f"].map((last) => `0x10${flag}${"ff".repeat(size)}${last}`)),
    );
    const samples = fc.sample(fc.oneof(messages, commands.map(encodeCommand)), { seed: SEED, numRuns: 400 });
    for (const message of [...limits, ...samples]) {
      expect([...(await host.decodeCommand(message))], message).to.deep.equal(asStruct(tryDecode(message)));
    }
  });

  for (const [what, fields] of [
    ["an unknown operation", { operation: "steal" }],
    ["a deposit in transit", { inTransit: true }],
    ["an application id over 64 bits", { applicationId: 2n ** 64n }],
    ["a recovery address that is none", { operation: "nameRecovery", data: "0x12" }],
    ["a cancel that would name a recovery address", { operation: "cancel", data: `0x${"ab".repeat(20)}` }],
    ["a sequence number in a deposit", { sequence: 1n }],
    ["a negative number", { value: -1n }],
    ["a number over 126 bits", { draw: MAX_NUMBER + 1n }],
    ["a negative short id", { token: -1n }],
    ["a token that is no address", { token: "0x1234" }],
    ["an empty address", { beneficiary: "0x" }],
    ["an address over 255 bytes", { returnAddress: hexlify(new Uint8Array(256)) }],
    ["an address that is not hex", { returnAddress: "home" }],
    ["data that is not hex", { data: "0x123" }],
  ]) {
    it(`refuses to write ${what}`, () => {
      expect(() => encodeCommand({ operation: "deposit", ...fields })).to.throw(MalformedCommandError);
    });
  }
});

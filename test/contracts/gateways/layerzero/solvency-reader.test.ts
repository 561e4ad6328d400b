import { expect } from "chai";
import { ZeroAddress, ZeroHash, dataLength, parseEther, toBeHex, zeroPadValue } from "ethers";
import { Deployer } from "../../../../src/operations/deploy/deployer";
import { deployHub } from "../../../../src/operations/deploy/hub";
import { memoryRecords } from "../../../../src/operations/deploy/records";
import { EIDS, READ_CHANNEL } from "../../../../src/operations/networks/devnet";
import { READ_GAS, READ_RESPONSE_SIZE } from "../../../../src/bridges/layerzero/read-gas";
import { sortTargets } from "../../../../src/bridges/layerzero/reader/targets";
import { loadReader } from "../../../helpers/reader";

const addresses = (count) => Array.from({ length: count }, (_, i) => toBeHex(i + 1, 20));

describe("SolvencyReader", () => {
  it("stores a verdict with the time of the state that was read, for exactly those targets", async () => {
    const { devnet, reader, targets, read } = await loadReader();
    const { readAt } = await read(targets);
    await devnet.remote.rpc.send("evm_increaseTime", [600]);
    await devnet.relay();
    expect(await reader.verdictOf(targets)).to.deep.equal([readAt, true, 0n]);
    expect(await reader.verdictOf([targets[0]])).to.deep.equal([0n, false, 0n]);
  });

  it("combines endpoints on several chains, and marks the target that is short", async () => {
    const { devnet, reader, targets, read, loseEther } = await loadReader();
    const deployer = new Deployer({ signer: devnet.remote.signer(), records: memoryRecords(), live: false });
    const { endpoint } = await deployHub(deployer);
    await reader.setEndpoint(EIDS.remote, endpoint, 3);
    await loseEther();
    const all = [...targets, { eid: EIDS.remote, processorEndpoint: endpoint.target, tokenAddress: ZeroAddress }];
    const [together, others] = [await read(all), await read(all.slice(1))];
    await devnet.relay();
    expect(await reader.verdictOf(all)).to.deep.equal([together.readAt, false, 0b001n]);
    expect(await reader.verdictOf(all.slice(1))).to.deep.equal([others.readAt, true, 0n]);
  });

  it("never lets an older answer replace a newer one, however late it is resolved and delivered", async () => {
    const { devnet, reader, targets, read, loseEther } = await loadReader();
    const relayer = devnet.layerZero;
    const before = await read(targets);
    const [first] = await relayer.takePackets();
    await devnet.hub.rpc.send("evm_mine", [Number(before.readAt) + 5]);
    await loseEther();
    const after = await read(targets);
    const [second] = await relayer.takePackets();

    const [newer, older] = [await relayer.resolve(second), await relayer.resolve(first)];
    for (const response of [newer, older]) await relayer.verify(response);
    for (const response of [newer, older]) await relayer.execute(response);
    const answers = await reader.queryFilter(reader.filters.ReadAnswered());
    expect(answers.map(({ args }) => [...args.verdict, args.stored])).to.deep.equal([
      [after.readAt, false, 1n, true],
      [before.readAt, true, 0n, false],
    ]);
    expect(await reader.verdictOf(targets)).to.deep.equal([after.readAt, false, 1n]);
  });

  it("lets no token make an lzRead target revert, so later responses still arrive", async () => {
    const { devnet, reader, target, targets, read } = await loadReader();
    const codes = { reverts: "0x5f5ffd", burnsGas: "0x5b5f56", isInvalid: "0xfe", saysNothing: "0x00", noCode: "0x" };
    const tokens = Object.values(codes).map((code, i) => [toBeHex(0xbad00 + i, 20), code]);
    for (const token of tokens) await devnet.hub.rpc.send("hardhat_setCode", token);
    const hostile = tokens.map(([address]) => target(address));
    const [first, second] = [await read(hostile), await read(targets)];
    await devnet.relay();
    expect(await reader.verdictOf(hostile)).to.deep.equal([first.readAt, true, 0n]);
    expect(await reader.verdictOf(targets)).to.deep.equal([second.readAt, true, 0n]);
  });

  it("reads only endpoints that its owner has listed", async () => {
    const { reader, endpoint, targets } = await loadReader();
    const [stranger] = addresses(1);
    await expect(reader.read([{ ...targets[0], processorEndpoint: stranger }], "0x"))
      .to.be.revertedWithCustomError(reader, "EndpointNotListed")
      .withArgs(EIDS.hub, stranger);
    await expect(reader.read([{ ...targets[0], eid: EIDS.remote }], "0x"))
      .to.be.revertedWithCustomError(reader, "EndpointNotListed")
      .withArgs(EIDS.remote, endpoint.target);
    await reader.setEndpoint(EIDS.hub, endpoint, 0);
    await expect(reader.read(targets, "0x"))
      .to.be.revertedWithCustomError(reader, "EndpointNotListed")
      .withArgs(EIDS.hub, endpoint.target);
  });

  it("refuses no targets, too many, repeats and any order but one", async () => {
    const { reader, target, targets } = await loadReader();
    const [low, high] = addresses(2);
    const first = { ...targets[1], processorEndpoint: high };
    await reader.setEndpoint(EIDS.hub, high, 1);
    for (const [list, error, value] of [
      [[], "InvalidTargetCount", 0],
      [addresses(17).map(target), "InvalidTargetCount", 17],
      [[targets[0], targets[0]], "TargetsOutOfOrder", 1],
      [[targets[1], targets[0]], "TargetsOutOfOrder", 1],
      [[first, { ...first, processorEndpoint: low }], "TargetsOutOfOrder", 1],
      [[first, { ...first, eid: EIDS.hub - 1 }], "TargetsOutOfOrder", 1],
    ]) {
      await expect(reader.read(list, "0x")).to.be.revertedWithCustomError(reader, error).withArgs(value);
    }
  });

  it("takes settings only from its owner, and answers only from LayerZero", async () => {
    const { devnet, reader } = await loadReader();
    const stranger = devnet.remote.signer(3);
    const origin = { srcEid: READ_CHANNEL, sender: zeroPadValue(reader.target, 32), nonce: 1 };
    for (const [method, args, error] of [
      ["setEndpoint", [EIDS.hub, stranger, 1], "OwnableUnauthorizedAccount"],
      ["setReadChannel", [READ_CHANNEL, false], "OwnableUnauthorizedAccount"],
      ["lzReceive", [origin, ZeroHash, "0x", stranger, "0x"], "OnlyEndpoint"],
    ]) {
      await expect(reader.connect(stranger)[method](...args))
        .to.be.revertedWithCustomError(reader, error)
        .withArgs(stranger.address);
    }
  });

  it("stops reading when its own channel is closed, and not when another is", async () => {
    const { reader, targets } = await loadReader();
    await reader.setReadChannel(READ_CHANNEL - 1, false);
    expect(await reader.readChannel()).to.equal(READ_CHANNEL);
    await reader.setReadChannel(READ_CHANNEL, false);
    await expect(reader.read(targets, "0x")).to.be.revertedWithCustomError(reader, "NoReadChannel");
  });

  it("gives back what LayerZero does not need", async () => {
    const { devnet, reader, targets } = await loadReader();
    const { provider, accounts } = devnet.remote;
    const [fee, before] = [await reader.quote(targets, "0x"), await provider.getBalance(accounts[0])];
    const receipt = await (await reader.read(targets, "0x", { value: fee + parseEther("1") })).wait();
    expect(await provider.getBalance(accounts[0])).to.equal(before - fee - receipt.fee);
  });

  it("fits the enforced gas, with a fifth to spare, and the enforced size, for a first read of 16 targets", async () => {
    const { devnet, reader, target, read } = await loadReader();
    const targets = sortTargets(addresses(16).map(target));
    const { readAt } = await read(targets);
    const response = await devnet.layerZero.resolve((await devnet.layerZero.takePackets())[0]);
    expect(dataLength(response.message)).to.equal(READ_RESPONSE_SIZE);
    await devnet.layerZero.verify(response);
    await devnet.layerZero.execute(response, { gas: (READ_GAS * 4n) / 5n });
    expect(await reader.verdictOf(targets)).to.deep.equal([readAt, true, 0n]);
  });
});

import { parseUnits, zeroPadValue } from "ethers";
import { encodeOptions } from "../../src";
import { encodeCommand } from "../../src/bridges/common/commands";
import { ENFORCED_GAS } from "../../src/bridges/layerzero/gas";
import { operate, shortEid } from "../../src/devnet/layerzero/protocol";
import { EIDS } from "../../src/operations/networks/devnet";

/** Sends to the hub as any wallet would, with none of the client's checks. `oft` is connected to the sender. */
export async function sendOft(oft, to, amount, command = undefined) {
  const compose = command && { gas: ENFORCED_GAS.command, value: command.value };
  const param = {
    ...{ dstEid: EIDS.hub, to: zeroPadValue(to, 32), amountLD: amount, minAmountLD: amount, oftCmd: "0x" },
    extraOptions: encodeOptions({ receive: { gas: ENFORCED_GAS.oftReceive }, compose }),
    composeMsg: command ? encodeCommand(command) : "0x",
  };
  const { nativeFee } = await oft.quoteSend(param, false);
  const value = BigInt(await oft.token()) === 0n ? nativeFee + amount : nativeFee;
  await oft.send(param, { nativeFee, lzTokenFee: 0n }, oft.runner.address, { value });
}

/** Delivers the packets that were sent, and returns the compose messages that they leave waiting. */
export async function deliverPackets(relayer) {
  for (const packet of await relayer.takePackets()) {
    await relayer.verify(packet);
    await relayer.execute(packet);
  }
  return relayer.takeComposes();
}

/** Has a chain's price feed say what gas costs on every chain. */
export function setGasPrice(chain, gwei) {
  const price = { priceRatio: 10n ** 20n, gasPriceInUnit: parseUnits(gwei, "gwei"), gasPerByte: 16 };
  return operate(chain, "priceFeed", "setPrice", [Object.values(EIDS).map((eid) => ({ eid: shortEid(eid), price }))]);
}

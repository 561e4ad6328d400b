import { Options } from "@layerzerolabs/lz-v2-utilities";
import { expect } from "chai";
import { parseEther, zeroPadValue } from "ethers";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { DEMO_MIN_FEE } from "../../../src/operations/deploy/hub";
import { REMOTE_DEMO_FUNDING } from "../../../src/operations/deploy/layerzero";
import { EIDS } from "../../../src/operations/networks/devnet";
import { encodeCommand } from "../../../src/bridges/common/commands";
import { DemoOft__factory, LayerZeroSpoke__factory, ProcessorEndpoint__factory } from "../../../src/typechain";
import { loadDevnet, relayAndSettle } from "../../helpers/devnet";

describe("the devnet", () => {
  it("carries DEMO from the remote chain into custody and home again, over LayerZero's own contracts", async () => {
    const devnet = await loadDevnet();
    const { hub, remote } = devnet;
    const user = remote.signer(1);
    const oft = DemoOft__factory.connect(remote.addressOf("DemoToken"), user);
    const spoke = LayerZeroSpoke__factory.connect(remote.addressOf("LayerZeroSpoke"), user);
    const endpoint = ProcessorEndpoint__factory.connect(hub.addressOf("ProcessorEndpoint"), hub.provider);
    const command = async (fields) => {
      const options = Options.newOptions().addExecutorLzReceiveOption(0, fields.value).toHex();
      const args = [EIDS.hub, encodeCommand(fields), options];
      await spoke.send(...args, { value: await spoke.quote(...args) });
      await relayAndSettle(devnet);
    };

    const deposit = {
      dstEid: EIDS.hub,
      to: zeroPadValue(hub.addressOf("LayerZeroGateway"), 32),
      amountLD: 25_200_000n,
      minAmountLD: 0,
      extraOptions: "0x",
      composeMsg: encodeCommand({ operation: "deposit", applicationId: 1n, feeLimit: 200_000n }),
      oftCmd: "0x",
    };
    const { nativeFee } = await oft.quoteSend(deposit, false);
    await oft.send(deposit, { nativeFee, lzTokenFee: 0 }, user, { value: nativeFee });
    await devnet.relay();
    expect(await endpoint.appCustody(1, hub.addressOf("DemoToken"))).to.equal(25_000_000n);

    const data = encodeLedgerAction({ type: "withdraw", tokenId: 1, amount: 25_000_000n });
    await command({ operation: "request", applicationId: 1n, value: DEMO_MIN_FEE, data });
    await command({ operation: "sendHome", token: 1n, value: parseEther("0.01") });
    expect(await oft.balanceOf(user)).to.equal(REMOTE_DEMO_FUNDING - 200_000n);
  });
});

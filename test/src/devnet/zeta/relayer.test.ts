import { expect } from "chai";
import { hexlify, toUtf8Bytes } from "ethers";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { DEMO_MIN_FEE } from "../../../../src/operations/deploy/hub";
import { CHAIN_IDS } from "../../../../src/operations/networks/devnet";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { ProcessorEndpoint__factory } from "../../../../src/typechain";
import { loadDevnet, relayAndSettle } from "../../../helpers/devnet";

const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";

describe("the devnet's ZetaChain", () => {
  for (const hub of ["localhost", "zeta"]) {
    it(`carries bitcoin into custody on ${hub} and back to the same address`, async () => {
      const devnet = await loadDevnet(hub);
      const routed = hub === "localhost";
      const asset = devnet.zeta.asset(CHAIN_IDS.bitcoin);
      const receiver = devnet.zetaChain.addressOf(routed ? "ZetaRouter" : "ZetaGateway");
      const send = (amount, command) => {
        devnet.zeta.inject({
          asset,
          amount,
          sender: hexlify(toUtf8Bytes(ADDRESS)),
          receiver,
          message: encodeCommand(command),
        });
        return relayAndSettle(devnet);
      };
      const endpoint = ProcessorEndpoint__factory.connect(devnet.deployment.address, devnet.hub.provider);
      const token = routed ? devnet.hub.addressOf("DemoToken") : asset.address;
      const tokenId = (await endpoint.listedTokens()).indexOf(token);
      const common = { applicationId: 1n, feeLimit: 200_000n };

      await send(1_000_000n, { operation: "deposit", ...common, token: BigInt(tokenId), minAmountOut: 1n });
      const amount = await endpoint.appCustody(1, token);
      const data = encodeLedgerAction({ type: "withdraw", tokenId, amount });
      await send(2_000n, { operation: "request", ...common, value: routed ? DEMO_MIN_FEE : 0n, data });
      await send(2_000n, { operation: "sendHome", token: BigInt(tokenId), minAmountOut: 900_000n });

      expect(devnet.zeta.payments.map(({ address }) => address)).to.deep.equal([ADDRESS]);
      expect(devnet.zeta.payments[0].amount).to.be.within(980_000n, 1_004_000n);
      expect(await endpoint.appCustody(1, token)).to.equal(0n);
    });
  }
});

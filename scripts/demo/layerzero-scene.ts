import { EIDS } from "../../src/operations/networks/devnet";
import type { Delivery } from "../../src/bridges/common/delivery";
import { LayerZeroClient, type LayerZeroQuote } from "../../src/bridges/layerzero/client";
import { LayerZeroGatewayClient } from "../../src/bridges/layerzero/gateway";
import { demo } from "./hub-scenes";
import { type Stage, list, out, scene, settle } from "./stage";

export async function overLayerZero(stage: Stage): Promise<void> {
  const { devnet, operator, demoToken: tokenAddress } = stage;
  const { hub, remote } = devnet;
  const gateway = new LayerZeroGatewayClient(operator, hub.addressOf("LayerZeroGateway"));
  const spoke = {
    chainId: remote.chainId,
    eid: EIDS.remote,
    hubEid: EIDS.hub,
    address: remote.addressOf("LayerZeroSpoke"),
  };
  const carol = new LayerZeroClient(gateway, spoke, remote.signer(3));
  const token = await operator.tokens.info(tokenAddress);
  const wallet = async (): Promise<string> =>
    list([{ token, amount: (await carol.walletBalance(tokenAddress, remote.accounts[3])) ?? 0n }]);
  const cross = async (quote: LayerZeroQuote): Promise<Delivery> => {
    const message = await carol.submit(quote);
    await devnet.relay();
    const delivery = await carol.waitForDelivery(message, { timeoutMs: 0 });
    if (delivery.failure) throw delivery.failure;
    return delivery;
  };

  scene("From another chain, over LayerZero");
  out.line(`Carol has ${await wallet()} on the remote chain, and sends no transaction on the hub.`);
  const { account, arrived } = await cross(
    await carol.quoteRequest({ applicationId: 1n, tokenAddress, assetAmount: demo("25") }),
  );
  out.line(`She sends ${list([arrived])}. Two DVNs attest it, and her remote account ${account} deposits it.`);
  await settle(stage);

  const withdrawal = await operator.ledger(1n, account).withdrawRequest({ tokenAddress, amount: demo("10") });
  await cross(await carol.quoteRequest(withdrawal));
  out.line("She withdraws 10 DEMO, through the spoke.");
  await settle(stage);
  await cross(await carol.quoteSendHome(tokenAddress));
  out.line(
    `She claims it home, and has ${await wallet()} there and ${list(await operator.balances(1n, account))} in the ledger.`,
  );
}

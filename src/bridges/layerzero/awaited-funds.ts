import { type Provider, ZeroAddress, dataLength, dataSlice } from "ethers";
import { answerOf } from "../../chain/failures";
import { logPages } from "../../chain/logs";
import { UserError } from "../../errors";
import { IOFT__factory, LayerZeroGateway__factory } from "../../typechain";
import { eventOf, filterOf, hasAllLogs } from "./tracking/chains";

/** Where an OFT's compose message has the amount that arrived, after the nonce and the source. */
const AMOUNT = { start: 12, end: 44 };

/**
 * How much of a token is in the gateway for compose messages that were undelivered at `toBlock`. `awaited` is from the
 * token's listed OFT. If it has none, `alleged` is from contracts that could yet be listed, and that anyone can deploy.
 */
export async function awaitedFunds(
  provider: Provider,
  { address: gateway, startBlock }: { address: string; startBlock: number },
  tokenAddress: string,
  toBlock: number,
): Promise<{ awaited: bigint; alleged: bigint }> {
  const oApp = LayerZeroGateway__factory.connect(gateway, provider);
  const [endpoint, listed] = await Promise.all([oApp.endpoint(), oApp.oftOf(tokenAddress)]);
  if (!(await hasAllLogs({ provider, endpoint, startBlock }))) {
    throw new UserError(
      "The node lacks history: its logs do not go back to the gateway's creation, so it cannot tell which funds await a compose message.",
      "Use an RPC address that keeps all logs.",
    );
  }

  const waiting = new Map<string, { oft: string; amount: bigint }>();
  const query = { ...filterOf(endpoint, ["ComposeSent", "ComposeDelivered"]), fromBlock: startBlock, toBlock };
  for await (const { logs } of logPages(provider, query)) {
    for (const { name, args } of logs.flatMap((log) => eventOf(log) ?? [])) {
      const { from, to, guid, index, message } = args.toObject() as Record<string, string>;
      if (to !== gateway) continue;
      const key = [from, guid, index].join();
      if (name === "ComposeDelivered") waiting.delete(key);
      else if (dataLength(message) >= AMOUNT.end) {
        waiting.set(key, { oft: from, amount: BigInt(dataSlice(message, AMOUNT.start, AMOUNT.end)) });
      }
    }
  }

  const funds = { awaited: 0n, alleged: 0n };
  for (const { oft, amount } of waiting.values()) {
    if (oft === listed) funds.awaited += amount;
    if (listed !== ZeroAddress) continue;
    if ((await answerOf(IOFT__factory.connect(oft, provider).token())) === tokenAddress) funds.alleged += amount;
  }
  return funds;
}

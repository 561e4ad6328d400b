import { ZeroAddress } from "ethers";
import { LogCursor } from "../../../chain/logs";
import type { Connection } from "../../../client/connection";
import { UserError, coded, messageOf } from "../../../errors";
import { ETH } from "../../../protocol/types";
import { LayerZeroGateway__factory } from "../../../typechain";
import { type LayerZeroChain, filterOf } from "../tracking/chains";
import { composeValue } from "../tracking/contents";
import { isComposed } from "../tracking/progress";
import { type Retried, composeRequest } from "../tracking/retry";
import { type Cached, cachedIn, isHeld, releaseCall } from "./cache";
import { POOL_ABI, Pool } from "./pool";

/** What became of one deposit in one round. */
export type Kept = { guid: string } & (Retried | { failure: string });

/** Frees the ETH deposits that Stargate's pool holds for the gateway. It keeps nothing that a restart would lose. */
export class Keeper {
  private readonly cursor: LogCursor;
  private readonly open = new Map<string, Cached>();

  private constructor(
    private readonly connection: Connection,
    private readonly chain: LayerZeroChain,
    private readonly gateway: string,
    readonly pool: string,
    private readonly maxValue: bigint,
  ) {
    this.cursor = new LogCursor(chain.provider, chain.startBlock);
  }

  /** @param maxValue The most ETH to bring to one command. Its sender names that sum, and gets it. */
  static async on(connection: Connection, chain: LayerZeroChain, maxValue = 0n): Promise<Keeper> {
    const gateway = chain.hub?.gateway;
    if (gateway === undefined) {
      throw new UserError(`Network ${chain.name} has no LayerZero gateway.`, coded("notTheHub", "Run it on the hub."));
    }
    const oft = await LayerZeroGateway__factory.connect(gateway, chain.provider).oftOf(ETH);
    if (oft === ZeroAddress || (await Pool.find(chain.provider, oft)) === undefined) {
      throw new UserError("The gateway lists no Stargate pool for ETH.", "There is nothing to watch until it does.");
    }
    return new Keeper(connection, chain, gateway, oft, maxValue);
  }

  /** One round. A deposit that fails holds up no other, and is tried again in the next. */
  async *round(): AsyncGenerator<Kept> {
    for await (const log of this.cursor.read(filterOf(this.pool, ["UnreceivedTokenCached"], POOL_ABI))) {
      const cached = cachedIn(log);
      if (cached?.receiver === this.gateway && cached.composeMsg !== "0x") this.open.set(cached.guid, cached);
    }
    for (const [guid, cached] of this.open) {
      try {
        const call = await this.nextCall(cached);
        if (call === undefined) this.open.delete(guid);
        else {
          const { action, value, ...request } = call;
          const { hash } = await this.connection.send(Promise.resolve({ ...request, value }));
          yield { guid, action, value, transactionHash: hash };
        }
      } catch (error) {
        yield { guid, failure: messageOf(error) };
      }
    }
  }

  /** A compose message waits for the round after its release, which gives the executor the first turn. */
  private async nextCall(
    cached: Cached,
  ): Promise<(Omit<Retried, "transactionHash"> & { to: string; data: string }) | undefined> {
    const { chain, gateway, pool } = this;
    if (await isHeld(cached)) return { action: "release", value: 0n, ...releaseCall(cached) };
    const compose = { from: pool, to: gateway, index: 0n, body: cached.composeMsg };
    if (await isComposed(chain, cached.guid, compose)) return undefined;
    const value = await composeValue(chain, compose);
    if (value > this.maxValue) return undefined;
    return { action: "compose", value, ...composeRequest(chain, cached.guid, compose) };
  }
}

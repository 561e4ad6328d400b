import { Contract, Interface, type Provider, ZeroAddress, ZeroHash } from "ethers";
import { answerOf } from "../../../chain/failures";

/** What a pool may take, in hundredths of a percent, unless the user allows more. The gateway has the same bound. */
export const MAX_POOL_FEE_BPS = 25n;

/** What a Stargate V2 pool has beyond an OFT's functions. */
export const POOL_ABI = new Interface([
  "function getAddressConfig() view returns (address, address, address, address tokenMessaging, address, address)",
  "function paths(uint32 eid) view returns (uint64 credit)",
  "function status() view returns (uint8)",
  "function unreceivedTokens(bytes32 guid, uint8 index) view returns (bytes32)",
  "function retryReceiveToken(bytes32, uint8, uint32, address, uint256, bytes)",
  "event UnreceivedTokenCached(bytes32 guid, uint8 index, uint32 srcEid, address receiver, uint256 amount, bytes composeMsg)",
  "event OFTReceived(bytes32 indexed guid, uint32 srcEid, address indexed receiver, uint256 amount)",
]);

/** `TokenMessaging`, the one OApp through which all pools of a chain send and receive. */
const MESSAGING_ABI = new Interface([
  "function peers(uint32 eid) view returns (bytes32)",
  "function enforcedOptions(uint32 eid, uint16 msgType) view returns (bytes)",
  "function assetIds(address pool) view returns (uint16)",
  "function stargateImpls(uint16 assetId) view returns (address)",
]);

const PAUSED = 3n;
/** The type of a message that leaves at once, with or without a compose message. */
export const TAXI = 1;

const view = <T>(provider: Provider, abi: Interface, address: string, method: string, args: unknown[]): Promise<T> =>
  new Contract(address, abi, provider).getFunction(method)(...args) as Promise<T>;

/** The pool that a `TokenMessaging` has for an asset. Nothing if it has none, or is another contract. */
export async function poolOfAsset(provider: Provider, messaging: string, assetId: bigint): Promise<string | undefined> {
  const pool = await answerOf(view<string>(provider, MESSAGING_ABI, messaging, "stargateImpls", [assetId]));
  return pool === ZeroAddress ? undefined : pool;
}

/** Where a Stargate pool differs from a standard OFT. */
export class Pool {
  private constructor(
    private readonly provider: Provider,
    readonly address: string,
    readonly messaging: string,
  ) {}

  /** Nothing if the contract is not a pool. */
  static async find(provider: Provider, address: string): Promise<Pool | undefined> {
    const config = await answerOf(
      view<{ tokenMessaging: string }>(provider, POOL_ABI, address, "getAddressConfig", []),
    );
    return config && new Pool(provider, address, config.tokenMessaging);
  }

  /** Its asset's id on every chain. Zero once Stargate has retired or replaced the pool. */
  assetId(): Promise<bigint> {
    return view(this.provider, MESSAGING_ABI, this.messaging, "assetIds", [this.address]);
  }

  /** Another chain's `TokenMessaging`, in 32 bytes, or zero if the pool cannot reach it. */
  async peer(eid: number | bigint): Promise<string> {
    if ((await this.assetId()) === 0n) return ZeroHash;
    return view(this.provider, MESSAGING_ABI, this.messaging, "peers", [eid]);
  }

  enforcedOptions(eid: number): Promise<string> {
    return view(this.provider, MESSAGING_ABI, this.messaging, "enforcedOptions", [eid, TAXI]);
  }

  /** The most that it can send to a chain now, in shared units. Stargate refills it. */
  credit(eid: number): Promise<bigint> {
    return view(this.provider, POOL_ABI, this.address, "paths", [eid]);
  }

  /** Its quotes do not tell. */
  async isPaused(): Promise<boolean> {
    return (await view<bigint>(this.provider, POOL_ABI, this.address, "status", [])) === PAUSED;
  }
}

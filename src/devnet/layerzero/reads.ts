import {
  Command,
  type ComputeEVM,
  ComputeSetting,
  type EVMBase,
  type SingleViewFunctionEVMCall,
  TimestampBlockConfiguration,
  trim0x,
} from "@layerzerolabs/lz-v2-utilities";
import { type Block, Interface, toQuantity } from "ethers";
import { firstBlockAt } from "../../chain/blocks";
import { answerOf } from "../../chain/failures";
import type { LocalChain } from "../local-chain";

type Chains = ReadonlyMap<number, LocalChain>;

const COMPUTE = new Interface([
  "function lzMap(bytes request, bytes response) view returns (bytes)",
  "function lzReduce(bytes command, bytes[] responses) view returns (bytes)",
]);

const hex = (digits: string): string => `0x${trim0x(digits)}`;

/** Answers a read command as a DVN does. There is no answer if a call reverts, or names a chain or block that is not there. */
export async function resolveCommand(chains: Chains, encoded: string): Promise<string | undefined> {
  const command = Command.decode(trim0x(encoded));
  const compute = command.compute as ComputeEVM | undefined;
  const setting = compute?.computeHeader.computeSetting;
  const run = async (step: string, args: unknown[]): Promise<string | undefined> => {
    const answer = await call(chains, compute as ComputeEVM, COMPUTE.encodeFunctionData(step, args));
    return answer && (COMPUTE.decodeFunctionResult(step, answer)[0] as string);
  };

  const responses: string[] = [];
  for (const request of command.requests as SingleViewFunctionEVMCall[]) {
    let response = await call(chains, request, hex(request.calldata));
    if (response !== undefined && compute && setting !== ComputeSetting.OnlyReduce)
      response = await run("lzMap", [hex(request.encode()), response]);
    if (response === undefined) return undefined;
    responses.push(response);
  }
  if (compute && setting !== ComputeSetting.OnlyMap) return run("lzReduce", [encoded, responses]);
  return hex(responses.map(trim0x).join(""));
}

/**
 * Moves each chain's clock past the newest block of any. Hardhat adds a second for each block, so a busy chain runs
 * ahead, and a read sent from an idle one would see its past.
 */
export async function alignClocks(chains: LocalChain[]): Promise<void> {
  const newest = Math.max(...(await Promise.all(chains.map((chain) => timeOf(chain, "latest")))));
  for (const chain of chains) {
    const behind = newest + 1 - (await timeOf(chain, "pending"));
    if (behind > 0) await chain.rpc.send("evm_increaseTime", [behind]);
  }
}

async function call(chains: Chains, at: EVMBase, data: string): Promise<string | undefined> {
  const chain = chains.get(at.targetEid);
  if (chain === undefined) return undefined;
  const byTime = at.timestampBlockFlag === TimestampBlockConfiguration.Timestamp;
  const blockTag = byTime ? await blockAt(chain, Number(at.timestamp)) : Number(at.blockNumber);
  const head = await chain.provider.getBlockNumber();
  if (blockTag === undefined || blockTag > head) return undefined;

  // A local chain makes no blocks by itself, so waiting for confirmations would never end.
  const missing = blockTag + at.blockConfirmations - head;
  if (missing > 0) await chain.rpc.send("hardhat_mine", [toQuantity(missing)]);
  const answer = await answerOf(chain.provider.call({ to: hex(at.to), data, blockTag }));
  return answer === "0x" ? undefined : answer;
}

/** The first block at or after a time, which is mined if the time has come. */
async function blockAt(chain: LocalChain, time: number): Promise<number | undefined> {
  if ((await timeOf(chain, "pending")) < time) return undefined;
  if ((await timeOf(chain, "latest")) < time) await chain.rpc.send("evm_mine");
  return firstBlockAt(chain.provider, time);
}

async function timeOf({ rpc }: LocalChain, blockTag: "latest" | "pending"): Promise<number> {
  return Number(((await rpc.send("eth_getBlockByNumber", [blockTag, false])) as Block).timestamp);
}

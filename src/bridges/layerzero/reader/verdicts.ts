import type { Log } from "ethers";
import { formatTime } from "../../../input/values";
import { ISolvencyReader__factory } from "../../../typechain";

/** contracts/gateways/layerzero/ISolvencyReader.sol documents the fields. */
export interface Verdict {
  readAt: bigint;
  solvent: boolean;
  shortTargets: bigint;
}

export interface Answer {
  verdict: Verdict;
  /** False if the reader held a verdict that was as new, or newer. */
  stored: boolean;
}

const readerAbi = ISolvencyReader__factory.createInterface();
const ANSWERED = readerAbi.getEvent("ReadAnswered");

export const isShort = ({ shortTargets }: Verdict, index: number): boolean =>
  ((shortTargets >> BigInt(index)) & 1n) === 1n;

export const describeVerdict = ({ solvent, readAt }: Verdict): string =>
  `${solvent ? "Solvent" : "Short"} as of ${formatTime(readAt)}.`;

/** The answer to a read, if these logs hold it. */
export function answerIn(logs: readonly Log[], reader: string, guid: string): Answer | undefined {
  const log = logs.find(
    ({ address, topics }) => address === reader && topics[0] === ANSWERED.topicHash && topics[1] === guid,
  );
  if (log === undefined) return undefined;
  const { verdict, stored } = readerAbi.decodeEventLog(ANSWERED, log.data, log.topics).toObject(true) as Answer;
  return { verdict, stored };
}

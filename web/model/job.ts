// Whatever is signed on the page is a job: planned, shown with its cost, and run only once the user confirms.
import type { EndpointClient, TokenInfo } from "../../src/client";
import { type Step, StandIn } from "../../src/client/stand-in";
import type { PaymentFile } from "../../src/input/payment-file";
import { figure } from "./format";
import { type Session, senderOf } from "./session";

export type Row = [name: string, value: string];

/** A request or a message that is on its way. */
export interface Sent {
  request?: string;
  message?: string;
  /** What to say once it has completed. */
  done: string;
}

/** The rows of a file, of which the first are paid, and the next are on their way. */
export interface Listing extends Pick<PaymentFile, "payments"> {
  token: TokenInfo;
  paid: number;
  queued: number;
}

export interface Job {
  /** Only for a file of payments, which is safe to run again. Each run has this key, and so takes the last one's step. */
  fileKey?: string;
  /** Its name in a list, if its title does not say enough. */
  what?: string;
  rows: Row[];
  listing?: Listing;
  note?: string;
  warnings?: (string | false | undefined)[];
  /** The review of one also says whether the application's code can change. */
  isDeposit?: boolean;
  /** Why it may repeat something. */
  doubt?: string;
  /** The label of the button that runs it. With none there is nothing left to do. */
  verb?: string;
  /** It returns what came of it, or what is still to be followed. */
  run(say: (text: string) => void): Promise<string | Sent>;
  /** After a failure, what an earlier transaction of it has changed all the same. `isOver` if no more can come of it. */
  remains?(isOver: boolean): Promise<string | undefined>;
}

/** At today's price. A chain that charges for data adds to it. */
export async function gasRow({ hub }: Session, gas: bigint): Promise<Row> {
  const price = (await hub.provider.getFeeData()).gasPrice ?? 0n;
  if (gas * price === 0n) return ["Gas", "Not known. Your wallet shows the price."];
  const { coin } = hub.tokens;
  const cost = figure({ token: coin, amount: gas * price }).replace("…", "");
  const about = Number(cost) === 0 ? "under 0.000001" : `about ${cost}`;
  return ["Gas", `${about} ${coin.symbol}. Your wallet shows the exact price.`];
}

/** The gas of the first transaction that `work` would send, which it does not. It throws if that would revert. */
export async function rehearse(session: Session, work: (hub: EndpointClient) => Promise<unknown>): Promise<bigint> {
  const { hub } = session;
  const from = await senderOf(session).signer.getAddress();
  let step: Step | undefined;
  const take = (taken: Step): Promise<never> => ((step = taken), Promise.reject(new RangeError("It is not sent.")));
  await work(hub.connect(new StandIn(from, hub.provider, false, take))).catch((error: unknown) => {
    if (step === undefined) throw error;
  });
  return step === undefined ? 0n : hub.read(hub.provider.estimateGas({ ...step, from }));
}

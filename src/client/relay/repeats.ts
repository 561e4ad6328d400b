import { type BytesLike, getAddress, hexlify } from "ethers";
import { formatTime } from "../../input/values";
import { presentOf } from "../application";
import type { HubConnection } from "../hub";
import { HistoryError } from "../history/reader";
import { type KnownMessage, remembered } from "./memory";
import { actOf, openMessages } from "./sealed";
import { statusOnChain } from "./status";

/** Each costs a look at the chain, and an account that pays the same sum often has many. */
const MOST_CHECKED = 3;

/** The newest message with this payload, sealed or not, that this client signed for the account, unless the chain shows that it has run or never can. */
export async function liveTwin(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  payload: BytesLike,
): Promise<KnownMessage | undefined> {
  const signed = (await remembered(hub, account)).filter(({ message }) => message.applicationId === applicationId);
  if (signed.length === 0) return undefined;
  const request = { applicationId, sender: account, payload: hexlify(payload) };
  const asked = (await hub.secrecy.reopen(request)) ?? { order: "run", payload: request.payload };
  const messages = await openMessages(
    hub,
    signed.map(({ message }) => message),
    account,
  );
  const twins = signed
    .map((known, i) => ({ ...known, sender: messages[i].sender ?? known.sender, message: messages[i] }))
    .filter(({ sender, message }) => {
      const act = actOf(message, sender);
      return (
        act.account === getAddress(account) && (message.order ?? "run") === asked.order && act.payload === asked.payload
      );
    });
  if (twins.length === 0) return undefined;
  const { app, time } = await presentOf(hub, applicationId);
  const inTime = twins.filter(({ message }) => message.deadline >= time || app.head < app.tail);
  for (const twin of inTime.slice(-MOST_CHECKED).reverse()) {
    try {
      if ((await statusOnChain(hub, twin)).state === "queued") return twin;
    } catch (error) {
      if (error instanceof HistoryError) return twin;
      throw error;
    }
  }
  return undefined;
}

export const repeatDoubt = ({ id, message }: KnownMessage): string =>
  `You signed the same as message ${id}, which may still run: its deadline is ${formatTime(message.deadline)}. ` +
  "If you send this too, both may run.";

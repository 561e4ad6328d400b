import type { TransactionReceipt } from "ethers";
import { explainError } from "../../../client/explain";
import type { TokenAmount } from "../../../client/claims";
import { coinOn } from "../../../client/tokens";
import { messageOf } from "../../../errors";
import { readDelivery } from "../../common/delivery";
import { show } from "../../../input/amounts";
import { hubSteps } from "../../common/hub-steps";
import { type Follower, type NextStep, type Step, type Transfer, commandOf } from "../../common/transfer";
import { answerIn, describeVerdict } from "../reader/verdicts";
import { type Cached, releaseCall } from "../stargate/cache";
import type { FindChain, LayerZeroChain } from "./chains";
import { composeValue, contentsOf, userOf } from "./contents";
import { type Message, receiverOf, sentMessages } from "./messages";
import { type Alert, type Execution, type Progress, progressOf } from "./progress";
import "./reverts";

const BRIDGE = "layerzero";

/** A step on the destination. */
type Arrival = Omit<Step, "network">;
/** A next step that runs a `message:` task on the message that is being followed. */
type Suggest = (advice: string, task: string) => NextStep;

/** Follows the LayerZero messages that transactions on `source` have sent. */
export class LayerZeroFollower implements Follower {
  constructor(
    private readonly source: LayerZeroChain,
    private readonly findChain: FindChain,
  ) {}

  follow({ logs }: TransactionReceipt): Promise<Transfer[]> {
    const messages = sentMessages(this.source, logs);
    return Promise.all(
      messages.map(async (message) => ({
        bridge: BRIDGE,
        id: message.guid,
        steps: await this.steps(message, messages.length > 1),
      })),
    );
  }

  private async steps(message: Message, oneOfSeveral: boolean): Promise<Step[]> {
    const { name: network } = this.source;
    const transactionHash = message.sent?.transactionHash;
    const sent = { stage: "sent", state: "done", network, transactionHash } as const;
    const chain = await this.findChain(message.dstEid);
    if (chain === undefined) {
      const detail = `The config has no network with the LayerZero id ${message.dstEid}, so it cannot be followed there.`;
      const next = { advice: `Look for the message ${message.guid} on LayerZero Scan.` };
      return [
        { ...sent, detail: `Nonce ${message.nonce}.` },
        { stage: "delivered", state: "waiting", network: undefined, detail, next },
      ];
    }

    const args = { tx: transactionHash, guid: oneOfSeveral && message.guid };
    const suggest: Suggest = (advice, task) => ({ advice, command: commandOf(`message:${task}`, args), network });
    const progress = await progressOf(chain, message);
    const { summary } = await contentsOf(chain, message);
    const arrival = await arrivalSteps(progress, suggest);
    return [
      { ...sent, detail: `Nonce ${message.nonce} to ${chain.name}, for ${receiverOf(message)}: ${summary}.` },
      ...arrival.map((step) => ({ ...step, network: chain.name })),
      ...(await this.effects(progress)),
    ];
  }

  /** What the message's deliveries to the gateway did, with the return leg of a send home. */
  private async effects({ chain, message, state, ended, composes }: Progress): Promise<Step[]> {
    if (chain.hub === undefined || state !== "delivered") return [];
    const { connection: hub, gateway } = chain.hub;
    const execution = receiverOf(message) === gateway ? ended : composes.find(({ to }) => to === gateway)?.delivered;
    const delivery = execution && (await readDelivery(hub, gateway, execution.receipt, execution.log.index));
    if (!execution || !delivery) return [];

    const user = await userOf(chain, gateway, message, delivery.account);
    const route = { hub, hubNetwork: chain.name, homeNetwork: this.source.name, user, via: BRIDGE };
    const steps = await hubSteps(route, delivery);
    const several = sentMessages(chain, execution.receipt.logs).length > 1;
    for (const home of sentMessages(chain, delivery.logs)) {
      steps.push(...(await new LayerZeroFollower(chain, this.findChain).steps(home, several)));
    }
    return steps;
  }
}

async function arrivalSteps(progress: Progress, suggest: Suggest): Promise<Arrival[]> {
  const { state, verification, committedIn, firstGap, ended, message } = progress;
  const by = verification.verifiedBy.join(" and ");
  const verified: Arrival = {
    stage: "verified",
    state: "done",
    detail: by ? `By ${by}.` : "The node's logs do not show by whom.",
  };
  const committed: Arrival[] = [
    verified,
    { stage: "committed", state: "done", detail: "The endpoint took it.", transactionHash: committedIn },
  ];
  const sofar = committedIn === undefined ? [] : committed;

  switch (state) {
    case "sent": {
      const detail = `${by ? `By ${by}. ` : ""}Waiting for ${verification.awaited.join(" and ")}.`;
      const otherwise = message.commandHash
        ? "If a target reverts they never answer, and the delegate must run message:skip."
        : "If they take too long, wire:check shows whether the two sides agree.";
      const next = { advice: `Wait for the DVNs. ${otherwise}` };
      return [{ stage: "verified", state: "waiting", detail, next }];
    }
    case "verified":
      return [verified, await commitStep(progress, suggest)];
    case "blocked": {
      const detail = `Nonce ${firstGap} of the same pathway is not committed yet.`;
      const advice = `Wait for it, or retry it. If it can never be verified, the delegate can run message:skip with the same flags.`;
      const next = suggest(advice, commandOf("retry", { nonce: firstGap }));
      return [...committed, { stage: "blocked", state: "waiting", detail, next }];
    }
    case "committed": {
      const { value } = await contentsOf(progress.chain, message);
      const step = await undelivered(
        "delivered",
        progress.alert,
        { token: coinOn(progress.chain.provider), amount: value },
        suggest,
      );
      if (!progress.unlogged || progress.alert) return [...committed, step];
      const detail =
        "The endpoint still holds it. The node lacks history, so it cannot tell whether a delivery failed.";
      return [...committed, { ...step, state: "stuck", detail, next: suggest("Anyone can deliver it.", "retry") }];
    }
    case "nilified": {
      const next = suggest("Once its DVNs have verified it again, anyone can deliver it.", "retry");
      return [...sofar, { stage: state, state: "stuck", detail: "The delegate set it aside.", next }];
    }
    case "delivered":
      return [...committed, ...(await deliveredSteps(progress, ended as Execution, suggest))];
    default: {
      const detail = "The delegate destroyed it, and it can never be delivered.";
      return [...sofar, { stage: state, state: "failed", detail, transactionHash: ended?.receipt.hash }];
    }
  }
}

async function commitStep({ chain, verification }: Progress, suggest: Suggest): Promise<Arrival> {
  try {
    await chain.provider.call({ ...verification.commit });
    const next = suggest("Wait, or commit and deliver it yourself.", "retry");
    return { stage: "committed", state: "waiting", detail: "Waiting for the executor.", next };
  } catch (error) {
    const next = suggest("Once that is mended, anyone can deliver it.", "retry");
    return { stage: "committed", state: "stuck", detail: messageOf(await explainError(error)), next };
  }
}

async function deliveredSteps(progress: Progress, { receipt }: Execution, suggest: Suggest): Promise<Arrival[]> {
  const { chain, message, composes, cached, released } = progress;
  const delivered = { stage: "delivered", transactionHash: receipt.hash };
  const { recipient } = await contentsOf(chain, message);
  const hasCommand = cached ? cached.composeMsg !== "0x" : composes.length > 0;
  if (recipient !== undefined && recipient === chain.hub?.gateway && !hasCommand) {
    const next = { advice: "Ask the operator to return them, with ownerless:return." };
    return [{ ...delivered, state: "failed", detail: "The tokens came with no command, so they have no owner.", next }];
  }
  const answer = answerIn(receipt.logs, receiverOf(message), message.guid);
  const taken = cached ? "Stargate's pool took it, and kept the funds." : "The receiver took it.";
  const steps: Arrival[] = [{ ...delivered, state: "done", detail: answer ? describeVerdict(answer.verdict) : taken }];
  if (cached) steps.push(await releaseStep(chain, cached, released, suggest));
  for (const compose of composes) {
    const transactionHash = compose.delivered?.receipt.hash;
    steps.push(
      transactionHash === undefined
        ? await undelivered(
            "composed",
            compose.alert,
            { token: coinOn(chain.provider), amount: await composeValue(chain, compose) },
            suggest,
          )
        : { stage: "composed", state: "done", detail: `${compose.to} took the compose message.`, transactionHash },
    );
  }
  return steps;
}

async function releaseStep(
  chain: LayerZeroChain,
  cached: Cached,
  released: Execution | undefined,
  suggest: Suggest,
): Promise<Arrival> {
  const stage = "released";
  if (released)
    return {
      stage,
      state: "done",
      detail: `The pool paid ${cached.receiver}.`,
      transactionHash: released.receipt.hash,
    };
  const detail = await chain.provider.call(releaseCall(cached)).then(
    () => "The pool holds the funds until it is told to pay again.",
    async (error: unknown) => messageOf(await explainError(error)),
  );
  return {
    stage,
    state: "stuck",
    detail,
    next: suggest("Nothing is lost. Anyone can have the pool pay again.", "retry"),
  };
}

async function undelivered(
  stage: string,
  alert: Alert | undefined,
  value: TokenAmount,
  suggest: Suggest,
): Promise<Arrival> {
  const cost = value.amount > 0n ? `, for the gas and ${show(value)}` : "";
  if (alert === undefined) {
    const next = suggest(`Wait, or deliver it yourself${cost}.`, "retry");
    return { stage, state: "waiting", detail: "Waiting for the executor.", next };
  }
  const { reason: data, transactionHash } = alert;
  const detail =
    data === "0x"
      ? "It reverted with no reason, as it does when gas runs out."
      : messageOf(await explainError({ data, message: "The delivery reverted." }));
  const next = suggest(`Nothing is lost. Anyone can deliver it again${cost}.`, "retry");
  return { stage, state: "stuck", detail, transactionHash, next };
}

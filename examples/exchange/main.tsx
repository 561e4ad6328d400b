// The page: warnings, connecting a wallet, and what became of each action.
import { type VNode, render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Market, type Settings } from "./market";
import { Book, Fills } from "./market-view";
import { Alert, CHAIN_MS, Section, causeOf, useLive } from "./parts";
import { Trader } from "./trader";
import { Leaving, Trading } from "./trader-view";
import { type Wallet, findWallets } from "./wallets";

interface Job {
  name: string;
  outcome: string;
  hasFailed?: boolean;
}

const FROZEN = "The exchange is frozen for good. You can leave with all your funds, those in open orders too.";

function Exchange({ market }: { market: Market }): VNode {
  const [trader, setTrader] = useState<Trader>();
  const [jobs, setJobs] = useState<Job[]>([]);
  const frozen = useLive(() => market.isFrozen(), CHAIN_MS);
  const code = useLive(() => market.code(), CHAIN_MS);

  const track = (name: string, work: Promise<string | void>): void => {
    const job = { name, outcome: "Waiting…" };
    const end = (ended: Job): void => setJobs((all) => all.map((each) => (each === job ? ended : each)));
    setJobs((all) => [...all, job]);
    work.then(
      (outcome) => end({ name, outcome: outcome ?? "Done." }),
      (error: unknown) => end({ name, outcome: causeOf(error), hasFailed: true }),
    );
  };
  const Account = frozen.value ? Leaving : Trading;
  return (
    <main>
      <h1>
        {market.base.symbol} for {market.quote.symbol}
      </h1>
      <p class="quiet">
        Application {`${market.id}`}. {code.value?.terms} {trader && `You are ${trader.account}.`}
      </p>
      <Alert text={frozen.value ? FROZEN : frozen.problem} />
      <Alert text={code.problem && `The page cannot tell whether new code is announced. ${code.problem}`} />
      {code.value?.warnings.map((text) => (
        <Alert text={text} />
      ))}
      <div class="columns wide">
        <div>
          {trader ? <Account {...{ market, trader, track }} /> : <Connect market={market} onDone={setTrader} />}
        </div>
        <div>
          {frozen.value === false && <Book market={market} />}
          {frozen.value === false && <Fills market={market} account={trader?.account} />}
          <Section title="Activity">
            <div role="log">
              {jobs.map(({ name, outcome, hasFailed }) => (
                <p class={hasFailed ? "failed" : undefined}>
                  <b>{name}.</b> {outcome}
                </p>
              ))}
            </div>
          </Section>
        </div>
      </div>
    </main>
  );
}

function Connect({ market, onDone }: { market: Market; onDone: (trader: Trader) => void }): VNode {
  const [wallets, setWallets] = useState<Wallet[]>([]);
  const [problem, setProblem] = useState<string>();
  useEffect(() => findWallets(market.settings, (wallet) => setWallets((all) => [...all, wallet])), []);
  const connect = (wallet: Wallet): void =>
    void wallet
      .connect()
      .then((client) => Trader.connect(market, client))
      .then(onDone, (error: unknown) => setProblem(causeOf(error)));
  return (
    <Section title="Wallet">
      {wallets.length === 0 && <p>This browser has no wallet. Install one to trade.</p>}
      {wallets.map((wallet) => (
        <p>
          <button onClick={() => connect(wallet)}>Connect {wallet.name}</button>
        </p>
      ))}
      <Alert text={problem} />
    </Section>
  );
}

const open = async (): Promise<Market> =>
  Market.open(JSON.parse(document.getElementById("settings")?.textContent ?? "") as Settings);

open().then(
  (market) => render(<Exchange market={market} />, document.body),
  (error: unknown) => render(<Alert text={`The exchange cannot be opened. ${causeOf(error)}`} />, document.body),
);

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Preset } from "../../src/operations/page/preset";
import { type Bridge, type RemoteAccount, lookUp } from "../model/remote";
import { useAttempt, usePage } from "./hooks";
import { Card, Choice, Facts, Field, Trouble } from "./parts";

export function Remote({ preset, onFound }: { preset: Preset; onFound: (account: string) => void }): VNode {
  const { session } = usePage();
  const gateways = preset.endpoint === session.hub.deployment.address ? preset.gateways : {};
  const usual = (via: Bridge): { via: Bridge; gateway: string } => ({ via, gateway: gateways?.[via] ?? "" });
  const [typed, setTyped] = useState({ ...usual("layerzero"), origin: "", address: "" });
  const [found, setFound] = useState<RemoteAccount>();
  const attempt = useAttempt();
  const set = (change: Partial<typeof typed>): void => setTyped({ ...typed, ...change });

  const find = async (): Promise<void> => {
    setFound(undefined);
    const remote = await lookUp(session, typed);
    setFound(remote);
    onFound(remote.account);
  };
  return (
    <Card title="From another chain?">
      <p>Your funds are in an account of your own on this chain. Look it up, and the whole page shows it.</p>
      <details>
        <summary>Look up a remote account</summary>
        <form onSubmit={attempt.on(find)}>
          <Choice<Bridge>
            label="Bridge"
            value={typed.via}
            options={[
              ["layerzero", "LayerZero"],
              ["zeta", "ZetaChain"],
            ]}
            onChange={(via) => set(usual(via))}
          />
          <div class="pair">
            <Field
              label="Your address"
              hint="As your chain writes it."
              value={typed.address}
              onChange={(address) => set({ address })}
            />
            <Field
              label="Your chain"
              hint={typed.via === "zeta" ? "ZetaChain's id of it." : "Its endpoint id."}
              value={typed.origin}
              onChange={(origin) => set({ origin })}
            />
          </div>
          <Field
            label="Gateway's address"
            hint="The bridge's contract on this chain."
            value={typed.gateway}
            onChange={(gateway) => set({ gateway })}
          />
          <Trouble problem={attempt.problem} />
          <button class="primary">Look up</button>
        </form>
        <div role="status">{found && <Tasks {...found} />}</div>
      </details>
    </Card>
  );
}

function Tasks({ account, via, userFlags }: RemoteAccount): VNode {
  const { applicationId, confidential } = usePage().session;
  const app = `--app ${applicationId}${confidential ? " --viewing-key KEY" : ""}`;
  const task = (line: string): VNode => (
    <code>{`npx hardhat ${line}`.split(" ").map((word) => [<span>{word}</span>, " "])}</code>
  );
  const onward: [string, VNode] = [
    "And you take it from there",
    task("claim --in-transit --wait --via zeta --network YOURS"),
  ];
  return (
    <>
      <Facts
        rows={[
          ["Your account here", account],
          ["While it runs", task(`withdraw ${app} --token TOKEN --amount all --wait --via ${via} --network YOURS`)],
          ["Once it is frozen", task(`exit ${app} --account ${account} --network HUB`)],
          ["After either, bring it home", task(`claim --wait --via ${via} --network YOURS`)],
          [
            `Or anyone sends it ${via === "zeta" ? "to ZetaChain" : "home"}`,
            task(`send-home ${userFlags} --network HUB`),
          ],
          ...(via === "zeta" ? [onward] : []),
        ]}
      />
      <small>
        YOURS is the name of your chain's network, and HUB that of this one. From Bitcoin or Solana, the tasks
        memo:encode and compose:encode write what your wallet sends.
      </small>
    </>
  );
}

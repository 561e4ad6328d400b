import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { z } from "zod";
import type { Preset } from "../../src/operations/page/preset";
import type { Typed } from "../model/settings";
import { type Wallet, findWallets } from "../model/wallets";
import { useAttempt, useKept } from "./hooks";
import { Card, Choice, Field, Trouble } from "./parts";

interface Props {
  preset: Preset;
  typed: Typed;
  onChange: (typed: Typed) => void;
  onOpen: (wallet?: Wallet) => Promise<void>;
}

const CHOICE = z.object({ isNone: z.boolean(), name: z.string().optional() });

export function OpenForm({ preset, typed, onChange, onOpen }: Props): VNode {
  const [wallets, setWallets] = useState<Wallet[]>([]);
  useEffect(() => findWallets(setWallets), []);
  // By its provider, which stays the same when a wallet announces itself again. Only its name can be kept.
  const [picked, setPicked] = useState<object>();
  const [kept, keep] = useKept("wallet 1", CHOICE, { isNone: preset.rpc !== undefined });
  const usual = wallets.find(({ name }) => name === kept.name) ?? wallets.at(0);
  const wallet = kept.isNone ? undefined : (wallets.find(({ provider }) => provider === picked) ?? usual);
  const pick = (choice: object | "none"): void => {
    const { provider, name } = wallets.find((each) => each.provider === choice) ?? {};
    setPicked(provider);
    keep({ isNone: choice === "none", name });
  };
  const opening = useAttempt();

  const field = (name: keyof Typed, label: string, hint: string): VNode => (
    <Field label={label} hint={hint} value={typed[name]} onChange={(text) => onChange(changed(name, text))} />
  );
  /** The usual service goes with its application. */
  const changed = (name: keyof Typed, text: string): Typed => {
    const [before, after] = [typed.app, text].map((app) => preset.services?.[app.trim()] ?? "");
    const follows = name === "app" && typed.service === before && typed.endpoint === preset.endpoint;
    return { ...typed, [name]: text, ...(follows && { service: after }) };
  };
  const named = ({ provider, name, icon }: Wallet): [object, VNode] => [
    provider,
    <>
      {icon && <img src={icon} alt="" width="20" height="20" />}
      {name}
    </>,
  ];

  return (
    <div class="narrow">
      <h1>Your money and your way out</h1>
      <p class="lead">
        See what an application holds for you, check that it is all there, and take it out, even if its operator has
        gone. This page reads the chain itself.
      </p>
      <Card title="Open an application">
        <form onSubmit={opening.on(() => onOpen(wallet))}>
          <div class="pair">
            {field("endpoint", "Endpoint's address", "The contract that holds the funds.")}
            {field("app", "Application", "Its number.")}
          </div>
          <Choice<object | "none">
            label="Wallet"
            value={wallet?.provider ?? "none"}
            options={[...wallets.map(named), ["none", "None: only look, or use a local node's accounts"]]}
            onChange={pick}
          />
          {field("rpc", "RPC address", wallet ? "Optional: your wallet can read the chain." : "A node of its chain.")}
          <details>
            <summary>More settings</summary>
            {field("service", "Service's address", "Optional. It gives snapshots, and may have a relay.")}
            {field("chainId", "Chain id", "Optional. The page then refuses any other chain.")}
            {field(
              "startBlock",
              "First block",
              "Optional. One from before the endpoint's creation shortens the search.",
            )}
          </details>
          <Trouble problem={opening.problem} />
          <button class="primary wide" aria-disabled={opening.isBusy}>
            {opening.isBusy ? "Opening…" : "Open"}
          </button>
        </form>
      </Card>
    </div>
  );
}

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Bridge } from "../../src/bridges/common/chains";
import type { Preset } from "../../src/operations/page/preset";
import { type Remote, lookUp, servedChains } from "../model/remote";
import { useAttempt, usePage, useRead } from "./hooks";
import { Card, Choice, Field, Trouble } from "./parts";

const OTHER = "other";

export function FindRemote({ preset, onFound }: { preset: Preset; onFound: (remote: Remote) => void }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <Card title="From another chain?">
      <p>Your funds are in an account of your own on this chain. Look it up, and the whole page shows it.</p>
      <details open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>Look up a remote account</summary>
        {isOpen && <Form preset={preset} onFound={(remote) => (setOpen(false), onFound(remote))} />}
      </details>
    </Card>
  );
}

function Form({ preset, onFound }: Parameters<typeof FindRemote>[0]): VNode {
  const { hub, signer = "" } = usePage().session;
  const { gateways = {}, chains: own = [] } = preset.endpoint === hub.deployment.address ? preset : {};
  const usual = (via: Bridge): Record<"gateway" | "chain", string> & { via: Bridge } => ({
    via,
    gateway: gateways[via] ?? "",
    chain: "",
  });
  const first = gateways.zeta && !gateways.layerzero ? "zeta" : "layerzero";
  const [typed, setTyped] = useState({ ...usual(first), id: "", address: signer });
  const { via, gateway, chain, id, address } = typed;
  const served = useRead(() => servedChains(hub, via, gateway, own), [hub, via, gateway], 0);
  const attempt = useAttempt();
  const set = (change: Partial<typeof typed>): void => setTyped({ ...typed, ...change });

  const origin = chain === OTHER ? id : chain;
  const find = async (): Promise<void> => onFound(await lookUp(hub, { via, gateway, origin, address }, own));
  return (
    <form onSubmit={attempt.on(find)}>
      <Choice<Bridge>
        label="Bridge"
        value={via}
        options={[
          ["layerzero", "LayerZero"],
          ["zeta", "ZetaChain"],
        ]}
        onChange={(via) => set(usual(via))}
      />
      <Field
        label="Gateway's address"
        hint="The bridge's contract on this chain."
        value={gateway}
        onChange={(gateway) => set({ gateway, chain: "" })}
      />
      <div class="pair">
        <Field
          label="Your address"
          hint="As your chain writes it."
          value={address}
          onChange={(address) => set({ address })}
        />
        <Field
          label="Your chain"
          hint="The one that you sent from."
          value={chain}
          options={[
            ["", "Pick one"],
            ...(served.value ?? []).map(({ origin, name }): [string, string] => [`${origin}`, name]),
            [OTHER, "Another"],
          ]}
          onChange={(chain) => set({ chain })}
        />
      </div>
      {chain === OTHER && (
        <Field
          label="Its name or id"
          hint={via === "zeta" ? "ZetaChain's id is the ordinary chain id." : "LayerZero's endpoint id, such as 30110."}
          value={id}
          onChange={(id) => set({ id })}
        />
      )}
      <Trouble problem={attempt.problem} />
      <button class="primary">Look up</button>
    </form>
  );
}

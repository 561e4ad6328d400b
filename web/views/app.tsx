import { getAddress } from "ethers";
import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { UserError } from "../../src/errors";
import type { Preset } from "../../src/operations/page/preset";
import { startsWith } from "../model/node";
import { type Site, openSite } from "../model/session";
import { keptSettings, linked, parseSettings, suggestionsIn, usual, withLink } from "../model/settings";
import type { Wallet } from "../model/wallets";
import { keepFocus } from "./focus";
import { OpenForm } from "./open-form";
import { Opened } from "./opened";
import { Dialog } from "./parts";

/** A read that ends sooner shows no bar. */
const PROGRESS_MS = 1_500;

export function App({ preset }: { preset: Preset }): VNode {
  const [known, link] = useMemo(() => [usual(preset), linked()] as const, []);
  const [typed, setTyped] = useState(() => withLink(known, link, preset));
  const [site, setSite] = useState<Site>();
  const [progress, setProgress] = useState<number>();
  const [notice, setNotice] = useState<string>();
  const [answer, setAnswer] = useState<(isTrusted: boolean) => void>();
  const [trusted, timer] = [useRef(""), useRef(0)];
  const suggested = suggestionsIn(typed, link, known).join(" and ");

  const beforeSigning = async (): Promise<void> => {
    if (suggested === "" || trusted.current === suggested) return;
    const isTrusted = await new Promise<boolean>((resolve) => setAnswer(() => resolve));
    setAnswer(undefined);
    if (!isTrusted) throw new UserError("Nothing was signed.", "Check the link against what the team publishes.");
    trusted.current = suggested;
  };
  const onProgress = (done: number, total: number): void => {
    setProgress(done < total ? done / total : undefined);
    // A search that finds its answer early never reaches its end.
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => setProgress(undefined), PROGRESS_MS);
  };
  const open = async (wallet?: Wallet, snapshot?: Uint8Array): Promise<void> => {
    const onNotice = (text: string): void => setNotice(text);
    setNotice(undefined);
    setSite(await openSite({ ...parseSettings(typed), wallet, snapshot, beforeSigning, onProgress, onNotice }));
    // What a link said must not pass for the user's own choice after a reload.
    if (suggested === "") keptSettings.write(typed);
  };

  useEffect(keepFocus, []);
  useEffect(() => {
    if (site === undefined) return;
    const provider = site.wallet?.provider;
    const follow = (now: string[] | string): void => {
      // Wallets also send these when they connect, with nothing changed.
      if (Array.isArray(now) ? startsWith(now, site.accounts[0]) : BigInt(now) === site.hub.deployment.chainId) return;
      if (!Array.isArray(now)) {
        setSite(undefined);
        return setNotice(`Your wallet has moved to chain ${BigInt(now)}. Open the application again.`);
      }
      const accounts = now.slice(0, 1).map(getAddress);
      setSite({ ...site, accounts });
      setNotice(
        accounts.length > 0
          ? `Your wallet has changed its account, so the page now signs with ${accounts[0]}.`
          : "Your wallet is locked or disconnected, so the page cannot sign.",
      );
    };
    // With an RPC address nothing is read from the wallet, and its network is checked at each signature.
    const events = typed.rpc.trim() ? (["accountsChanged"] as const) : (["accountsChanged", "chainChanged"] as const);
    for (const event of events) provider?.on?.(event, follow);
    return () => events.forEach((event) => provider?.removeListener?.(event, follow));
  }, [site]);

  const banners = (
    <>
      {suggested && (
        <p class="note warn">
          <strong>The link that you followed suggests {suggested}.</strong> Anyone can make such a link. Compare it with
          what the application's team publishes. The page asks again before you sign anything.
        </p>
      )}
      <div role="status">{notice && <p class="note">{notice}</p>}</div>
    </>
  );
  return (
    <>
      {site ? (
        <Opened {...{ site, preset }} onLeave={() => setSite(undefined)} onSnapshot={(file) => open(site.wallet, file)}>
          {banners}
        </Opened>
      ) : (
        <main class="start">
          <div class="narrow">{banners}</div>
          <OpenForm {...{ preset, typed }} onChange={setTyped} onOpen={open} />
        </main>
      )}
      <footer>
        {progress !== undefined && (
          <label class="progress">
            Reading the chain's logs: {Math.floor(100 * progress)}% <progress value={progress} />
          </label>
        )}
        <p>processor-endpoint has had no external audit.</p>
      </footer>
      {answer && (
        <Dialog title="Do you trust this link?" onClose={() => answer(false)}>
          <p>It suggests {suggested}. The page cannot tell who is behind that.</p>
          <p class="note warn">A false endpoint can take all that you deposit or approve.</p>
          <div class="buttons end">
            <button type="button" onClick={() => answer(false)}>
              No, sign nothing
            </button>
            <button type="button" class="primary" onClick={() => answer(true)}>
              I have checked it
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}

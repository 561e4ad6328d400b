/** When what has the focus is removed, the nearest thing around it takes the focus. It returns a way to stop. */
export function keepFocus(): () => void {
  let path: HTMLElement[] = [];
  const note = (event: Event): void => {
    const around = event.composedPath().filter((each) => each instanceof HTMLElement);
    // A dialog gives the focus back to what opened it.
    if (!around.some((each) => each instanceof HTMLDialogElement)) path = around;
  };
  const observer = new MutationObserver(() => {
    if (path.at(0)?.isConnected !== false || document.activeElement !== document.body) return;
    const nearest = path.find((each) => each.isConnected);
    if (nearest === undefined || document.querySelector("dialog[open]")) return;
    nearest.tabIndex = -1;
    nearest.addEventListener("blur", () => nearest.removeAttribute("tabindex"), { once: true });
    nearest.focus({ preventScroll: true });
  });
  addEventListener("focusin", note);
  observer.observe(document.body, { childList: true, subtree: true });
  return () => (observer.disconnect(), removeEventListener("focusin", note));
}

// What the views share: reading again and again, a form and a table.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";

/** The pauses between looks. One at the chain takes many calls. */
export const [SERVICE_MS, CHAIN_MS] = [1_000, 3_000];

/** The library's errors have a remedy, and viem's a short message. */
export function causeOf(error: unknown): string {
  const { shortMessage, message = String(error), remedy = "" } = error as Partial<Record<string, string>>;
  return `${shortMessage ?? message} ${remedy}`.trim();
}

/** Reads again and again, for as long as the view is shown. After a failure it keeps the last value. */
export function useLive<T>(read: () => Promise<T>, pauseMs = SERVICE_MS): { value?: T; problem?: string } {
  const [state, setState] = useState<{ value?: T; problem?: string }>({});
  useEffect(() => {
    let isShown = true;
    const look = (): void => {
      if (!isShown) return;
      void read()
        .then((value) => setState({ value }))
        .catch((error: unknown) => setState(({ value }) => ({ value, problem: causeOf(error) })))
        .then(() => setTimeout(look, pauseMs));
    };
    look();
    return () => (isShown = false);
  }, []);
  return state;
}

export const Alert = ({ text }: { text?: string }): VNode | null => (text ? <p role="alert">{text}</p> : null);

export const Section = ({ title, children }: { title: string; children: ComponentChildren }): VNode => (
  <section aria-label={title}>
    <h2>{title}</h2>
    {children}
  </section>
);

/** `onSubmit` gets each field's text by its name. What it throws is shown below the fields. */
export function Form(props: {
  onSubmit: (fields: Record<string, string>) => void;
  children: ComponentChildren;
}): VNode {
  const [problem, setProblem] = useState<string>();
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    try {
      const fields = new FormData(event.target as HTMLFormElement);
      props.onSubmit(Object.fromEntries(fields) as Record<string, string>);
      setProblem(undefined);
    } catch (error) {
      setProblem(causeOf(error));
    }
  };
  return (
    <form onSubmit={submit}>
      {props.children}
      <Alert text={problem} />
    </form>
  );
}

export const Amount = ({ name, label }: { name: string; label: string }): VNode => (
  <label>
    {label}
    <input name={name} inputMode="decimal" autoComplete="off" required />
  </label>
);

export const Choice = ({ name, label, options }: { name: string; label: string; options: string[][] }): VNode => (
  <label>
    {label}
    <select name={name}>
      {options.map(([value, text]) => (
        <option value={value}>{text}</option>
      ))}
    </select>
  </label>
);

export function Table({ name, head, rows }: { name: string; head: string[]; rows?: ComponentChildren[][] }): VNode {
  if (!rows?.length) return <p class="quiet">{rows ? `No ${name.toLowerCase()}.` : "Reading…"}</p>;
  return (
    <table aria-label={name}>
      <thead>
        <tr>
          {head.map((title) => (
            <th>{title}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {cells.map((cell) => (
              <td>{cell}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

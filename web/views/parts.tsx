import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { spanOf, timeOf } from "../model/format";
import type { Problem } from "../model/problems";
import { type Loaded, isStale, useAttempt } from "./hooks";

type Children = { children?: ComponentChildren };

export function Card({ title, children }: { title: string } & Children): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <h2 id={id}>{title}</h2>
      {children}
    </section>
  );
}

export function Trouble({ problem }: { problem?: Problem }): VNode | null {
  const fixing = useAttempt();
  if (problem === undefined) return null;
  const { cause, items, remedy, fix } = problem;
  const advice = [remedy, fixing.problem?.cause, fixing.problem?.remedy].join(" ").trim();
  return (
    <div class="note bad" role="alert">
      <p>
        <strong>{cause}</strong> {!items && advice}
      </p>
      {items && (
        <>
          <ul>
            {items.map((item) => (
              <li>{item}</li>
            ))}
          </ul>
          <p>{advice}</p>
        </>
      )}
      {fix && (
        <button type="button" onClick={fixing.on(fix.run)}>
          {fix.label}
        </button>
      )}
    </div>
  );
}

/** What was read, or why it was not. */
export function Shown<T>({ of, children }: { of: Loaded<T>; children: (value: T) => ComponentChildren }): VNode {
  if (of.problem) return <Trouble problem={of.problem} />;
  return "value" in of ? <>{children(of.value as T)}</> : <p class="quiet waiting">Reading the chain…</p>;
}

/** The time of figures that are read at every tick. */
export function AsOf({ of }: { of: Loaded<unknown> }): VNode | null {
  if (of.at === undefined) return null;
  if (!isStale(of)) return <small>As of {timeOf(of.at)}.</small>;
  return (
    <p class="note warn">
      <strong>This is stale.</strong> It is from {timeOf(of.at)}, and nothing newer has come from the node for{" "}
      {spanOf(Math.floor((Date.now() - of.at) / 1000))}.
    </p>
  );
}

interface FieldProps {
  label: string;
  hint?: string;
  /** What is wrong with the value. It stands in place of the hint. */
  fault?: string;
  value: string;
  onChange: (value: string) => void;
  /** With these it is a list to pick from. */
  options?: [value: string, label: string][];
  type?: "text" | "password" | "date";
}

export function Field({ label, hint, fault, value, onChange, options, type = "text" }: FieldProps): VNode {
  const id = useId();
  const shared = {
    ...{ id, value, "aria-describedby": (fault ?? hint) && `${id}-hint`, "aria-invalid": fault ? true : undefined },
    onInput: ({ currentTarget }: Event) => onChange((currentTarget as HTMLInputElement).value),
  };
  const plain: object = { type, autocomplete: "off", autocapitalize: "off", spellcheck: false };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {options ? (
        <select {...shared}>
          {options.map(([each, name]) => (
            <option value={each}>{name}</option>
          ))}
        </select>
      ) : (
        <input {...shared} {...plain} />
      )}
      {(fault ?? hint) && (
        <small id={`${id}-hint`} key={Boolean(fault)} role={fault ? "alert" : undefined}>
          {fault ?? hint}
        </small>
      )}
    </div>
  );
}

interface ChoiceProps<T> {
  label: string;
  value: T;
  options: [value: T, label: ComponentChildren][];
  onChange: (value: T) => void;
}

export function Choice<T>({ label, value, options, onChange }: ChoiceProps<T>): VNode {
  const name = useId();
  return (
    <fieldset class="choice">
      <legend>{label}</legend>
      {options.map(([each, text]) => (
        <label>
          <input type="radio" name={name} checked={each === value} onChange={() => onChange(each)} />
          {text}
        </label>
      ))}
    </fieldset>
  );
}

export function Facts({ rows }: { rows: [name: string, value: ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {rows.map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{typeof value === "string" && /^0x\w+$/.test(value) ? <code>{value}</code> : value}</dd>
        </div>
      ))}
    </dl>
  );
}

const AT_ONCE = 100;

/** A list in a box that scrolls. It draws only so many items at a time, however long it is. */
export function LongList<T>(props: { label: string; items: T[]; children: (item: T, index: number) => VNode }): VNode {
  const { label, items, children } = props;
  const [from, setFrom] = useState(0);
  const shown = items.slice(from, from + AT_ONCE);
  const range = (start: number): string => `${start + 1} to ${Math.min(start + AT_ONCE, items.length)}`;
  const starts = Array.from({ length: Math.ceil(items.length / AT_ONCE) }, (_, page) => page * AT_ONCE);
  return (
    <div class="stack">
      <ul key={from} class="list long" aria-label={label} tabIndex={0}>
        {shown.map((item, index) => (
          <li class="payment">{children(item, from + index)}</li>
        ))}
      </ul>
      {starts.length > 1 && (
        <Field
          label="Payments shown"
          value={String(from)}
          options={starts.map((start) => [String(start), `${range(start)} of ${items.length}`])}
          onChange={(start) => setFrom(Number(start))}
        />
      )}
    </div>
  );
}

/** Somebody else's words, which can neither pass for the page's nor turn its text around. */
export function Memo({ text }: { text?: string }): VNode | null {
  if (text === undefined) return null;
  return (
    <small class="memo">
      Memo: <bdi>{text}</bdi>
    </small>
  );
}

export function Tag({ tone, children }: { tone?: "good" | "warn" | "bad" } & Children): VNode {
  return <span class={`tag ${tone ?? ""}`}>{children}</span>;
}

const TONES: Record<string, "good" | "warn" | "bad" | undefined> = {
  completed: "good",
  queued: "warn",
  failed: "bad",
  parked: "bad",
  refused: "bad",
};

/** Of a request or a message. */
export const StateTag = ({ state }: { state: string }): VNode => <Tag tone={TONES[state]}>{state}</Tag>;

/** Escape closes it too, and the focus goes back to where it was. */
export function Dialog({ title, onClose, children }: { title: string; onClose: () => void } & Children): VNode {
  const [element, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} aria-labelledby={id} onClose={onClose}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}

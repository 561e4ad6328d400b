import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { TokenInfo } from "../../src/client";
import { show } from "../../src/input/amounts";
import type { DecimalMark, PaymentFile } from "../../src/input/payment-file";
import { counted, printable } from "../../src/input/text";
import type { Listing } from "../model/job";
import { type ChosenFile, loadFile, readFile } from "../model/payment-file";
import { type Loaded, useAttempt, usePage, useRead } from "./hooks";
import { Choice, LongList, Memo, Tag, Trouble } from "./parts";

interface FileState {
  chosen?: ChosenFile;
  choose: (file?: ChosenFile) => void;
  read: Loaded<(PaymentFile & { token: TokenInfo }) | undefined>;
}

/** The file stays in memory, and is read again for another token. */
export function usePaymentFile(tokenAddress: string): FileState {
  const { hub } = usePage().session;
  const [chosen, choose] = useState<ChosenFile>();
  const parse = async (): Promise<FileState["read"]["value"]> => {
    const token = chosen && (await hub.tokens.info(tokenAddress));
    return token && { ...readFile(chosen, token), token };
  };
  return { chosen, choose, read: useRead(parse, [chosen, tokenAddress], 0) };
}

export function FileChoice({ chosen, choose, read: { value, problem } }: FileState): VNode {
  const [picker, loading] = [useRef<HTMLInputElement>(null), useAttempt()];
  const load = async (): Promise<void> => {
    const input = picker.current as HTMLInputElement;
    const file = input.files?.item(0);
    // Or the browser would not tell when the same file is chosen again, once it is mended.
    input.value = "";
    if (!file) return;
    choose(undefined);
    choose(await loadFile(file));
  };
  return (
    <>
      <div class="field">
        <div class="buttons">
          <button type="button" onClick={() => picker.current?.click()}>
            Choose a file…
          </button>
          <span>{chosen?.name}</span>
        </div>
        <input ref={picker} type="file" hidden onChange={loading.on(load)} />
        <small>A sheet saved as CSV, with an address, an amount and any memo in each row.</small>
      </div>
      <div role="status">
        {value && (
          <p class="note">
            It has {counted(value.payments.length, "payment")}, {show({ ...value, amount: value.total })} in all.
          </p>
        )}
      </div>
      <Trouble problem={loading.problem ?? problem} />
      {chosen && (chosen.decimalMark || problem?.code === "decimalMarkNeeded") && (
        <Choice<DecimalMark | undefined>
          label="Decimal mark"
          value={chosen.decimalMark}
          options={[
            [".", "A point, as in 1,234.50"],
            [",", "A comma, as in 1.234,50"],
          ]}
          onChange={(decimalMark) => choose({ ...chosen, decimalMark })}
        />
      )}
    </>
  );
}

export function FileRows({ payments, token, paid, queued }: Listing): VNode {
  return (
    <LongList label="Rows of the file" items={payments}>
      {({ row, to, amount, memo }, index) => (
        <div class="line">
          <span>
            Row {row}{" "}
            {index < paid ? <Tag tone="good">paid</Tag> : index < paid + queued && <Tag tone="warn">queued</Tag>}
          </span>
          <strong class="figure">{show({ token, amount })}</strong>
          <small>
            <code>{to}</code>
          </small>
          <Memo text={memo && printable(memo)} />
        </div>
      )}
    </LongList>
  );
}

// What people call a payment file's columns and its total. Words are in lower case, and have no accents.

const setOf = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/));

const ADDRESS = setOf(`address addresses addr wallet wallets recipient recipients to payee account receiver beneficiary
  destination adresse empfanger konto destinataire beneficiaire direccion destinatario indirizzo endereco`);
const AMOUNT = setOf(`amount amounts amt value pay payment payout salary wage wages net total sum quantity qty tokens
  betrag gehalt lohn netto summe montant salaire importe monto cantidad salario importo valor`);
const MEMO = setOf(`memo memos note notes description reference ref comment comments message purpose remark remarks
  verwendungszweck notiz beschreibung referenz kommentar bemerkung libelle concepto descripcion nota causale`);
const TOKEN = setOf("token currency asset symbol coin ticker wahrung devise moneda");
const TOTAL = setOf("total totals sum summe gesamt gesamtsumme gesamtbetrag insgesamt totale totaal somme suma");

/** These leave the meaning of a name as it is: "Amount to send", "Payment reference". */
const FILLER =
  setOf(`to in of the for be send due owed payable payment transfer token monthly weekly grand text optional
  required`);
/** With one of these, an address is not the payee's. */
const NOT_PAYEE = setOf("from sender payer source token contract asset old previous former refund");
/** With one of these, a number is not what is to be paid. */
const NOT_AMOUNT = setOf("gross brutto tax fee fees deductions rate method status type ytd %");
/** Nor with one of these, and it is not even money. */
const COUNT = setOf("hours days id no nr number phone");
/** "Pay period" is a time, and "Pay this period" may be the amount. */
const TIME = setOf("date period year");
/** A column under one of these may mean that a row is not to be paid, or not here. */
const CONDITION = setOf("status paid approved hold skip network chain");

export const CURRENCIES = setOf(`usd eur gbp chf jpy cny inr cad aud nzd brl mxn sek nok dkk pln czk zar sgd hkd krw aed
  dollars euro euros cents eth weth wei gwei btc wbtc sats usdc usdt eurc dai`);

/** "netPay (€)" gives net, pay and €. What is too long to be a name gives none. */
function wordsIn(name: string): string[] {
  if (name.length > 80) return [];
  const plain = name.normalize("NFKD").replace(/\p{M}/gu, "");
  const spaced = plain.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2");
  return spaced.toLowerCase().match(/\p{L}+|\p{N}+|[\p{Sc}%]/gu) ?? [];
}

const hasAny = (words: string[], set: ReadonlySet<string>): boolean => words.some((word) => set.has(word));

const saysOnly = (words: string[], set: ReadonlySet<string>, ...also: string[]): boolean =>
  hasAny(words, set) && words.every((word) => set.has(word) || FILLER.has(word) || also.includes(word));

/** What a column may hold, going by its name alone. */
export interface Meaning {
  address: boolean;
  /** It says amount and nothing else. */
  amount: boolean;
  /** It says amount, perhaps with words that are not known: "Adjusted salary". */
  maybeAmount: boolean;
  memo: boolean;
  token: boolean;
  /** Its numbers are plainly not money. */
  counts: boolean;
  /** Its owner should hear of it, if it is ignored. */
  matters: boolean;
}

export function meaningOf(name: string, symbol: string): Meaning {
  const words = wordsIn(name);
  // The token's own symbol says amount: "USDC", "Net (USDC)".
  const priced = [symbol, symbol.toLowerCase()]
    .map((form) => ` ${wordsIn(form).join(" ")} `)
    .reduce((text, own) => (own.trim() === "" ? text : text.replace(own, " amount ")), ` ${words.join(" ")} `)
    .trim()
    .split(" ");
  const isOther = [NOT_AMOUNT, COUNT, CURRENCIES].some((set) => hasAny(priced, set)) || /\p{Sc}/u.test(priced.join());
  const isTime = hasAny(words, TIME) && words.length <= 2;
  return {
    address: hasAny(words, ADDRESS) && !hasAny(words, NOT_PAYEE),
    amount: saysOnly(priced, AMOUNT),
    maybeAmount: hasAny(priced, AMOUNT) && !isOther && !isTime && !hasAny(words, MEMO),
    memo: saysOnly(words, MEMO),
    token: saysOnly(words, TOKEN, "address", "contract", "name", "code"),
    counts: name === "#" || hasAny(words, COUNT) || (hasAny(words, TIME) && !hasAny(priced, AMOUNT)),
    matters: [MEMO, TOKEN, CONDITION].some((set) => hasAny(words, set)),
  };
}

/** A currency other than the token, if a cell names one. */
export const otherCurrencyIn = (cell: string, symbol: string): string | undefined =>
  wordsIn(cell).find(
    (word) => (CURRENCIES.has(word) || /\p{Sc}/u.test(word)) && !wordsIn(symbol.toLowerCase()).includes(word),
  );

/** "Total", "Grand total:", "Total (12 payments)". */
export function saysTotal(cell: string, symbol: string): boolean {
  const words = wordsIn(cell).filter((word) => !/^\d+$/.test(word));
  return saysOnly(words, TOTAL, ...AMOUNT, ...wordsIn(symbol), "payments", "payroll", "rows", "general");
}

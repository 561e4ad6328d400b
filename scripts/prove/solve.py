"""Answers one of halmos's queries with Yices, after proving what it can from small parts of it.

A query has a variable for each condition that a property needs. Yices is slow on them all at once, since it works
through the books' arithmetic even for a condition on the queue. So each is first tried with only the assertions about
the storage that it reads. Leaving assertions out can only make a proof fail, and the answer is that of the whole query.

Yices finds false counterexamples to two of the properties, so where it finds one, the slower Bitwuzla decides.
"""

import re
import subprocess
import sys
from collections import defaultdict

import bitwuzla

YICES = "yices-smt2"


def stores_in(assertion: str) -> frozenset[str]:
    return frozenset(re.findall(r"storage_[^_]+_\d+|\bbalance_", assertion))


def ask(parts: list[str], *flags: str) -> str:
    return subprocess.run([YICES, *flags], input="".join(parts), capture_output=True, text=True).stdout.strip()


with open(sys.argv[1]) as file:
    query, _ = file.read().split("(check-sat)")
declarations, *assertions = re.split(r"(?=\(assert\b)", query)

needs = defaultdict(set)
for assertion in assertions:
    names = set(re.findall(r"halmos_need_\w+", assertion))
    if len(names) == 1 and "halmos_broken_" not in assertion:
        needs[stores_in(assertion)] |= names

# The axioms that hashes do not collide are costly too, and seldom needed.
candidates = [(text, stores_in(text)) for text in assertions if "f_inv_sha3" not in text]


def follows(lemma: str, stores: frozenset[str]) -> bool:
    # What was written there may have been read from other storage.
    sources = stores.union(*(read for text, read in candidates if any(f"(store {name}" in text for name in stores)))
    part = [text for text, read in candidates if read <= sources]
    return ask([declarations, *part, f"(assert (not {lemma}))(check-sat)"], "--timeout=20") == "unsat"


lemmas = []
for stores, names in needs.items():
    lemma = "(and true " + " ".join(f"(= {name} #b1)" for name in sorted(names)) + ")"
    # Another condition's storage may hold the reason, as the queue's does for an amount's limit.
    wider = sorted((other for other in needs if other > stores), key=len, reverse=True)
    if any(follows(lemma, each) for each in [stores, *wider[:1]]):
        lemmas.append(f"(assert {lemma})")

whole = [declarations, *lemmas, *assertions, "(check-sat)"]
if ask(whole) == "unsat":
    print("unsat")
else:
    options = bitwuzla.Options()
    options.set(bitwuzla.Option.PRODUCE_MODELS, True)
    bitwuzla.Parser(bitwuzla.TermManager(), options).parse("".join([*whole, "(get-model)"]), False, False)

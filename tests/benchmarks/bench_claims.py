"""The time for one claim in a running process, beside SymPy's `simplify`, and how many each decides.

Usage: bench_claims.py [CLAIMS.jsonl]. Each line of the file has "declare" (a list), "claim" and "expect"
("true", "false" or "ill-formed"). Without a file, the claims are those of the library.
"""

import json
import signal
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

import sympy

from deriv import identities
from deriv.bridge import Bridge
from deriv.judge.decide import decide
from deriv.numeric.problem import SIGNS
from deriv.page.walk import walk
from deriv.reading.files import read_text
from deriv.terms.sizes import SCALAR

PATIENCE = 2  # seconds for SymPy on one claim
RIGHT = {"true": "proved", "false": "refuted", "ill-formed": "ill-formed"}


class TooSlow(BaseException):
    """No Exception, since SymPy catches those and goes on."""


class Case(NamedTuple):
    claim: object  # None if its shapes do not fit
    is_true: bool
    is_decided: bool
    deciding: float  # seconds from the terms to the verdict
    in_all: float  # from the text, and with the search for a fix


def from_file(path):
    for case in map(json.loads, Path(path).read_text().splitlines()):
        text = "".join(f"% deriv: {line}\n" for line in case["declare"]) + rf"\[ {case['claim']} \]"
        steps, seconds, decided = walked(text)
        is_decided = {step.verdict for step in steps} == {RIGHT[case["expect"]]}
        claim, _, deciding = decided[0] if decided else (None, None, seconds)
        yield Case(claim, case["expect"] == "true", is_decided, deciding, seconds)


def from_library():
    for name in identities.NAMES:
        steps, seconds, decided = walked(identities.text(name))
        for claim, decision, deciding in decided:
            yield Case(claim, True, decision.verdict == "proved", deciding, seconds / len(steps))


def walked(text):
    """The steps of a page, its seconds, and each claim with its decision and seconds."""
    decided = []

    def timed(claim, effort):
        started = time.process_time()
        decision = decide(claim, effort)
        decided.append((claim, decision, time.process_time() - started))
        return decision

    started = time.process_time()
    steps = walk(read_text(text, kind="tex"), decide=timed).steps
    return steps, time.process_time() - started, decided


def predicates(facts, bridge):
    """The facts that SymPy has a predicate for."""
    for kind, (term, *_) in facts:
        name = SIGNS.get(kind, kind) if term.shape == SCALAR else kind
        if predicate := getattr(sympy.Q, name.replace(" ", "_"), None):
            yield predicate(bridge.to_sympy(term))


def simplified_to_zero(claim):
    """Seconds, and whether SymPy finds the sides equal. It cannot show that they differ."""
    bridge = Bridge()
    lhs, rhs = bridge.to_sympy(claim.lhs), bridge.to_sympy(claim.rhs)
    known = sympy.And(*predicates(claim.facts, bridge))
    started = time.process_time()
    signal.alarm(PATIENCE)
    try:
        gap = sympy.simplify(sympy.refine((lhs - rhs).doit().expand(), known))
        equal = gap == 0 or getattr(gap, "is_ZeroMatrix", False) or getattr(gap, "is_zero_matrix", False)
    except (Exception, TooSlow):
        equal = False
    signal.alarm(0)
    return time.process_time() - started, bool(equal)


def give_up(*_):
    raise TooSlow


def row(name, seconds, outcome):
    print(f"{name:<34}median {1000 * statistics.median(seconds):6.1f} ms   {outcome}")


def main():
    signal.signal(signal.SIGALRM, give_up)
    cases = list(from_file(sys.argv[1]) if sys.argv[1:] else from_library())
    decided = f"decides {sum(case.is_decided for case in cases)} of {len(cases)}"
    row("deriv, from terms (target 10 ms)", [case.deciding for case in cases], decided)
    row("deriv, from text, with fixes", [case.in_all for case in cases], decided)
    equations = [case for case in cases if case.claim and case.claim.relation == "="]
    seconds, upheld = zip(*(simplified_to_zero(case.claim) for case in equations), strict=True)
    truths = [case.is_true for case, is_upheld in zip(equations, upheld, strict=True) if is_upheld]
    outcome = f"decides {truths.count(True)} of {len(cases)}, and upholds {truths.count(False)} false ones"
    row("sympy.simplify, from expressions", seconds, outcome)


if __name__ == "__main__":
    main()

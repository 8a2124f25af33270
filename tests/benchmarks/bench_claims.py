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

import sympy

import identities
from deriv.bridge import Bridge
from deriv.judge.decide import decide
from deriv.page.entries import Checked
from deriv.page.walk import walk
from deriv.reading.files import read_text

PATIENCE = 2  # seconds for SymPy on one claim
RIGHT = {"true": "proved", "false": "refuted", "ill-formed": "ill-formed"}


class TooSlow(BaseException):
    """No Exception, since SymPy catches those and goes on."""


def from_file(path):
    """Seconds from the text to its verdict, whether that is right, the claim, and whether it is true."""
    for case in map(json.loads, Path(path).read_text().splitlines()):
        text = "".join(f"% deriv: {line}\n" for line in case["declare"]) + rf"\[ {case['claim']} \]"
        started = time.process_time()
        page = walk(read_text(text, kind="tex"))
        seconds = time.process_time() - started
        claims = [entry.claim for entry in page.entries if isinstance(entry, Checked)]
        right = {step.verdict for step in page.steps} == {RIGHT[case["expect"]]}
        yield seconds, right, claims[-1] if claims else None, case["expect"] == "true"


def from_library():
    results = []

    def timed(claim, effort):
        started = time.process_time()
        decision = decide(claim, effort)
        results.append((time.process_time() - started, decision.verdict == "proved", claim, True))
        return decision

    for name in identities.NAMES:
        walk(read_text(identities.text(name), kind="tex"), decide=timed)
    return results


def simplified_to_zero(claim):
    """Seconds, and whether SymPy finds the sides equal. It cannot show that they differ."""
    bridge = Bridge()
    lhs, rhs, assumptions = (
        bridge.to_sympy(claim.lhs),
        bridge.to_sympy(claim.rhs),
        bridge.assumptions(claim.facts),
    )
    known = sympy.And(*(part for part in assumptions if not isinstance(part, sympy.Eq)))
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


def main():
    signal.signal(signal.SIGALRM, give_up)
    ours = list(from_file(sys.argv[1]) if sys.argv[1:] else from_library())
    equations = [(claim, true) for _, _, claim, true in ours if claim and claim.relation == "="]
    theirs = [(*simplified_to_zero(claim), true) for claim, true in equations]
    for name, seconds, decided, wrong in (
        ("deriv", [r[0] for r in ours], sum(r[1] for r in ours), ""),
        (
            "sympy.simplify",
            [r[0] for r in theirs],
            sum(equal and true for _, equal, true in theirs),
            f", and upholds {sum(equal and not true for _, equal, true in theirs)} false ones",
        ),
    ):
        median = 1000 * statistics.median(seconds)
        print(f"{name:<16}median {median:6.1f} ms, decides {decided} of {len(ours)}{wrong}")
    print("target for deriv: a median of 10 ms")


if __name__ == "__main__":
    main()

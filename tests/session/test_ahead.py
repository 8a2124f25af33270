import time

from deriv.page.walk import walk
from deriv.reading.files import read_text
from deriv.session import memo
from deriv.session.ahead import deciding_ahead
from deriv.session.checker import Checker

PAGE = read_text(
    "% deriv: matrix A, B: n x n\n$A B + A B = 2 A B = 2 B A = B A + B A$ $(A B)^T = B^T A^T$", kind="tex"
)


def test_what_helpers_decide_is_what_the_walk_asks_for():
    known, deadline = {}, time.monotonic() + 60
    with deciding_ahead(PAGE, (), 2, known) as collect:
        while len(known) < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
            collect()
    assert sorted(decision.verdict for decision in known.values()) == [
        "proved",
        "proved",
        "proved",
        "refuted",
    ]
    helped = walk(PAGE, decide=memo.Memo(known, False).decide)
    assert helped.steps == walk(PAGE).steps
    assert all(entry.decision in known.values() for entry in helped.entries if hasattr(entry, "decision"))


def test_helpers_do_not_change_the_report():
    assert Checker(helpers=2).check_document(PAGE) == Checker().check_document(PAGE)

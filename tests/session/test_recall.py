"""After any edit, reusing findings must give exactly what a fresh check gives."""

import re

import pytest

from deriv.reading.files import read_text
from deriv.session.checker import Checker
from deriv.session.rechecker import Rechecker

PAGE = r"""
% deriv: matrix A, B: n x n, symmetric
% deriv: let C = A B
$C^T = B A$ and $(A + B)^2 = A^2 + 2 A B + B^2$.

\section{An update}
Let $H \in \mathbb{R}^{m \times k}$. The matrices $P$ and $R$ are symmetric, and $S = H P H^T + R$.
\begin{align}
K &= P H^T S^{-1} \\
K S K^T &= P H^T K^T \\
  &= K H P \\
  &= K H P H^T
\end{align}
Suppose that $U V = V U$. Then $(U + V) (U - V) = U^2 - V^2$.
"""
EDITS = [
    (", symmetric", ""),
    ("C = A B", "C = B A"),
    ("are symmetric", "are given"),
    ("H^T + R", "H^T - R"),
    ("S^{-1}", "S"),
    ("Suppose that", "Clearly"),
    ("V U$.", "I$."),
    (r"m \times k", r"m \times m"),
    ("$C^T", "Words that move every later place.\n\n$C^T"),
    ("&= K H P H^T", "&=   K H  P H^T"),
]


def test_every_edit_gives_the_report_of_a_fresh_check():
    watching, reports = Rechecker(), set()
    for old, new in [("", ""), *EDITS]:
        assert old in PAGE
        document = read_text(PAGE.replace(old, new), kind="tex")
        fresh = Checker().check_document(document)
        assert watching.check_document(document) == fresh
        reports.add(repr(fresh))
        watching.check_document(read_text(PAGE, kind="tex"))
    assert len(reports) == len(EDITS) + 1  # each edit matters


@pytest.mark.parametrize(("added", "searches"), [("", 0), ("$A + A = 2 A$", 1), ("$Z^T Y = (Y^T Z)^T$", 1)])
def test_only_a_new_step_is_searched(added, searches):
    watching = Rechecker()
    watching.check_document(read_text(PAGE, kind="tex"))
    watching.check_document(read_text(re.sub(r"\n$", lambda _: added, PAGE), kind="tex"))
    assert watching.memory.recalls["<text>"].searches == searches

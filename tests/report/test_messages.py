import re
from xml.etree import ElementTree

import pytest

from deriv.report.messages import Messages

CALLS = [(r"\bx", r"\mathbf{x}"), (r"\mat{A}", r"\mathbf{A}"), (r"\twice", "a"), (r"\twice", "b")]


def outlined(markup):
    """The text that a reader sees, with $ round what is typeset and backquotes round source."""
    page = ElementTree.fromstring(f"<p>{markup}</p>")
    marks = {"math": "$", "code": "`"}
    parts = (marks[e.tag] + "".join(e.itertext()) + marks[e.tag] + (e.tail or "") for e in page)
    return (page.text or "") + "".join(parts)


@pytest.mark.parametrize(
    ("message", "seen"),
    [
        (
            r"inferred: a is a scalar, \mu is n x 1 and random",
            "inferred: $a$ is a scalar, $μ$ is $n×1$ and random",
        ),
        ("n + m x 1 cannot multiply 2 x n", "$n+m×1$ cannot multiply $2×n$"),
        ("it holds if z = H x + v and ab = ba", "it holds if $z=Hx+v$ and $ab=ba$"),
        (r"the sign of `\mat{A}\bx` is wrong", "the sign of $𝐀𝐱$ is wrong"),
        (r"\operatorname{Cov}(x, y) is as on line 31", "$Cov(x,y)$ is as on line 31"),
        (r"\bxy and \twice are uncorrelated", r"`\bxy` and `\twice` are uncorrelated"),
        (r"these are undefined: \bx, \T", r"these are undefined: `\bx, \T`"),
        ("it states a hypothesis (or two)", "it states a hypothesis (or two)"),
    ],
)
def test_formulas_are_typeset_and_words_are_not(message, seen):
    assert outlined(Messages(CALLS).typeset(message)) == seen


@pytest.mark.parametrize("form", ["{}", "`{}`", r"\text{{{}}} is wrong", r"`\nosuch {}`", r"\evil"])
def test_markup_stays_text(form):
    attack = '<img src=x onerror="run()"> <script>run()</script>'
    markup = Messages([(r"\evil", rf"\text{{{attack}}}")]).typeset(form.format(attack))
    assert "script" in outlined(markup)
    assert not re.search("<img|<script", markup)


def test_the_report_knows_the_macros_of_the_page(cli, write):
    macros = r"\newcommand{\mat}[1]{\mathbf{#1}}\newcommand{\Gain}{\mat{K}}"
    write(
        "n.tex",
        f"{macros}\n% deriv: matrix \\mat A, \\Gain: n x n\n" + r"$(\mat A+\Gain)^T=\mat A^T-\Gain^T$",
    )
    report = cli("check", "--format", "html", "n.tex").out
    rows = {
        label: outlined(cell) for label, cell in re.findall("<dt>(fix|to paste)</dt><dd>(.*?)</dd>", report)
    }
    assert rows == {"fix": "$𝐀T+𝐊T$ makes this step true", "to paste": r"`\mat A^T + \Gain^T`"}
    assert [outlined(v)[:3] for v in re.findall('"value">(.*?)</span>', report)] == ["$𝐀$", "$𝐊$"]
    assert outlined(re.search('"reason">(.*?)</span>', report)[1]) == "the sign of $𝐊T$ is wrong"


def test_a_fix_keeps_markdown_escapes_and_is_typeset_without_them(cli, write):
    write("n.md", r"$$(\mathbf{A}\_1 + x^\*) B\_1 = \mathbf{A}\_1 B\_1 - x^\* B\_1$$")
    report = cli("check", "--format", "html", "n.md").out
    rows = dict(re.findall("<dt>(fix|to paste)</dt><dd>(.*?)</dd>", report))
    assert outlined(rows["to paste"]) == r"`\mathbf{A}\_1 B\_1 + x^\* B\_1`"
    assert rows["fix"].count("<msub>") == 3
    assert "_" not in outlined(rows["fix"])

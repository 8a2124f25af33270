import pytest

from deriv.reading.document import Boundary, Declaration, Formula, Note, Prose
from deriv.reading.files import read_text


def items(text, kind):
    return [item for item in read_text(text, kind="tex").items if isinstance(item, kind)]


@pytest.mark.parametrize(
    ("text", "display"),
    [
        ("$a = b$", False),
        (r"\(a = b\)", False),
        (r"\ensuremath{a = b}", False),
        (r"\begin{math}a = b\end{math}", False),
        ("$$a = b$$", True),
        (r"\[a = b\]", True),
        (r"\begin{equation}\label{e} a = b \end{equation}", True),
        (r"\begin {equation*} a = b \end {equation*}", True),
        (r"\begin{gather} a = b \nonumber \end{gather}", True),
        (r"\begin{alignat}{2} a = b \end{alignat}", True),
        (r"\begin{IEEEeqnarray}{rCl} a = b \end{IEEEeqnarray}", True),
        (r"\begin{subequations}\begin{multline} a = b \tag{1}\end{multline}\end{subequations}", True),
        (r"{\displaystyle a = b}", True),
    ],
)
def test_math_containers(formulas, text, display):
    assert formulas(f"Before {text} after.") == ["a=b"]
    assert items(text, Formula)[0].display == display


@pytest.mark.parametrize(
    "hidden",
    [
        "% $x = y$\n",
        r"\verb|$x = y$|",
        r"\lstinline{$x = y$}",
        r"\url{a$b=c$d}",
        r"\begin{verbatim}$x = y$\end{verbatim}",
        r"\begin{lstlisting}[language=R] d$x = d$y \end{lstlisting}",
        r"\lstnewenvironment{R}{}{} \begin{R} d$x = d$y \end{R}",
        r"\begin{comment}\[x = y\]\end{comment}",
        r"\iffalse \ifx\a\b $x = y$ \fi $z = w$ \fi",
        r"\newcommand{\unused}{$x = y$}",
        r"\newcommand{\hide}[1]{} \hide{$x = y$}",
        r"It costs \$5, or \$6.",
    ],
)
def test_no_math_is_taken_from_what_is_not_typeset(formulas, hidden):
    assert formulas(f"{hidden} $a = b$") == ["a=b"]


def test_an_escaped_percent_starts_no_comment_but_one_after_a_line_break_does(formulas):
    assert formulas("5\\% of $a = b$ \\\\% $x = y$") == ["a=b"]


def test_a_comment_inside_math_hides_a_closer(formulas):
    assert formulas("\\[ a = % b \\] $\n c \\]") == ["a=c"]


def test_nothing_is_read_after_the_document(formulas):
    assert formulas(r"\begin{document}$a = b$\end{document} $x = y$") == ["a=b"]


def test_signs_keep_their_line_and_column(signs):
    text = "Let $x=1$.\n\\begin{align}\n\ta &= b \\\\\n  &= \\left( c \\right) = d\n\\end{align}"
    assert signs(read_text(text, kind="tex")) == [(1, 7), (3, 5), (4, 4), (4, 23)]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (r"\left( a \right)^T \bigl[ b \bigr]", "(a)^T[b]"),
        (r"\left< a, b \right>", r"\langlea,b\rangle"),
        (r"\dfrac{a}{b} \, c \! d", r"\frac{a}{b}cd"),
        (r"\textcolor{red}{a} + {\color{blue} b} + \boxed{c}", "a+b+c"),
        (r"a ={}& b \\[2mm] \phantom{=} c", r"a=&b\\c"),
        (r"\onslide<2->{a} \alert<+>{b} \only<1,3>{c} < d", "abc<d"),
        (r"\tikzmark{m} a = b \eqno(3)", "a=b"),
        (r"c {a + 1 \over {b \over 2}}", r"c{\frac{a+1}{{\frac{b}{2}}}}"),
        (r"\eqalign{a &= b \cr &= c}", r"\begin{aligned}a&=b\\&=c\end{aligned}"),
        (r"\qty(a) \mqty[a & b]", r"(a)\begin{bmatrix}a&b\end{bmatrix}"),
        (r"a \\ [b] c", r"a\\[b]c"),
        (r"a = b, \qquad c = d", r"a=b,\quadc=d"),
        (r"a \text{ if $b$ is}", r"a\text{if$b$is}"),
    ],
)
def test_looks_are_dropped(formulas, written, read):
    assert formulas(rf"\[ {written} \]") == [read]


@pytest.mark.parametrize(
    ("broken", "problem"),
    [
        ("$x = y and so on.\n\n", "`$` is never closed"),
        ("Take $x = y and then ", "`$` is never closed"),
        ("$x = \\frac{y$ ", "a `{` is never closed"),
        ("$x = y}$ ", "a `}` closes nothing"),
        ("\\[ x = y\n\n", "`\\[` is never closed"),
        ("\\begin{align} x = y\n\n", "`\\begin{align}` is never closed"),
        ("$$ x = y\n\nand then we see the rest\n\n", "`$$` is never closed"),
    ],
)
def test_something_left_open_spoils_one_formula(formulas, broken, problem):
    assert formulas(broken + "$a = b$\n\n$$c = d$$\n\\[ e = f \\]") == [f"!{problem}", "a=b", "c=d", "e=f"]


@pytest.mark.parametrize(
    "line", ["% deriv: matrix A: n x n", "%%Deriv :  matrix A:n x n ", "text %DERIV:matrix A: n x n"]
)
def test_declarations_may_be_typed_loosely(line):
    (declaration,) = items(line, Declaration)
    assert "".join(token.text for token in declaration.tokens) == "matrixA:nxn"


def test_a_declaration_inside_a_display_comes_before_it():
    text = "\\begin{align}\n% deriv: skip\na &= b\n\\end{align}"
    assert [type(item) for item in items(text, Declaration | Formula)] == [Declaration, Formula]


def test_prose_and_sections_are_kept_without_their_markup():
    text = r"\section{The \emph{gain}}\label{s} Here $P$ is \textbf{symmetric}~\cite{k}."
    assert [(b.level, b.title) for b in items(text, Boundary)] == [(2, "The gain")]
    assert [prose.text for prose in items(text, Prose)] == [" Here ", " is symmetric ."]


def test_verbatim_text_that_never_ends_is_noted():
    (note,) = items(r"\begin{verbatim} $a = b$", Note)
    assert "never closed" in note.text

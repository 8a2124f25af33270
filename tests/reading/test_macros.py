import pytest

from deriv.reading.document import Formula
from deriv.reading.files import read_text


@pytest.mark.parametrize(
    ("definition", "call", "meaning"),
    [
        (r"\newcommand{\tp}{^\top}", r"A\tp", r"A^\top"),
        (r"\newcommand*\ip[2]{#1^T #2}", r"\ip{a+b}c", "a+b^Tc"),
        (r"\newcommand{\pw}[2][2]{#2^{#1}}", r"\pw{A} \pw[3]{B}", "A^{2}B^{3}"),
        (r"\newcommand{\m}[1]{\mathbf{\uppercase{#1}}}", r"\m a", r"\mathbf{A}"),
        (r"\newcommand{\transpose}{{\mathpalette\@transpose{}}}", r"A^\transpose", r"A^{\top}"),
        (r"\newcommand{\m}[1][]{A\ifx&#1&\else_{#1}\fi}", r"\m \m[ij]", "AA_{ij}"),
        (r"\newcommand{\m}[1][]{\ifthenelse{\equal{#1}{}}{A}{A_{#1}}}", r"\m \m[k]", "AA_{k}"),
        (r"\DeclareMathSymbol{\mine}{2}{s}{1} \let\cdot\mine", r"a \cdot b", r"a\cdotb"),
        (r"\def\times{\mathchar8706\nobreak}", r"a \times b", r"a\timesb"),
        (r"\newcommand{sq}[1]{#1^2}", r"\sq a", "a^2"),
        (r"\def\x{\ensuremath{x_1}}", r"\mbox{\x}", "x_1"),
        ("", r"\inner{x, y} + \inner{u}{v}", r"\langlex,y\rangle+\langleu,v\rangle"),
        (r"\def\of#1#2{#1(#2)}", r"\of f x", "f(x)"),
        (r"\def\pair(#1,#2){#1^T #2}", r"\pair(a,b)", "a^Tb"),
        (r"\DeclareMathOperator*{\Sp}{Sp}", r"\Sp A", r"\operatorname{Sp}A"),
        (
            r"\DeclarePairedDelimiter\len{\lVert}{\rVert}",
            r"\len*{x} \len[\big]{y}",
            r"\lVertx\rVert\lVerty\rVert",
        ),
        (r"\NewDocumentCommand\M{o m}{\IfValueTF{#1}{#2_{#1}}{#2}}", r"\M[k]{A} \M{B}", "A_{k}B"),
        (r"\let\old\vec \renewcommand{\vec}[1]{\old{#1}_0}", r"\vec x", r"\vec{x}_0"),
        (r"\newcommand{\a}{x} \providecommand{\a}{y}", r"\a", "x"),
        (r"\newcommand{\a}{\b} \newcommand{\b}{\ensuremath{z}\xspace}", r"\a", "z"),
        (
            r"\newenvironment{mx}{\begin{bmatrix}}{\end{bmatrix}}",
            r"\begin{mx}a\end{mx}",
            r"\begin{bmatrix}a\end{bmatrix}",
        ),
    ],
)
def test_definitions(formulas, definition, call, meaning):
    assert formulas(f"{definition} ${call}$") == [meaning]


@pytest.mark.parametrize(
    "text",
    [
        r"\newcommand{\be}{\begin{equation}}\newcommand{\ee}{\end{equation}} \be a = b \ee",
        r"\def\beq{\[}\def\eeq{\]} \beq a = b \eeq",
        r"\newcommand{\eq}[1]{\begin{align*}#1\end{align*}} \eq{a = b}",
        r"\newenvironment{eqn}{\align}{\endalign} \begin{eqn} a = b \end{eqn}",
        r"\NewEnviron{eqn}{\begin{equation}\BODY\end{equation}} \begin{eqn} a = b \end{eqn}",
        r"\newcommand{\m}[1]{$#1$} \m{a = b}",
        r"\newenvironment{eqn}{\begin{equation}}{\end{equation}} \begin{eqn} a = b \end{eqn}",
    ],
)
def test_macros_may_open_and_close_math(formulas, text):
    assert formulas(text + " and $c = d$") == ["a=b", "c=d"]


def test_a_redefinition_holds_from_its_place_on(formulas):
    assert formulas(r"\def\k{1} $\k$ \def\k{2} $\k$") == ["1", "2"]


def test_a_sign_in_an_argument_keeps_its_place_and_one_in_the_body_takes_the_call(signs):
    assert signs(read_text("\\def\\id#1{#1}\\def\\is{=}\n$\\id{a = b} \\is c$", kind="tex")) == [
        (2, 8),
        (2, 13),
    ]


def test_undefined_macros_of_obvious_meaning_are_read_and_named(formulas):
    document = read_text(r"$\Var(\bm{x}) = A\T \bP \frobnicate$", kind="tex")
    assert formulas(document) == [r"\operatorname{Var}(\boldsymbol{x})=A^{\top}\mathbf{P}\frobnicate"]
    assert [f.guessed for f in document.items if isinstance(f, Formula)] == [(r"\Var", r"\bm", r"\T", r"\bP")]


def test_a_definition_beats_a_guess(formulas):
    assert formulas(r"\newcommand{\T}{\mathcal{T}} $A \T$") == [r"A\mathcal{T}"]

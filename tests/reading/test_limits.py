import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deriv import limits
from deriv.errors import InputError
from deriv.reading.decoding import decode
from deriv.reading.document import Declaration, Formula
from deriv.reading.files import read_file, read_text


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (r"\def\a{\a} $\a = 1$", "tokens"),
        (r"\def\a#1{\a{#1#1}} $\a x = 1$", "tokens"),
        ("$" + "{" * 500 + "x" + "}" * 500 + "$", "nested"),
        ("$" + "(" * 500 + "x" + ")" * 500 + "$", "nested"),
    ],
    ids=["recursion", "doubling", "braces", "brackets"],
)
def test_a_formula_past_a_limit_spoils_only_itself(formulas, text, limit):
    spoiled, sound = formulas(text + " $a = b$")
    assert (limit in spoiled, sound) == (True, "a=b")


def test_a_file_past_the_size_limit_is_refused(write):
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_file(write("a.tex", b" " * (limits.FILE_BYTES + 1)))


def test_a_file_of_endless_macros_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "FILE_TOKENS", 100_000)
    with pytest.raises(InputError, match="limit of 100,000 tokens"):
        read_text(r"\def\a{\a}" + r"$\a$ " * 1000, kind="tex")


def test_a_cycle_of_inputs_names_its_line(write):
    write("b.tex", "\n\\input{a}")
    with pytest.raises(InputError, match=r"b\.tex:2: .*inputs itself"):
        read_file(write("a.tex", r"\input{b}"))


def test_inputs_that_double_at_each_level_are_refused(write):
    for level in range(25):
        write(f"{level}.tex", rf"\input{{{level + 1}}}" * 2)
    with pytest.raises(InputError, match="more inputs than the limit"):
        read_file(write("a.tex", r"\input{0}"))


PIECES = r"""
$ $$ \[ \] \( \) { } [ ] ( ) \ \\ % # #1 #2 & ^ _ = a 1 * ` `` ``` ::: ~~~ <!-- --> > - --- deriv: \a \b
\def \let \newcommand \newenvironment \NewDocumentCommand \DeclarePairedDelimiterX \DeclareMathOperator
\input \begin{align} \end{align} \begin{bmatrix} \end{bmatrix} \begin{verbatim} \begin{a} \end{a} \left
\right \text \color \hspace \boxed \iffalse \fi \else \section \item \verb \ensuremath \T \norm
{\displaystyle <script> </script> ᵀ σ \IfValueTF \@ifstar \mathop \label
""".split()  # noqa: SIM905
scrambles = st.lists(st.sampled_from([*PIECES, " ", " ", "\n", "\n\n", "    ", "\0"]), max_size=40).map(
    "".join
)


@settings(max_examples=400)
@given(scrambles, st.sampled_from(["tex", "md", "txt"]))
def test_any_text_is_scanned_and_every_token_lies_in_its_source(text, kind):
    try:
        document = read_text(text, kind=kind)
    except InputError as error:
        assert error.path
        return
    for item in document.items:
        assert 0 <= item.start <= len(text)
        if isinstance(item, Formula | Declaration):
            assert all(0 <= token.start <= token.end <= len(text) for token in item.tokens)


@given(st.binary(max_size=60))
def test_any_bytes_are_decoded_or_refused(data):
    try:
        text = decode(data, "a.tex").text
    except InputError as error:
        assert error.path == "a.tex"
    else:
        assert "\r" not in text and "\0" not in text

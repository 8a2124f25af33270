import pytest

from deriv.reading import packages
from deriv.reading.document import Formula
from deriv.reading.files import read_text


@pytest.mark.parametrize(
    ("package", "written", "typeset"),
    [
        ("physics", r"\dv{t} x", r"\frac{\mathrm{d}}{\mathrm{d} t} x"),
        ("physics", r"\dv*[3]{f}{t}", r"\frac{\mathrm{d}^{3} f}{\mathrm{d} t^{3}}"),
        ("physics", r"\pdv{w}(a + b)", r"\frac{\partial}{\partial w}(a + b)"),
        ("physics", r"\pdv{J}{u}{v}", r"\frac{\partial^2 J}{\partial u \partial v}"),
        ("physics", r"\qty\Big[a] \qty{b} \norm\big{c} \abs*{d}", r"[a] \{b\} \lVert c\rVert \lvert d\rvert"),
        ("physics", r"\mqty(f(a) & b)", r"\begin{pmatrix} f(a) & b \end{pmatrix}"),
        ("physics", r"\smqty|a & b|", r"\begin{vmatrix} a & b \end{vmatrix}"),
        ("physics", r"\sin[2](x) \Tr{A + B}", r"\operatorname{sin}^{2}(x) \operatorname{tr}(A + B)"),
        ("physics", r"a \qif* b", r"a \quad \text{if} \quad b"),
        ("physics", r"\bmqty{\dmat{a,b}}", r"\begin{bmatrix} a & 0 \\ 0 & b \end{bmatrix}"),
        ("physics", r"\mqty[\imat{2}]", r"\begin{bmatrix} 1 & 0 \\ 0 & 1 \end{bmatrix}"),
        ("physics", r"\comm{A}{B}", "((A)(B) - (B)(A))"),
        ("commath", r"\sbr[2]{a} \pd[2]{f}{x}", r"[a] \frac{\partial^{2} f}{\partial x^{2}}"),
        ("mathtools", r"\MoveEqLeft[3] \smashoperator[l]{\sum_i} \splitfrac{a}{+ b}", r"\sum_i a + b"),
        ("mathtools", r"\begin{multlined}[b][4cm] a \end{multlined}", r"\begin{multlined} a \end{multlined}"),
        ("breqn", r"a = b \condition{for $b > 0$}", r"a = b, \quad \text{for} b > 0"),
        ("IEEEtrantools", r"\IEEEeqnarraymulticol{3}{l}{a + b} \IEEEnonumber", "a + b"),
        ("siunitx", r"\num{2.5e-3}", r"2.5 \times 10^{-3}"),
    ],
)
def test_commands_typeset_what_their_package_makes_of_them(formulas, package, written, typeset):
    assert formulas(rf"\usepackage{{{package}}} \[{written}\]") == [typeset.replace(" ", "")]


def test_every_definition_is_well_formed():
    for name in packages._PACKAGES:
        for command in packages.package(name):
            (formula,) = read_text(rf"\usepackage{{{name}}}${command}{'{2}' * 6}$", kind="tex").items[-1:]
            assert not formula.problem and "#" not in [token.text for token in formula.tokens], command


def test_a_package_is_loaded_by_mathjax_too_and_only_guessed_without():
    loaded, guessed = (
        next(item for item in read_text(text + r"\vb{x}$", kind="md").items if isinstance(item, Formula))
        for text in (r"$\require{physics}", "$")
    )
    assert (loaded.guessed, guessed.guessed) == ((), (r"\vb",))

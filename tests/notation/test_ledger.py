"""No word of a formula is dropped: formulas that typeset as different mathematics give different terms."""

import random
import re

import pytest

from deriv.notation import operators
from deriv.notation.syntax import Unreadable
from deriv.shapes.inference import Guess
from deriv.shapes.kinds import KINDS
from deriv.shapes.typed import Misfit, Statement, typed
from tests.notation.formulas import syntax_of

# `@` takes a formula. Each other word between spaces is one that may be changed.
_FORMS = r"""
@ + @ ; @ - @ ; ( @ ) ( @ ) ; \frac{ @ }{ @ } ; ( @ )^{ 3 } ; \sqrt{ @ } ; \sqrt[ 3 ]{ @ } ; \log_{ 2 }( @ )
E[ @ ] ; E_{ q }[ @ ] ; \mathbb{E}^{ Q }[ @ ] ; E[ @ | y = 1 ] ; E[ @ | y > 0 ] ; E[ @ | y^{ 2 } ]
E{[ @ ] a } ; \operatorname{Var}_{ p }( @ ) ; \operatorname{Cov}( @ , @ | y ) ; E_{ x | y }[ @ ]
\operatorname{Var}^{ 2 }( @ ) ; \langle @ , @ \rangle_{ P } ; \| @ \|_{ 3 } ; \| @ \|_{ W }^{ 2 } ; | @ |
\lfloor @ \rfloor ; ( @ )_{ i } ; \sum_{ i = 1 }^{ n }( @ ) ; \sum_{ i \in C }( @ )
\sum_{ i = 1 , i \ne j }^{ n }( @ ) ; \prod_{ i = 1 }^{ n }( @ ) ; \sum_{ y \in C }( @ )
\sum_{ \ell = 1 }^{ n } b_{ \ell }( @ ) ; \lim_{ x \to 0 }( @ ) ; \lim_{ x \to 0 }^{ a }( @ )
\int_{ 0 }^{ 1 } x ( @ ) \,d x ; \int_{ C } x ( @ ) \,d x ; \min_{ x > 0 } x ( @ )
\arg\max_{ x \in C } x ( @ ) ; \frac{\partial^{ 2 }( @ )}{\partial x \partial y } ; \nabla_{ x }^{ 2 }( @ )
\frac{d}{d x }( x + @ )|_{ x = 1 } ; f( @ , @ ) ; P( @ = 1 | y ) ; \sin^{ 2 }( @ )
\operatorname{tr}_{ a }( @ ) ; ( @ ) \otimes ( @ ) ; \max( @ , 0 )
""".replace("\n", ";").split(";")  # fmt: skip
_ATOMS = [*"xya2", "x_{ i + 1 }", "x^{( i )}", r"\hat{ x }", r"x_{\text{ вх }}", r"a \mathrm{ SNR }"]
_ALIKE = r"x y a b; i j; p q; P Q W C; n m; 0 1 2 3; + -; = > \ne; вх вых; SNR MSE"
_KINDS_OF_WORDS = [kind.split() for kind in _ALIKE.split(";")]


def _formula(draw, depth):
    if not depth:
        return draw.choice(_ATOMS)
    form = draw.choice([form for form in _FORMS if form.strip()])
    return re.sub("@", lambda _: _formula(draw, draw.randrange(depth)), form)


class _Unknown:
    def term(self, name):
        return None

    def guess(self, node):
        return Guess(KINDS)

    def is_random(self, name):
        return "x" in name.stem or "y" in name.stem


def _are_one_term(first, second):
    try:
        sides = syntax_of(first, second), syntax_of(second, first)
        left, right = typed([Statement("=", sides)], _Unknown()).facts[0].terms
    except (Unreadable, Misfit):
        return None
    return left is right


def test_changing_any_one_word_changes_the_term():
    draw, compared = random.Random(11), 0
    for _ in range(500):
        words = _formula(draw, 2).split()
        places = [(at, kind) for at, word in enumerate(words) for kind in _KINDS_OF_WORDS if word in kind]
        at, kind = draw.choice(places)
        other = [*words[:at], draw.choice([word for word in kind if word != words[at]]), *words[at + 1 :]]
        first, second = " ".join(words), " ".join(other)
        is_same = _are_one_term(first, second)
        assert not is_same or _only_renames(words, at), (first, second)
        compared += is_same is not None
    assert compared > 300


def _only_renames(words, at):
    """The subscript of E_{x|y} names what varies, which its operand shows as well."""
    return words[at - 1] == "E_{" and words[at + 1] == "|"


def test_a_part_of_the_grammar_that_forgets_a_script_makes_the_formula_unread(monkeypatch):
    def forgetful(parser, start):
        parser.scripts()
        return parser.node("sqrt", [parser.read(parser.argument())], start)

    monkeypatch.setitem(operators._COMMANDS, r"\sqrt", forgetful)
    assert repr(syntax_of(r"\sqrt{x}")) == "sqrt(x)"
    with pytest.raises(Unreadable, match="`q`"):
        syntax_of(r"\sqrt_q{x}")


def test_so_does_one_that_reads_an_operand_and_throws_it_away(monkeypatch):
    def wasteful(parser, start):
        parser.read(parser.argument())
        return parser.read(parser.argument())

    monkeypatch.setitem(operators._COMMANDS, r"\binom", wasteful)
    with pytest.raises(Unreadable, match="`a`"):
        syntax_of(r"\binom{a}{b}")

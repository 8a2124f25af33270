import pytest
import sympy

from deriv.bridge import Bridge, Call
from deriv.errors import InputError
from deriv.terms import build as b
from deriv.terms.sizes import ONE, Index, Name, dim
from deriv.terms.tree import Range, make

n, m = dim("n"), dim("m")
A, B = b.symbol("A", (n, n)), b.symbol("B", (n, n))
H = b.symbol("H", (m, n))
x, y = b.symbol("x", (n, ONE)), b.symbol("y", (n, ONE))
r = b.symbol("r", (n, ONE), random=True)
w = b.symbol("w", random=True)
t = b.symbol("t")
A_i = b.symbol(Name("A_{#}", (Index("i"),)), (n, n))
inner = b.mul(b.transpose(x), y)


@pytest.mark.parametrize(
    "term",
    [
        b.transpose(b.mul(A, B)),
        b.inverse(b.mul(A, B)),
        b.add(b.mul(b.inverse(A), A), B),
        b.sub(B, A),
        b.add(inner, b.number(1)),
        b.mul(inner, A),
        b.mul(b.size(n), b.identity(n)),
        b.call("det", b.mul(A, B)),
        b.call("log", b.call("trace", A)),
        b.call("power", A, b.number(2)),
        b.call("sqrt", t),
        b.call("pinv", H),
        b.block([[A, x], [b.transpose(y), t]]),
        b.block([[t, b.number(2)], [inner, t]]),
        b.call("expect", b.mul(r, b.transpose(r))),
        b.call("expect", r, w),
        b.call("var", w),
        b.call("cov", r, w),
        b.call("grad", inner, x),
        make("sum", [A_i], Range("i", Index("", 1), Index("m"))),
        make("apply", [x], Name("f"), (ONE, ONE)),
    ],
    ids=repr,
)
def test_a_term_comes_back_unchanged(term):
    bridge = Bridge()
    assert bridge.from_sympy(bridge.to_sympy(term)) is term


def test_an_inner_product_is_a_scalar_with_the_right_value():
    bridge = Bridge()
    expr = bridge.to_sympy(b.add(b.mul(b.transpose(v := b.symbol("v", (dim(2), ONE))), v), b.number(1)))
    assert expr.subs(bridge.to_sympy(v), sympy.ImmutableMatrix([3, 4])).doit() == 26


def test_abbreviations_are_written_out_unless_folded():
    S = b.named("S", b.add(A, B))
    assert isinstance(Bridge().to_sympy(S), sympy.MatAdd)
    bridge = Bridge(folded=[S])
    assert bridge.to_sympy(S).name == "S"
    assert bridge.from_sympy(bridge.to_sympy(S)) is S


def test_a_sum_over_a_family_is_not_collapsed():
    expr = Bridge().to_sympy(make("sum", [A_i], Range("i", Index("", 1), Index("m"))))
    assert isinstance(expr.doit(), Call)


def test_the_users_symbols_come_back():
    k = sympy.Symbol("k")
    M = sympy.MatrixSymbol("M", k, k + 1)
    bridge = Bridge()
    term = bridge.from_sympy(k * M)
    assert term.args[0].op == "size"
    assert bridge.to_sympy(term) == k * M


def test_a_name_is_never_run(capsys):
    for shape in (n, n), (ONE, ONE):
        Bridge().to_sympy(b.symbol("print(1)", shape))
    with pytest.raises(InputError, match="expected a SymPy expression"):
        Bridge().from_sympy("print(1)")
    assert capsys.readouterr().out == ""


def test_sizes_that_sympy_lets_pass_are_refused():
    bridge = Bridge()
    with pytest.raises(InputError, match="do not fit"):
        bridge.from_sympy(bridge.to_sympy(A) + bridge.to_sympy(H))


def test_a_shared_expression_that_doubles_is_refused_at_once():
    expr = sympy.Symbol("t")
    for _ in range(25):
        expr = sympy.Add(sympy.Mul(expr, expr, evaluate=False), expr, evaluate=False)
    with pytest.raises(InputError, match="more than 50,000 operations"):
        Bridge().from_sympy(expr)


def test_a_float_is_a_rounded_value_unless_it_is_whole():
    bridge = Bridge()
    bridge.from_sympy(0.1 * sympy.Symbol("t") ** 2.0)
    assert [(kind, str(terms[0])) for kind, terms in bridge.facts] == [("rounded", "1/10")]


def test_calculus_and_sums_over_entries_are_read():
    s, k, order = sympy.Symbol("t"), sympy.Symbol("k"), sympy.Symbol("n")
    M, bridge = sympy.MatrixSymbol("A", order, order), Bridge()
    wave = b.call("sin", b.mul(make("pi"), t))
    twice = b.call("grad", b.call("grad", wave, t), t)
    assert bridge.from_sympy(sympy.Derivative(sympy.sin(sympy.pi * s), s, 2)) is twice
    diagonal = make("sum", [b.entry(A, Index("k"), Index("k"))], Range("k", Index("", 1), Index("n")))
    assert bridge.from_sympy(sympy.Sum(M[k, k], (k, 0, order - 1))) is diagonal


def test_a_call_comes_back_through_another_bridge():
    total = make("sum", [A_i], Range("i", Index("", 1), Index("m")))
    for term in (
        total,
        b.call("vec", b.call("kron", A, H)),
        b.call("conj", b.symbol("Z", (n, n), complex=True)),
    ):
        assert Bridge().from_sympy(Bridge().to_sympy(term)) is term

"""Claims written as Python expressions, so that the engine's tests need no reader.

`f(a, b)` is the operator f, `A[i, j]` an entry, `.T`, `.H` and `.I` are as in NumPy's matrices, and a ranged
operator is `sum(body, i, 1, n)`. Any other name is a symbol from the table, with the facts listed there.
"""

import ast
from fractions import Fraction
from pathlib import Path

from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.operators import OPERATORS
from deriv.terms.sizes import ONE, SCALAR, Index, Name, dim
from deriv.terms.tree import ENDLESS, RANGED, Range, make

n, m = dim("n"), dim("m")
SQUARE, COLUMN = (n, n), (n, ONE)
SYMBOLS, FACTS = {}, {}


def declare(names, shape, *kinds, **kind_of_symbol):
    for name in names.split():
        SYMBOLS[name] = build.symbol(name, shape, **kind_of_symbol)
        FACTS[SYMBOLS[name]] = [Fact(kind, (SYMBOLS[name],)) for kind in kinds]


declare("a b t", SCALAR)
declare("s r", SCALAR, "positive definite")
declare("u v x", COLUMN)
declare("y", (m, ONE))
declare("A B X", SQUARE)
declare("H", (m, n))
declare("S", SQUARE, "symmetric")
declare("P Q", SQUARE, "positive definite")
declare("R", (m, m), "positive definite")
declare("z", SCALAR, complex=True)
declare("c w", COLUMN, complex=True)
declare("Z", SQUARE, complex=True)
declare("F", (m, n), complex=True)
declare("C", SQUARE, "hermitian", "positive definite", complex=True)
declare("U", SQUARE, "unitary", complex=True)
declare("e h", COLUMN, random=True)
declare("g", COLUMN, "gaussian", random=True)
declare("o p q", SCALAR, random=True)
declare("d", COLUMN, random=True, complex=True)
SYMBOLS |= {name: make("size", (), Name(name)) for name in "nmNijkl"}
SYMBOLS |= {"I": build.identity(n), "O": build.zero(SQUARE), "ones": make("ones", shape=COLUMN)}
FAMILIES = {"a_": (SCALAR,), "u_": (COLUMN,), "p_": (SCALAR, True)}
FUNCTIONS = {"f": SCALAR, "G": SQUARE}
_BINARY = {ast.Add: "add", ast.Mult: "mul", ast.Div: "div", ast.Pow: "power"}
_SUFFIXES = {"T": build.transpose, "H": build.adjoint, "I": build.inverse}


def _index(node):
    if isinstance(node, ast.BinOp):
        return Index(node.left.id, node.right.value * (1 if isinstance(node.op, ast.Add) else -1))
    return Index(node.id) if isinstance(node, ast.Name) else Index("", node.value)


def _term(node):
    match node:
        case ast.Constant(value=str(digits)):
            return make("decimal", (), digits)
        case ast.Constant(value=value):
            return build.number(Fraction(str(value)))
        case ast.Name(id=name):
            return SYMBOLS.get(name) or make(name)
        case ast.UnaryOp(operand=a):
            return build.call("neg", _term(a))
        case ast.BinOp(left=a, op=ast.Sub(), right=b):
            return build.sub(_term(a), _term(b))
        case ast.BinOp(left=a, op=op, right=b):
            return build.call(_BINARY[type(op)], _term(a), _term(b))
        case ast.Attribute(value=a, attr=suffix):
            return _SUFFIXES[suffix](_term(a))
        case ast.List(elts=rows):
            return build.block([[_term(cell) for cell in row.elts] for row in rows])
        case ast.Subscript(value=ast.Name(id=stem), slice=place) if stem in FAMILIES:
            return build.symbol(Name(stem + "{#}", (_index(place),)), *FAMILIES[stem])
        case ast.Subscript(value=a, slice=places):
            return build.entry(_term(a), *map(_index, getattr(places, "elts", [places])))
    op, args = node.func.id, node.args
    if op in RANGED:
        last = ENDLESS if op == "series" else _index(args[3])
        return make(op, [_term(args[0])], Range(args[1].id, _index(args[2]), last))
    if op == "named":
        return build.named(args[0].id, _term(args[1]))
    if op == "unit":
        return build.unit(n, _index(args[0]))
    if op not in OPERATORS:
        return make("apply", map(_term, args), Name(op), FUNCTIONS[op])
    return build.call(op, *map(_term, args))


def term(text):
    return _term(ast.parse(text.strip(), mode="eval").body)


def _relation(text):
    node = ast.parse(text.strip(), mode="eval").body
    sides = _term(node.left), _term(node.comparators[0])
    sides = [build.zero(b.shape) if a is build.number(0) else a for a, b in (sides, sides[::-1])]
    lhs, rhs = sides[::-1] if isinstance(node.ops[0], ast.Lt | ast.LtE) else sides
    return lhs, {ast.Eq: "=", ast.Gt: ">", ast.Lt: ">"}.get(type(node.ops[0]), ">="), rhs


def _fact(text):
    kind, colon, names = text.partition(":")
    if colon:
        return Fact(kind.strip(), tuple(map(term, names.split(","))))
    lhs, relation, rhs = _relation(text)
    if relation == "=":
        return Fact("=", (lhs, rhs))
    difference = lhs if rhs.op == "zero" else build.sub(lhs, rhs)
    return Fact("positive definite" if relation == ">" else "positive semidefinite", (difference,))


def claim(text):
    """`lhs == rhs if fact; kind: terms; ...`"""
    relation, _, assumed = text.partition(" if ")
    stated = Claim(*_relation(relation), tuple(map(_fact, filter(None, assumed.split(";")))))
    known = (fact for x in build.symbols(*stated.terms()) for fact in FACTS.get(x, ()))
    return stated._replace(facts=(*known, *stated.facts))


def laws():
    """Each line of laws.txt, as a true claim and a false one. `{right|wrong}` marks where they differ."""
    for line in Path(__file__).with_name("laws.txt").read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            before, _, rest = line.partition("{")
            choice, _, after = rest.partition("}")
            yield tuple(before + part + after for part in choice.split("|"))

"""Named operators and their operands: fractions, traces, moments, gradients, sums and limits."""

from __future__ import annotations

from deriv.notation import names
from deriv.notation import vocabulary as v
from deriv.notation.brackets import closing_bar
from deriv.notation.cursor import Cursor, shown, spelled, split, top_level, unbraced
from deriv.notation.doubts import UNBOUNDED
from deriv.notation.grammar import Grammar
from deriv.notation.syntax import MAX_WRITTEN_OUT, Node, Unreadable, Words, integer, num, reindex
from deriv.terms.sizes import Index, Name
from deriv.terms.tree import Range

_BRACKETS = ("(", "[", r"\{")
_MATRIX_FUNCTIONS = frozenset(
    [
        "diag",
        "vec",
        "vech",
        "span",
        "adj",
        "ker",
        "null",
        "range",
        "corr",
        "cor",
        "softmax",
        "chol",
        "bias",
        "blkdiag",
    ]
)


def _moment(parser: Grammar) -> str | None:
    """Which moment the letter here stands for, if it does."""
    word = parser.word
    if word.text not in ("E", "V") or parser.lexicon.is_declared(Name(names.letter_stem(word))):
        return None
    kind = "expect" if word.text == "E" else "var"
    if word.font == "bb":
        return kind
    start = parser.at
    parser.take()
    sub, power = parser.scripts()
    after, parser.at = parser.peek(), start
    if power is not None:
        return kind if word.text == "E" and spelled(power) == "2" and after in ("(", "[") else None
    if "E is a function" in parser.lexicon.habits and word.text == "E" and after == "(":
        return None
    if word.text == "V":
        return kind if after == "[" or (word.font == "roman" and after in _BRACKETS) else None
    if after in ("[", r"\{"):
        return kind
    if "E is a symbol" in parser.lexicon.habits and word.font != "roman":
        return kind if after == "(" and sub is None and word.font != "bold" else None
    follows = after not in v.INFIX and after not in ("", ")", "]", ",", "'", "}")
    return kind if follows and (after == "(" or (sub is None and word.font != "bold")) else None


def starts_operator(parser: Grammar) -> bool:
    if parser.peek() == r"\op":
        return parser.word.name != "exp"  # the logarithm of a density covers its exponential
    return parser.peek() in (r"\sum", r"\nabla") or _moment(parser) is not None


def read(parser: Grammar) -> Node | None:
    """The operator that starts here, with its operands, if one does."""
    start, word = parser.at, parser.word
    if word.text == r"\partial" and (derivative := _slashed_derivative(parser)) is not None:
        return derivative
    kind = v.OPERATORS.get(word.name.lower().replace(" ", "")) if word.text == r"\op" else _moment(parser)
    if kind is None and word.text not in _COMMANDS and word.text not in v.BINDERS:
        return None
    if kind == "name" or (
        kind in ("function", "var", "cov") and parser.peek(1) in (*v.SIGNS, "", ")", "]", ",")
    ):
        return None  # without an operand it is a name, as in Bias^2 + Var
    parser.take()
    if word.text in _COMMANDS:
        return _COMMANDS[word.text](parser, start)
    if kind in ("expect", "var", "cov"):
        return _read_moment(parser, kind, start)
    if kind == "limit":
        return _limit(parser, start)
    if kind == "constant":
        parser.accept(".")
        return parser.opaque(start, word.name, "loose")
    sub, power = parser.scripts()
    if kind is None or kind == "binder":
        parser.at = len(parser.words)  # how far its operand runs is not known
        return parser.opaque(start, shown(word))
    if kind == "function" or sub is not None:
        parser.enclosed() if parser.peek() in (*_BRACKETS, "{") else parser.product(until_operator=True)
        return parser.opaque(start, word.name, "" if word.name.lower() in _MATRIX_FUNCTIONS else "scalar")
    node = parser.node(kind, [_operand(parser, kind)], start)
    return parser.node("power", [node, parser.read(power)], start) if power else node


def _operand(parser: Grammar, kind: str) -> Node:
    """A bracket, or else the product that follows."""
    is_bracket = parser.peek() in _BRACKETS or (parser.peek() == "{" and parser.peek(1) in _BRACKETS)
    if is_bracket and not (kind == "trace" and _runs_on(parser, kind)):
        return parser.primary()
    if parser.peek() == "{" and parser.at in parser.pairs and len(parser.inside()) > 3:
        return parser.factor()
    operand = parser.product(until_operator=True)
    if operand.kind == "mul" and not is_bracket and not (kind == "trace" and _is_of_matrices(operand)):
        parser.doubts.append("an operator without brackets takes the whole product after it")
    return operand


def _is_of_matrices(product: Node) -> bool:
    """Nobody who writes tr AB means a multiple of B."""
    return all(names.spelling(name).capital for name in product.summary[1])


def _read_moment(parser: Grammar, kind: str, start: int) -> Node:
    _, power = parser.scripts()
    moment = _moment_of_operands(parser, kind, start)
    is_squared = power is not None and spelled(power) == "2"
    return parser.node("power", [moment, num(2)], start) if is_squared else moment


def _moment_of_operands(parser: Grammar, kind: str, start: int) -> Node:
    if parser.peek() == "{" and parser.peek(1) in _BRACKETS:
        inner = Cursor(parser.enclosed())
        inside = inner.enclosed()
    elif parser.peek() in _BRACKETS and not _runs_on(parser, kind):
        inside = parser.enclosed()
    else:
        return parser.node("var" if kind == "cov" else kind, [parser.product(until_operator=True)], start)
    inside, condition = _conditioned(parser, inside)
    operands = [parser.read(words) for words in split(inside, {","})]
    if len(operands) > 2:
        raise Unreadable("a moment has at most two arguments", parser.words[start])
    if kind == "expect" and len(operands) == 2:
        operands = [Node("mul", operands, None, inside)]
    elif kind != "expect":
        kind = "cov" if len(operands) == 2 else "var"
    if condition:
        operands.append(Node("given", [_given(parser, words) for words in split(condition, {",", ";"})]))
    return parser.node(kind, operands, start)


def _given(parser: Grammar, words: Words) -> Node:
    try:
        return parser.read(words)
    except Unreadable:
        inner = type(parser)(words, parser.lexicon, [], parser.depth)
        inner.at = len(inner.words)
        return inner.opaque(0, shown(words[0]) if words else "|")


def _runs_on(parser: Grammar, kind: str) -> bool:
    """Whether an expectation or a trace goes past its first bracket, as in `E(x - m)(x - m)^T`."""
    if kind not in ("expect", "trace") or parser.lexicon.declared or parser.at not in parser.pairs:
        return False
    inside = parser.inside()
    after = [word.text for word in parser.words[parser.pairs[parser.at] + 1 :][:5] if word.text not in "{}"]
    is_sum = any(inside[at].text in v.SIGNS for at in top_level(inside))
    if not is_sum or not after or not (after[0] in (parser.peek(), "'") or after[0] == "^"):
        return False
    is_square = after[:2] == ["^", "2"] and kind == "expect"
    if after[0] != parser.peek() and not is_square and parser.peek() not in after[1:3]:
        return False
    if kind == "expect":
        parser.doubts.append("the expectation covers the whole product after it")
    return True


def _conditioned(parser: Grammar, inside: Words) -> tuple[Words, Words]:
    cursor, skip_to = Cursor(inside), 0
    for at in top_level(inside):
        text = inside[at].text
        if at >= skip_to and text in v.BARS:
            partner = None if text == r"\mid" else closing_bar(cursor, at)
            if partner is None:
                return inside[:at], inside[at + 1 :]
            skip_to = partner[2]
    if (
        len(inside) == 3
        and inside[1].text == "/"
        and inside[2].text in "yzYZ"
        and not parser.lexicon.declared
    ):
        return inside[:1], inside[2:]
    return inside, ()


def _is_differential(words: Words) -> bool:
    """In `d_j`, the letter is a symbol."""
    texts = [word.text for word in words[:2]]
    return texts[:1] == [r"\partial"] or (texts[:1] == ["d"] and texts != ["d", "_"])


def _fraction(parser: Grammar, start: int) -> Node:
    above, below = parser.argument(), parser.argument()
    above, below = (_without_leading_braces(part) for part in (above, below))
    if above and below and above[0].text == r"\partial" and not _is_differential(below):
        below = (above[0], *below)  # the second sign is often forgotten
    is_plain = bool(above) and above[0].text == "d" and parser.lexicon.is_declared(Name("d"))
    if not (_is_differential(above) and _is_differential(below) and len(below) > 1) or is_plain:
        if any(word.text == r"\partial" for word in above + below):
            return parser.opaque(start, r"\partial")
        return parser.node("div", [parser.read(above), parser.read(below)], start)
    if above[0].text == "d" and any(len(part) > 1 and part[1].text in v.INFIX for part in (above, below)):
        return parser.node("div", [parser.read(above), parser.read(below)], start)
    if len(above) > 1 and above[1].text == "^":
        return _second_derivative(parser, above, below, start)
    function = parser.read(above[1:]) if len(above) > 1 else _differentiated(parser)
    return _gradient(parser, function, parser.read(below[1:]), start)


def _second_derivative(parser: Grammar, above: Words, below: Words, start: int) -> Node:
    r"""`\partial^2 f / \partial x \partial x^T` and `\partial^2 f / \partial x^2` are the Hessian."""
    top = Cursor(above[2:])
    order = spelled(top.argument())
    rest = top.words[top.at :]
    function = parser.read(rest) if rest else parser.product() if parser.starts_operand() else None
    try:
        variables = [parser.read(words) for words in split(below, {below[0].text})[1:]]
    except Unreadable:
        variables = []
    bases = {_base(variable) for variable in variables}
    if function is None or order != "2" or len(bases) != 1 or (variable := bases.pop()).kind != "sym":
        return parser.opaque(start, r"\partial^2")
    return _hessian(parser, function, variable, start)


def _base(variable: Node) -> Node:
    return _base(variable.args[0]) if variable.kind in ("transpose", "power", "norm") else variable


def _hessian(parser: Grammar, function: Node, variable: Node, start: int) -> Node:
    if names.spelling(variable.data).capital or names.spelling(variable.data).letter == r"\sigma":
        return parser.opaque(start, r"\partial^2")  # not a matrix, or perhaps by the variance
    return parser.node("grad", [Node("grad", [function, variable]), variable], start)


def _slashed_derivative(parser: Grammar) -> Node | None:
    r"""`\partial f / \partial x`."""
    start = at = parser.at
    words = parser.words
    while (at := parser.pairs.get(at, at) + 1) < len(words) - 2 and words[at].text != "/":
        if words[at].text == r"\partial" or (words[at].text in v.SIGNS and words[at - 1].text != "^"):
            return None
    if at >= len(words) - 2 or at == start + 1 or words[at + 1].text != r"\partial":
        return None
    if words[start + 1].text in ("^", "_"):
        return None
    parser.at = at + 2
    return _gradient(parser, parser.read(words[start + 1 : at]), parser.factor(), start)


def _without_leading_braces(words: Words) -> Words:
    r"""`{\rm d}x` as `dx`."""
    if len(words) > 2 and words[0].text == "{" and words[2].text == "}" and _is_differential(words[1:]):
        return (words[1], *words[3:])
    return words


def _differentiated(parser: Grammar) -> Node:
    function = parser.product()
    if function.kind == "mul" and not function.bracketed and function.args[0].bracketed:
        parser.doubts.append("a derivative covers the whole product after it")
    return function


def _gradient(parser: Grammar, function: Node, variable: Node, start: int) -> Node:
    if variable.kind == "sym":
        return parser.node("grad", [function, variable], start)
    if variable.kind == "transpose" and variable.args[0].kind == "sym":
        gradient = Node("grad", [function, variable.args[0]])
        if names.spelling(variable.args[0].data).capital or function.kind in ("trace", "call"):
            return parser.node("transpose", [gradient], start)
    if variable.kind == "power" and variable.args[0].kind == "sym" and integer(variable.args[1]) == 2:
        root = variable.args[0]  # a variance is differentiated through its root
        return parser.node("div", [Node("grad", [function, root]), Node("mul", [num(2), root])], start)
    return parser.opaque(start, r"\partial")


def _nabla(parser: Grammar, start: int) -> Node:
    sub, power = parser.scripts()
    first = parser.at
    function = parser.factor()
    outer = None
    if function.kind == "transpose" and function.args[0].kind == "call":
        outer, function = function, function.args[0]
    if function.kind != "call" and sub is not None:
        parser.at = first
        function = _differentiated(parser)
    if sub is None and (function.kind != "call" or len(function.args) > 1):
        return parser.opaque(start, r"\nabla")
    variable = parser.read(sub) if sub else function.args[0]
    if power is not None:
        is_hessian = spelled(power) == "2" and variable.kind == "sym"
        return _hessian(parser, function, variable, start) if is_hessian else parser.opaque(start, r"\nabla")
    gradient = _gradient(parser, function, variable, start)
    return parser.node("transpose", [gradient], start) if outer else gradient


def _root(parser: Grammar, start: int) -> Node:
    if parser.peek() == "[":
        parser.enclosed()
        parser.argument()
        return parser.opaque(start, r"\sqrt[", "scalar")
    return parser.node("sqrt", [parser.read(parser.argument())], start)


def _bound(words: Words | None) -> Index | None:
    try:
        name = names.script(words or ())
    except Unreadable:
        return None
    return name.indices[0] if name.stem == "#" else None


def _count(parser: Grammar, indices: str) -> str:
    """The letter that the page is likeliest to use for a number of terms."""
    bare = parser.lexicon.bare
    return "N" if "n" in indices or ("N" in bare and "n" not in bare) else "n"


def _sum(parser: Grammar, start: int) -> Node:
    sub, sup = parser.scripts()
    first_word = parser.at
    body = parser.node("neg", [parser.product()], first_word) if parser.accept("-") else parser.product()
    listed = "".join(word.text for word in sub or ()).replace(",", "")
    if sup is None and len(listed) in (2, 3) and names.RUNNING_LETTERS.issuperset(listed):
        parser.doubts.append(UNBOUNDED + _count(parser, listed))
        for letter in reversed(listed):
            body = parser.node(
                "sum", [body], start, Range(letter, Index("", 1), Index(_count(parser, listed)))
            )
        return body
    lower = split(unbraced(sub or ()), {"="})
    index = _bound(lower[0])
    if sub is None and sup is None:
        letters = {i.letter for name in body.summary[1] for i in name.indices} & names.RUNNING_LETTERS
        index = Index(letters.pop()) if len(letters) == 1 else None
    count = _count(parser, index.letter if index else "")
    if len(lower) == 1 and index is not None:
        parser.doubts.append(UNBOUNDED + count)
    first = _bound(lower[1]) if len(lower) == 2 else Index("", 1)
    last = _bound(sup) if sup or len(lower) == 2 else Index(count)
    if index is None or first is None or last is None or not index.letter or index.offset:
        return parser.opaque(start, r"\sum")
    if last.letter == index.letter:
        return parser.opaque(start, r"\sum")
    if not first.letter and not last.letter and 0 <= last.offset - first.offset < MAX_WRITTEN_OUT:
        if sum(word.text == r"\sum" for word in parser.since(start)) > 3:
            return parser.opaque(start, r"\sum")
        terms = [reindex(body, index.letter, Index("", at)) for at in range(first.offset, last.offset + 1)]
        return terms[0] if len(terms) == 1 else parser.node("add", terms, start, "written out")
    return parser.node("sum", [body], start, Range(index.letter, first, last))


def _limit(parser: Grammar, start: int) -> Node:
    sub, _ = parser.scripts()
    body = parser.product()
    ends = split(sub or (), {r"\to", r"\rightarrow", r"\longrightarrow", r"\downarrow"})
    if len(ends) != 2 or (variable := parser.read(ends[0])).kind not in ("sym", "inverse"):
        return parser.opaque(start, "lim")
    point = [word.text for word in ends[1] if word.text not in ("{", "}", "+", "^")]
    if point == [r"\infty"]:
        return parser.node("limit", [body, variable], start)
    return parser.node("limit", [body, variable, num(0) if point == ["0"] else parser.read(ends[1])], start)


_COMMANDS = {r"\frac": _fraction, r"\nabla": _nabla, r"\sqrt": _root, r"\sum": _sum}

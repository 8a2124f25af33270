"""Expectations, variances and covariances, with their conditions and subscripts."""

from __future__ import annotations

from deriv.notation import events, names, superscripts, symbols
from deriv.notation import vocabulary as v
from deriv.notation.brackets import closing_bar
from deriv.notation.cursor import Cursor, spelled, split, top_level, unbraced
from deriv.notation.grammar import BRACKETS, Grammar
from deriv.notation.syntax import Node, Unreadable, Words, num
from deriv.terms.operators import DENSITY_RATIO
from deriv.terms.sizes import Name

# A moment under another distribution has a call among its conditions, which stands for the ratio of the two
# densities. That of `E_{x, y}`, which only lists what varies, has this name.
OVER = Name(DENSITY_RATIO)


def is_distribution(node: Node) -> bool:
    return node.kind == "call" and (node.data == OVER or node.data.stem.startswith(OVER.stem + "^"))


def lettered(parser: Grammar) -> str | None:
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
        return kind if after == "[" or (word.font in ("roman", "upright") and after in BRACKETS) else None
    if after in ("[", r"\{"):
        return kind
    if "E is a symbol" in parser.lexicon.habits and word.font != "roman":
        return kind if after == "(" and sub is None and word.font != "bold" else None
    follows = after not in v.INFIX and after not in ("", ")", "]", ",", "'", "}")
    return kind if follows and (after == "(" or (sub is None and word.font != "bold")) else None


def moment(parser: Grammar, kind: str, start: int) -> Node:
    parser.understood(parser.since(start))
    sub, power = parser.scripts()
    operands, conditions = _operands(parser, kind, start)
    if kind == "expect" and len(operands) == 2:
        return parser.opaque(start, ",")
    if kind != "expect":
        kind = "cov" if len(operands) == 2 else "var"
    if power is not None and not superscripts.is_operation(power):
        conditions, power = [*conditions, _distribution(parser, power, "^")], None
    if sub and kind == "expect" and not conditions and (density := _named_normal(parser, sub)) is not None:
        node = parser.node("integral", [Node("mul", [density, operands[0]]), density.args[0]], start)
    else:
        conditions += _subscript(parser, sub) if sub else []
        node = parser.node(kind, [*operands, *([Node("given", conditions)] if conditions else [])], start)
    return superscripts.operated(parser, node, [(power, parser.at)], start) if power else node


def _operands(parser: Grammar, kind: str, start: int) -> tuple[list[Node], list[Node]]:
    """The arguments, and the conditions."""
    if parser.peek() == "{" and parser.peek(1) in BRACKETS and _is_one_bracket(parser.inside()):
        inside = parser.enclosed()[1:-1]
    elif parser.peek() in BRACKETS and not runs_on(parser, kind):
        inside = parser.enclosed()
    else:
        return [parser.product(until_operator=True)], []
    inside, *parameters = split(inside, {";"})
    inside, condition = _conditioned(parser, inside)
    operands = [parser.read(words) for words in split(inside, {","})]
    if len(operands) > 2:
        raise Unreadable("a moment has at most two arguments", parser.words[start])
    conditions = [_given(parser, words) for words in split(condition, {","})] if condition else []
    return operands, conditions + [_distribution(parser, words, ";") for words in parameters]


def _is_one_bracket(words: Words) -> bool:
    return len(list(top_level(words))) == 1


def _given(parser: Grammar, words: Words) -> Node:
    if not events.is_event(words):
        return parser.read_or_opaque(words)
    event = events.argument(parser, words)
    is_value = len(split(words, {"="})) == len(event.args) == 2 and event.args[0].kind == "sym"
    return Node("equals", event.args, None, words) if is_value else event


def _symbols(parser: Grammar, words: Words) -> list[Node]:
    """The symbols of a list with commas, if it holds nothing else."""
    items = split(words, {","})
    return [parser.read(item) for item in items] if all(map(symbols.is_name, items)) else []


def _distribution(parser: Grammar, words: Words, place: str) -> Node:
    parser.understood(words)
    label = Name(names.word_stem(place + spelled(words)))
    return Node("call", symbols.symbols_in(words) or [num(1)], names.scripted(OVER, "^", label))


def _subscript(parser: Grammar, sub: Words) -> list[Node]:
    varying, *given = (_symbols(parser, half) for half in split(sub, v.BARS))
    if not all(node.kind == "sym" for half in (varying, *given) for node in half):
        varying = []
    if not varying or len(given) > 1 or not all(given):
        return [_distribution(parser, sub, "")]
    return [*(given[0] if given else ()), Node("call", varying, OVER)]


def _named_normal(parser: Grammar, sub: Words) -> Node | None:
    r"""The density of the subscript `x \sim N(m, P)`."""
    sides = split(sub, {r"\sim"})
    if len(sides) != 2 or not symbols.is_name(sides[0]) or len(sides[1]) < 6 or sides[1][0].text != "N":
        return None
    moments = split(sides[1][2:-1], {","})
    if len(moments) != 2 or not _is_one_bracket(sides[1][1:]):
        return None
    parser.understood(sub[len(sides[0]) :][:2])
    return Node("normal", [parser.read(words) for words in (sides[0], *moments)])


def runs_on(parser: Grammar, kind: str) -> bool:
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
                return inside[:at], unbraced(inside[at + 1 :])
            skip_to = partner[2]
    is_slashed = len(inside) == 3 and inside[1].text == "/" and inside[2].text in "yzYZ"
    if is_slashed and not parser.lexicon.declared:
        parser.understood(inside[1:2])
        return inside[:1], inside[2:]
    return inside, ()

"""Symbols, and what subscripts and superscripts do: each is a part of a name or an operation."""

from __future__ import annotations

import re

from deriv.notation import calls, names
from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, has, shown, spelled, split, unbraced
from deriv.notation.grammar import BRACKETS, Grammar
from deriv.notation.syntax import (
    MAX_EXPONENT,
    ZERO,
    Node,
    Unreadable,
    Word,
    Words,
    contains,
    index_node,
    integer,
    summands,
    sym,
)
from deriv.notation.words import is_digit, is_letter
from deriv.terms.sizes import Index, Name

_ZEROS = frozenset({r"\mathbb{O}"})
IDENTITIES = frozenset({"I", r"\mathbf{I}", r"\mathbb{I}", r"\mathrm{Id}", r"\mathrm{id}"})
_SIZE = re.compile(
    r"(?![ijk][a-z]$|[a-z][ijk]$)[A-Za-z\d].*"
)  # the subscript of an identity, unlike that of I_{nk}
_RATES = frozenset({"e", r"\alpha", r"\gamma", r"\delta", r"\lambda", r"\rho"})
_OPERATIONS = {"T": "transpose", "H": "adjoint", "+": "pinv", "-1": "inverse", "-": "inverse"}
_MEANINGS = {"adjoint": "conjugate transpose", "conj": "conjugate", "pinv": "pseudo-inverse"}
_GENERALISED = re.compile(
    r"gT?|-|\\dagger_[lrLR]"
)  # marks of an inverse that need not be Moore and Penrose's
HIDDEN_BRACES = "`{` is not typeset, so it is unclear whether the sum in it is in brackets"
_LABEL_WORDS = frozenset({r"\text", r"\op", r"\perp", r"\circ", r"\parallel", "|", ",", ":"})


def symbols_in(words: Words) -> list[Node]:
    """The symbols that an uninterpreted run of words may depend on."""
    cursor = Cursor(words)
    found: dict[Name, None] = {}
    while cursor.peek():
        try:
            if (name := names.head(cursor)) is None:
                cursor.at += 1
                continue
            found[name] = None
            if cursor.accept("_"):
                del found[name]
                found[names.scripted(name, "_", names.script(cursor.argument()))] = None
        except Unreadable:
            cursor.at += 1
    return [sym(name) for name in found]


def is_name(words: Words) -> bool:
    """Whether the words are one symbol with its scripts."""
    cursor = Cursor(unbraced(words))
    try:
        return names.head(cursor) is not None and bool(cursor.scripts()) and not cursor.peek()
    except Unreadable:
        return False


def symbol(parser: Grammar) -> Node | None:
    start, word = parser.at, parser.word
    if (conjugate := _conjugate(parser)) is not None:
        return conjugate
    if word.text in (r"\imath", r"\jmath") or (word.text in "ij" and _is_imaginary(parser)):
        parser.take()
        return parser.node("imaginary", [], start)
    name = names.head(parser)
    if name is None:
        return _accented_expression(parser)
    is_change = name.stem == r"\Delta" and not parser.lexicon.is_declared(name) and parser.peek() != r"\op"
    if is_change and (changed := names.head(parser)):
        name = Name(rf"\Delta {changed.stem}", changed.indices)
    return parser.node("sym", [], start, name)


def _is_imaginary(parser: Grammar) -> bool:
    """An upright i is the unit. An italic one is on a complex page, where the formula has no such index."""
    word, lexicon = parser.word, parser.lexicon
    if lexicon.is_declared(Name(word.text)) or parser.peek(1) == "_" or word.font not in ("", "roman"):
        return False
    if not (word.font or lexicon.complex or f"{word.text} is imaginary" in lexicon.habits):
        return False
    cursor = Cursor(parser.ledger.words)
    indices: set[tuple[str, str]] = set()
    while cursor.at + 1 < len(cursor.words):
        if cursor.take().text == "_" and (cursor.peek() != "{" or cursor.at in cursor.pairs):
            indices.update((inner.text, inner.font) for inner in cursor.argument())
    if (word.text, word.font) in indices or (
        not word.font and len(cursor.words) == 1 and not lexicon.declared
    ):
        return False
    if not word.font:
        parser.guessed(f"`{word.text}` is the imaginary unit")
    return True


def _conjugate(parser: Grammar) -> Node | None:
    """A bar over something complex. Over anything else it is part of a name, or a mean."""
    start, lexicon = parser.at, parser.lexicon
    if v.ACCENTS.get(parser.peek()) != r"\bar" or not (lexicon.complex or lexicon.declared):
        return None
    name = names.head(parser)
    parser.at = start + 1
    inside = parser.argument()
    if parser.peek() == "_" and is_name(inside):
        inside += (parser.take(), *parser.words[parser.at : parser.pairs.get(parser.at, parser.at) + 1])
        parser.argument()
    is_own = name is not None and lexicon.is_declared(name)
    body = None if is_own else parser.read_or_opaque(inside)
    if body is None or not (contains(body, "imaginary") or any(map(lexicon.is_complex, body.summary[1]))):
        parser.at = start
        return None
    parser.understood(parser.words[start : start + 1])
    parser.guessed("a bar is the complex conjugate")
    return parser.node("conj", [body], start)


def _accented_expression(parser: Grammar) -> Node | None:
    r"""`\vec 0`, and an accent that is drawn over a power too, as in `\hat{\sigma^2}`."""
    start = parser.at
    if parser.peek() not in v.ACCENTS:
        return None
    accent, inside = parser.take().text, parser.argument()
    if len(inside) == 1 and inside[0].text in ("0", "1") and accent in (r"\vec", r"\underline", r"\bar"):
        return ones(parser, start) if inside[0].text == "1" else parser.node("num", [], start, "0")
    if is_name(inside):
        inner = parser.read(inside)
        if inner.kind == "sym":
            return parser.node("sym", [], start, names.accented(inner.data, accent))
        if inner.kind == "power" and inner.args[0].kind == "sym" and integer(inner.args[1]) == 2:
            # An estimate of a square need not be the square of an estimate, so it is a symbol of its own.
            square = names.scripted(inner.args[0].data, "^", Name("2"))
            return parser.node("sym", [], start, names.accented(square, accent))
    parser.at = start
    return None


def ones(parser: Grammar, start: int) -> Node:
    name = Name(r"\mathbf{1}")
    size = parser.argument() if parser.accept("_") else ()
    name = names.scripted(name, "_", names.script(size)) if size else name
    is_size = not size or _is_size(size)
    if name.stem in parser.lexicon.declared or not is_size or _has_argument(parser):
        return parser.node("sym", [], start, name)
    sides = [_size_text(side) for side in split(size, {r"\times", ","})]
    column = parser.node("ones", [], start, sides[0])
    if len(sides) == 1 or sides[1] == "1":
        return column
    row = Node("transpose", [Node("ones", [], sides[1], column.words)])
    return (
        parser.node("transpose", list(row.args), start)
        if sides[0] == "1"
        else parser.node("mul", [column, row], start)
    )


def _has_argument(parser: Grammar) -> bool:
    r"""Whether what looks like a constant is a function, as `I(\theta)` is."""
    if parser.peek() != "(" or parser.at not in parser.pairs:
        return False
    inside = parser.inside()
    is_small = is_name(inside) and not any(word.text.isupper() for word in inside)
    return is_small or has(inside, {",", ";", r"\mid"})


def _is_size(words: Words) -> bool:
    return words[0].font in ("", "roman", "sans", "bold") and bool(_SIZE.fullmatch(_size_text(words)))


def _size_text(words: Words) -> str:
    return "".join(word.text + word.name for word in words if word.text not in "{}")


def attach(parser: Grammar, node: Node, start: int) -> Node:
    """Read the scripts after `node`, and the argument if it turns out to be a function."""
    pending: list[tuple[Words, int]] = []  # operations wait, so that A^T_k is the transpose of A_k
    size: Words = ()
    is_name = node.kind == "sym" and (
        not node.bracketed or node.outer[0].text == "{" or _is_relabelled(parser, node)
    )
    end = parser.at
    while parser.peek() in ("_", "^", "'", "!"):
        mark = parser.take()
        if mark.text == "!":
            if parser.accept("!"):
                return parser.opaque(start, "!!", "scalar")
            node = parser.node("factorial", [operated(parser, node, pending, start)], start)
            is_name, pending = False, []
            continue
        script = (mark,) if mark.text == "'" else parser.argument()
        if not script:
            continue
        if mark.text != "_":
            marked, script = (
                _split_label(parser, node.data, script) if is_name and not pending else (None, script)
            )
            if marked is not None:
                node, end = parser.node("sym", [], start, marked), parser.at
            pending += [(script, parser.at)] if script else []
        elif is_name and node.data.stem in IDENTITIES and _is_identity_size(parser, node.data, script):
            size, end = script, parser.at
        elif is_name:
            node = parser.node("sym", [], start, names.scripted(node.data, "_", names.script(script)))
            end = parser.at
        else:
            node, pending = _subscripted(parser, operated(parser, node, pending, start), script, start), []
    if is_name:
        node = _special(parser, node, size, parser.words[start:end])
    if node.kind == "sym" and is_name and parser.peek() in BRACKETS and parser.at in parser.pairs:
        applied = calls.applied(parser, node.data, start, bool(pending))
        if applied is not None:
            later = [(script, parser.at) for script, _ in pending]
            if applied.kind == "call" and [names.mark(script) for script, _ in pending] == ["-1"]:
                applied = _inverse_function(parser, applied, later)
            return attach(parser, operated(parser, applied, later, start), start)
    return operated(parser, node, pending, start)


def _inverse_function(parser: Grammar, call: Node, pending: list[tuple[Words, int]]) -> Node:
    """f^{-1}(y) is another function, but A^{-1}(t) the inverse of a matrix."""
    looks = names.spelling(call.data)
    if looks.bold or (looks.capital and looks.letter not in ("F", "G", r"\Phi")):
        return call
    if looks.capital:
        parser.guessed("`^{-1}` before the argument is the inverse of the value")
        return call
    pending.clear()
    return call.rebuilt(call.args, names.scripted(call.data, "^", Name("-1")))


def _is_relabelled(parser: Grammar, node: Node) -> bool:
    """Whether `(x)_i` is x_i. With two indices, or of a declared symbol, it is an entry."""
    if parser.peek() != "_" or parser.lexicon.is_declared(node.data):
        return False
    return len(index_list(Cursor(parser.words[parser.at + 1 :]).argument()) or ()) < 2


def _is_identity_size(parser: Grammar, name: Name, script: Words) -> bool:
    if name.stem in parser.lexicon.ordinary or not _is_size(script):
        return False
    try:
        return not parser.lexicon.is_declared(names.scripted(name, "_", names.script(script)))
    except Unreadable:
        return True


def _special(parser: Grammar, node: Node, size: Words, words: Words) -> Node:
    """The constant that an undeclared name stands for, if there is one."""
    name: Name = node.data
    lexicon = parser.lexicon
    if not size and (lexicon.is_declared(name) or name.stem in lexicon.ordinary):
        return node
    if names.parts(name)[0].stem in _ZEROS:
        return Node("num", [], "0", words)
    if name.stem in IDENTITIES and (size or not _has_argument(parser)):
        sides = dict.fromkeys(_size_text(side) for side in split(size, {r"\times", ","}))
        return Node("identity", [], r"\times ".join(sides), words)
    if name.stem == r"\pi" and _is_pi(parser, words):
        return Node("pi", [], None, words)
    is_delta = name.stem in (r"\delta_{##}", r"\delta_{#,#}") and "delta is a symbol" not in lexicon.habits
    if is_delta and any(names.is_running(index.letter) for index in name.indices):
        parser.understood(words)
        parser.guessed(r"`\delta` is Kronecker's")
        return Node("delta", map(index_node, name.indices), None, words)
    if name.stem == r"\mathbf{e}_{#}" and lexicon.declared and r"\mathbf{e}" not in lexicon.declared:
        return Node("unit", [], name.indices[0], words)
    return node


def _is_pi(parser: Grammar, words: Words) -> bool:
    r"""Where a page has a probability or a policy of that name, only `2 \pi` is the constant."""
    at = next(at for at, word in enumerate(parser.words) if word is words[0])
    if (at and parser.words[at - 1].text == "2") or (parser.lexicon.declared and parser.peek() != "("):
        return True
    is_function = parser.peek() == "(" and (_has_argument(parser) or r"\pi" in parser.lexicon.called)
    return not is_function and (
        bool(parser.lexicon.declared) or "pi is a symbol" not in parser.lexicon.habits
    )


def label(script: Words, position: str) -> Name:
    """A script as a part of a name. A prime and a star have several spellings."""
    mark = names.mark(script)
    return Name(mark) if position != "_" and mark in ("'", "*") else names.script(script)


def is_operation(script: Words) -> bool:
    """Whether a superscript is a whole power or a transpose."""
    return bool(re.fullmatch(r"-?\d+|-?T", names.mark(script)))


def _operations(parser: Grammar, script: Words) -> list[str] | None:
    lexicon, mark = parser.lexicon, names.mark(script)
    if len(script) == 1 and script[0].text in (r"\op", r"\text") and script[0].name.lower() == "tr":
        mark = "T"
    if mark == "t" and "t is an index" not in lexicon.habits:
        mark = "T"
    if mark == "*" and lexicon.complex and "H transposes" in lexicon.habits:
        return ["conj"]
    if mark == "*T" and lexicon.complex:
        mark = "H"
    mark = mark.replace("'", "T").replace("*", "H").replace(r"\dagger", "+")
    if mark == "+" and script[0].text != "+" and lexicon.complex and "H transposes" not in lexicon.habits:
        mark = "H"
    if not re.fullmatch(r"(?:-1|[TH+]){1,2}|-[TH]", mark) or mark in ("++", "HH"):
        return None
    return [_OPERATIONS[part] for part in re.findall("-1?|.", mark)]


def _split_label(parser: Grammar, name: Name, script: Words) -> tuple[Name | None, Words]:
    """The name with the part of a superscript that is a label, if one is, and the rest of the superscript."""
    lexicon, mark = parser.lexicon, names.mark(script)
    if mark in ("T", "-1") or (len(mark) > 2 and _GENERALISED.fullmatch(mark)):
        return None, script
    if name.stem in IDENTITIES and (is_operation(script) or mark in ("H", "t", "n", "k")):
        return None, script
    if mark in ("TT", "-H") or (mark == "t" and _is_scalar_base(parser, sym(name), mark)):
        return None, script
    try:
        labelled = names.scripted(name, "^", label(script, "^"))
    except Unreadable:
        labelled = None
    is_declared = labelled is not None and lexicon.is_declared(labelled)
    if len(script) > 1 and mark[-1:] == "T" and mark[:-1] and not mark[:-1].isalpha() and not is_declared:
        cut = max(at for at, word in enumerate(script) if names.mark((word,)) == "T")
        letter = names.spelling(name).letter
        has_label = mark != "-T" or (letter, "-") in lexicon.defined | lexicon.labels
        marked, rest = _split_label(parser, name, tuple(w for w in script[:cut] if w.text not in "{}^"))
        if has_label and marked is not None and not rest:
            return marked, script[cut : cut + 1]
        return None, script
    if labelled is None:
        return None, script
    if is_declared and (not mark.isdigit() or labelled in lexicon.numbered):
        return labelled, ()
    if mark == "2" or (name.stem == "e" and not lexicon.is_declared(name) and _is_exponent(script, mark)):
        return None, script
    if mark in ("+", "*", "'", r"\dagger") or is_letter(mark) or mark in v.GREEK:
        transposes = mark in ("t", "H") and _operations(parser, script) is not None
        is_label = (script[0].font == "roman" or lexicon.is_label(name, labelled, mark)) and not transposes
    elif re.fullmatch(r"[a-z][-+]\d", mark) and (names.spelling(name).letter, mark[0]) in lexicon.defined:
        is_label = not lexicon.is_declared(name)  # x^{k+1} is of one family with x^k
    elif mark.isdigit():
        looks = names.spelling(name)
        is_block = looks.capital and len(mark) == 2 and set(mark) <= set("123")
        is_label = not lexicon.is_declared(name) and (
            is_block or mark == "0" or (looks.bold and not looks.capital)
        )
    else:
        is_label = _looks_like_label(script, mark, name)
    return (labelled, ()) if is_label else (None, script)


def _is_exponent(script: Words, mark: str) -> bool:
    """Whether e with this on top is an exponential, even on the left of an equation."""
    return script[0].text == r"\op" or (not script[0].font and (mark.isupper() or mark in (*"xyz", *v.GREEK)))


def _looks_like_label(script: Words, mark: str, name: Name) -> bool:
    if mark in ("-", "--", "++", "**", "''") or any(word.text in _LABEL_WORDS for word in script):
        return True
    if mark[:1] + mark[-1:] in ("()", "[]") and mark.count("(") < 2:
        return mark != "(-1)"
    looks = names.spelling(name)
    if looks.letter == "e" and not looks.bold:
        return False
    is_vector = (looks.bold and not looks.capital) or bool(looks.accents)
    return (mark.isalpha() and len(mark) > 1) or (is_vector and not any(map(is_digit, mark[:2])))


def adjoint_mark(parser: Grammar) -> str | None:
    """The data of a conjugate transpose, which on a page with nothing complex is the plain one."""
    lexicon = parser.lexicon
    return "H" if lexicon.complex or any(habit.endswith("imaginary") for habit in lexicon.habits) else None


def refuse_hidden_braces(*parts: Node) -> None:
    """`a {b + c}` is typeset as `a b + c`."""
    for part in parts:
        if part.kind == "add" and part.bracketed and part.data is None:
            openers = part.outer[: (len(part.outer) - len(part.words)) // 2]
            if all(word.text == "{" for word in openers):
                raise Unreadable(HIDDEN_BRACES, part.outer[0])


def operated(parser: Grammar, node: Node, pending: list[tuple[Words, int]], start: int) -> Node:
    """The node under superscripts that are no labels. Each comes with the place where it ends."""
    for script, end in pending:
        words, mark = parser.words[start : max(end, start + len(node.outer))], names.mark(script)
        refuse_hidden_braces(node)
        is_power = mark in ("t", "T") and _is_scalar_base(parser, node, mark)
        if not is_power and (operations := _operations(parser, script)) is not None:
            parser.understood(script)
            if node.kind == "trace" and not node.bracketed and operations == ["inverse"]:
                parser.doubts.append("the inverse is that of the trace")
            if mark in ("*", r"\dagger") and any(map(parser.lexicon.is_complex, node.summary[1])):
                parser.guessed(f"`^{mark}` is the {_MEANINGS[operations[0]]}")
            for operation in operations:
                is_adjoint = operation == "adjoint"
                node = Node(
                    "transpose" if is_adjoint else operation,
                    [node],
                    adjoint_mark(parser) if is_adjoint else None,
                    words,
                )
        elif _GENERALISED.fullmatch(mark) and (mark[0] == "\\" or contains(node, "transpose")):
            parser.understood(script)
            node = Node("ginverse", [node], Name(names.word_stem(mark.removesuffix("T"))), words)
            node = Node("transpose", [node], None, words) if mark.endswith("T") else node
        else:
            try:
                exponent = parser.read(script)
            except Unreadable:
                return parser.opaque(start, "^" + spelled(script).replace(" ", ""))
            node = _power(parser, node, exponent, words)
    return node


def _power(parser: Grammar, base: Node, exponent: Node, words: Words) -> Node:
    if abs(integer(exponent) or 0) > MAX_EXPONENT:
        raise Unreadable(f"an exponent is past the limit of {MAX_EXPONENT}", exponent.words[0])
    if integer(exponent) == 2 and not parser.lexicon.declared and looks_like_vector(base):
        base = Node("norm", [base])
    if base == sym("e") and exponent.kind != "num" and not parser.lexicon.is_declared(base.data):
        parser.understood(base.words)
        return Node("exp", [exponent], None, words)
    return Node("power", [base, exponent], None, words)


def looks_like_vector(node: Node) -> bool:
    """Whether its type or its form shows a column. With an index, a bold letter may be an entry."""
    if node.kind == "sym":
        looks = names.spelling(node.data)
        return looks.bold and not looks.capital and not re.fullmatch(r"_\{[ij]\}", looks.scripts)
    if node.kind == "mul":
        return looks_like_vector(node.args[-1]) and not any(contains(arg, "transpose") for arg in node.args)
    if node.kind in ("add", "neg", "div"):
        return looks_like_vector(node.args[0])
    return (
        node.kind == "block"
        and node.data == 1
        and not any(names.spelling(n).capital for n in node.summary[1])
    )


def _is_scalar_base(parser: Grammar, node: Node, mark: str) -> bool:
    r"""Whether this is a number or a rate, as in `2^t` and `(1 - \beta)^t`, which nobody would transpose."""
    if any(term.kind == "num" and term.data != "0" for term in summands(node)):
        return node.kind == "num" or not any(names.spelling(name).capital for name in node.summary[1])
    habits = parser.lexicon.habits
    if node.kind != "sym" or parser.lexicon.is_declared(node.data) or "t transposes" in habits:
        return False
    if mark == "t" and node.data.stem == r"\beta":
        return not parser.starts_operand()
    return node.data.stem in (_RATES if mark == "t" else () if "T transposes" in habits else (r"\rho", "e"))


def _subscripted(parser: Grammar, node: Node, script: Words, start: int) -> Node:
    """A subscript on what is no name: an entry, a size, an inner product's weight, or a positive part."""
    if node.kind == "inner":
        if parser.says(script, "2", "F", "romanF"):
            return node
        if (weight := weight_of(parser, script)) is not None:
            return parser.node("inner", [node.args[0], Node("mul", [weight, node.args[1]])], start)
    elif parser.says(script, "+"):
        return parser.node("max", [node, ZERO], start)
    elif len(sides := split(script, {r"\times"})) == 2 and all(side and _is_size(side) for side in sides):
        parser.understood(script)
        return node
    elif (indices := index_list(script)) is not None:
        parser.understood(script)
        return parser.node("entry", [node], start, indices)
    return parser.opaque(start, "_" + "".join(map(shown, script)))


def weight_of(parser: Grammar, script: Words) -> Node | None:
    """The matrix in the subscript of a norm or an inner product. Any other subscript names a space."""
    weight = parser.read_or_opaque(script)
    symbols = weight.summary[1]
    is_matrix = any(names.spelling(name).capital or parser.lexicon.is_declared(name) for name in symbols)
    is_space = script[0].font in ("cal", "bb", "script") or (
        script[0].text in "HL" and not parser.lexicon.declared and "-" not in names.mark(script)
    )
    if contains(weight, "opaque") or is_space or not is_matrix:
        return None
    parser.guessed("a norm with a subscript W is x^T W x")  # some authors mean its inverse
    return weight


def index_list(script: tuple[Word, ...]) -> tuple[Index, ...] | None:
    """The one or two indices of an entry."""
    if len(script) == 2 and all(is_digit(word.text) for word in script):
        return tuple(Index("", int(word.text)) for word in script)
    try:
        name = names.script(script)
    except Unreadable:
        return None
    return name.indices if name.stem in ("#", "##", "#,#") else None

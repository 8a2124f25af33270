"""Symbols, and what subscripts and superscripts do: each is a part of a name or an operation."""

from __future__ import annotations

import re

from deriv.notation import names
from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, shown, spelled, split, unbraced
from deriv.notation.grammar import Grammar
from deriv.notation.syntax import MAX_EXPONENT, Node, Opaque, Unreadable, Word, Words, contains, integer, sym
from deriv.notation.words import is_digit, is_letter
from deriv.terms.sizes import Index, Name

_MARKS = {r"\top": "T", r"\intercal": "T", r"\prime": "'", r"\ast": "*", r"\star": "*"}
_ZEROS = frozenset({r"\mathbb{O}"})
IDENTITIES = frozenset({"I", r"\mathbf{I}", r"\mathbb{I}", r"\mathrm{Id}", r"\mathrm{id}"})
_TIME = re.compile(r"#(?:[|,/]#)?")
_LABEL_WORDS = frozenset({r"\text", r"\op", r"\perp", r"\circ", r"\parallel", "|", ",", ":"})


def head(cursor: Cursor) -> Name | None:
    """A letter or a word with its accents, and any scripts that stand under them."""
    start = cursor.at
    accents: list[str] = []
    while cursor.peek() in v.ACCENTS and len(accents) < 4:
        accents.append(cursor.take().text)
    name = None
    if accents and cursor.peek() == "{":
        inner = Cursor(unbraced(cursor.enclosed()))
        name = head(inner) if len(inner.words) < 60 else None
        sub, sup = inner.scripts()
        name = names.scripted(name, "_", names.script(sub)) if name and sub else name
        name = None if inner.peek() or sup else name
    elif is_letter(cursor.peek()) or cursor.peek() in v.GREEK:
        name = Name(names.letter_stem(cursor.take()))
    elif cursor.peek() in (r"\text", r"\op") and re.fullmatch("[A-Za-z][A-Za-z0-9]*", cursor.word.name):
        name = Name(names.word_stem(cursor.take().name))
    if name is None:
        cursor.at = start
        return None
    for accent in reversed(accents):
        name = names.accented(name, accent)
    return name


def symbols_in(words: Words) -> list[Node]:
    """The symbols that an uninterpreted run of words may depend on."""
    cursor = Cursor(words)
    found: dict[Name, None] = {}
    while cursor.peek():
        try:
            if (name := head(cursor)) is None:
                cursor.at += 1
                continue
            found[name] = None
            if cursor.accept("_"):
                del found[name]
                found[names.scripted(name, "_", names.script(cursor.argument()))] = None
        except Unreadable:
            cursor.at += 1
    return [sym(name) for name in found]


def symbol(parser: Grammar) -> Node | None:
    start = parser.at
    name = head(parser)
    if name is None:
        return _accented_expression(parser)
    if name.stem == "d" and not parser.lexicon.declared and "d is a symbol" not in parser.lexicon.habits:
        return _differential(parser, start)
    if name.stem == r"\Delta" and not parser.lexicon.is_declared(name) and (changed := head(parser)):
        name = Name(rf"\Delta {changed.stem}", changed.indices)
    return parser.node("sym", [], start, name)


def _differential(parser: Grammar, start: int) -> Node:
    """`dX` is a symbol of its own, and the differential of anything longer is not interpreted."""
    if (changed := head(parser)) is not None:
        return parser.node("sym", [], start, Name(rf"\mathrm{{d}}{changed.stem}", changed.indices))
    if parser.peek() not in ("(", "[", r"\op"):
        return parser.node("sym", [], start, Name("d"))
    parser.factor()
    return parser.opaque(start, "d")


def _accented_expression(parser: Grammar) -> Node | None:
    r"""`\vec 0`, and an accent that is drawn over a power too, as in `\hat{\sigma^2}`."""
    start = parser.at
    if parser.peek() not in v.ACCENTS:
        return None
    accent, inside = parser.take().text, parser.argument()
    if len(inside) == 1 and inside[0].text in ("0", "1") and accent in (r"\vec", r"\underline", r"\bar"):
        return ones(parser, start) if inside[0].text == "1" else parser.node("num", [], start, "0")
    letter = Cursor(inside)
    if head(letter) is not None and letter.scripts()[1] is not None and not letter.peek():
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
    if name.stem in parser.lexicon.declared:
        return parser.node("sym", [], start, name)
    return parser.node("ones", [], start, _size_text(size))


def _size_text(words: Words) -> str:
    first = split(words, {r"\times", ","})[0]
    text = "".join(word.text for word in first)
    return text if re.fullmatch(r"[A-Za-z]|[1-9]\d{0,2}", text) else ""


def attach(parser: Grammar, node: Node, start: int) -> Node:
    """Read the scripts after `node`, and the argument if it turns out to be a function."""
    pending: list[tuple[Words, int]] = []  # operations wait, so that A^T_k is the transpose of A_k
    size: Words = ()
    is_name = node.kind == "sym" and (not node.bracketed or node.outer[0].text == "{" or parser.peek() == "_")
    end = parser.at
    while parser.peek() in ("_", "^", "'", "!"):
        mark = parser.take()
        if mark.text == "!":
            return parser.opaque(start, "!", "scalar")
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
        elif is_name and node.data.stem in IDENTITIES and not _is_declared_with(parser, node.data, script):
            size, end = script, parser.at
        elif is_name:
            node = parser.node("sym", [], start, names.scripted(node.data, "_", names.script(script)))
            end = parser.at
        else:
            node, pending = _entry(parser, _operated(parser, node, pending, start), script, start), []
    if is_name:
        node = _special(parser, node, size, parser.words[start:end])
    if node.kind == "sym" and is_name and parser.peek() in ("(", "[") and parser.at in parser.pairs:
        applied = _at_time(parser, node.data, start)
        if applied is None and parser.peek() == "(":
            applied = _applied(parser, node.data, start, bool(pending))
        if applied is not None:
            return attach(
                parser, _operated(parser, applied, [(s, parser.at) for s, _ in pending], start), start
            )
    return _operated(parser, node, pending, start)


def _is_declared_with(parser: Grammar, name: Name, script: Words) -> bool:
    try:
        return parser.lexicon.is_declared(names.scripted(name, "_", names.script(script)))
    except Unreadable:
        return False


def _special(parser: Grammar, node: Node, size: Words, words: Words) -> Node:
    name: Name = node.data
    if parser.lexicon.is_declared(name) or name.stem in parser.lexicon.ordinary:
        return node
    if names.parts(name)[0].stem in _ZEROS:
        return Node("num", [], "0", words)
    if name.stem in IDENTITIES:
        return Node("identity", [], _size_text(size), words)
    if (
        name.stem == r"\mathbf{e}_{#}"
        and parser.lexicon.declared
        and r"\mathbf{e}" not in parser.lexicon.declared
    ):
        return Node("unit", [], name.indices[0], words)
    return node


def _at_time(parser: Grammar, name: Name, start: int) -> Node | None:
    """`x(k+1)` and `x[n]` are names, if the page has declared or used the letter so."""
    lexicon, inside, opener = parser.lexicon, parser.inside(), parser.peek()
    if not 0 < len(inside) < 10 or not all(len(word.text) == 1 or word.text in v.BARS for word in inside):
        return None
    try:
        time = names.script(inside)
    except Unreadable:
        return None
    timed = Name(f"{name.stem}({time.stem})", name.indices + time.indices)
    runs = all(not index.letter or names.is_running(index.letter) for index in time.indices)
    has_letter = any(index.letter for index in time.indices)
    is_used_so = has_letter if opener == "[" else names.spelling(name).letter in lexicon.timed
    is_timed = is_used_so and runs and not lexicon.is_declared(name)
    if not _TIME.fullmatch(time.stem) or not (is_timed or lexicon.is_declared(timed)):
        return None
    parser.enclosed()
    return parser.node("sym", [], start, timed)


def _applied(parser: Grammar, name: Name, start: int, has_operation: bool) -> Node | None:
    """`f(x)` is a call, and anything else a product."""
    lexicon, inside = parser.lexicon, parser.inside()
    looks = names.spelling(name)
    is_conditional = sum(word.text in v.BARS for word in inside) == 1
    halves = [split(half, {",", ";"}) for half in (split(inside, v.BARS) if is_conditional else [inside])]
    arguments = [words for half in halves for words in half]
    is_simple = len(arguments) > 1 or _is_one_symbol(inside)
    after = _mark(parser.words[parser.pairs[parser.at] + 1 :][:3])
    if len(arguments) == 1 and after.startswith(("^T", "'", "^-")) and looks.letter not in lexicon.functions:
        is_simple = is_simple and looks.letter not in lexicon.bare  # the brackets are there for the script
    if looks.capital and spelled(inside) == "I" and name.stem not in lexicon.declared_functions:
        return None  # the brackets only mark where a product has become the identity
    if (has_operation and not is_simple) or not lexicon.is_call(name, is_simple):
        return None
    parser.enclosed()
    if looks.letter in ("O", "o"):
        return parser.opaque(start, looks.letter, "loose")
    if len(halves) == 2 and name.stem not in lexicon.declared_functions:
        name = names.scripted(name, "_", Name("." * len(halves[0]) + "|"))  # p(a | b) is not p(a, b)
    try:
        return parser.node("call", [parser.read(words) for words in arguments], start, name)
    except Unreadable as problem:
        return parser.opaque(start, shown(problem.word or parser.words[start]))


def _is_one_symbol(words: Words) -> bool:
    cursor = Cursor(unbraced(words))
    if head(cursor) is None:
        return len(words) == 1
    _, power = cursor.scripts()
    return not cursor.peek() and _mark(power or ()) not in ("T", "-1")


def _mark(script: Words) -> str:
    mark = "".join(_MARKS.get(word.text, word.text) for word in script if word.text not in ("{", "}"))
    return mark[:-2] + "T" if len(mark) > 2 and mark.endswith("^T") else mark  # x^{-^T} is x^{-T}


def label(script: Words, position: str) -> Name:
    """A script as a part of a name. A prime and a star have several spellings."""
    mark = _mark(script)
    return Name(mark) if position != "_" and mark in ("'", "*") else names.script(script)


def _operations(parser: Grammar, script: Words) -> list[str] | None:
    habits, mark = parser.lexicon.habits, _mark(script)
    if len(script) == 1 and script[0].text in (r"\op", r"\text") and script[0].name.lower() == "tr":
        mark = "T"
    if mark == "H" or (mark == "t" and "t is an index" not in habits):
        mark = "T"
    mark = mark.replace("'", "T").replace("*", "T").replace(r"\dagger", "+")
    return {
        "T": ["transpose"],
        "-1": ["inverse"],
        "+": ["pinv"],
        "-T": ["inverse", "transpose"],
        "-1T": ["inverse", "transpose"],
        "T-1": ["transpose", "inverse"],
        "+T": ["pinv", "transpose"],
    }.get(mark)


def _split_label(parser: Grammar, name: Name, script: Words) -> tuple[Name | None, Words]:
    """The name with the part of a superscript that is a label, if one is, and the rest of the superscript."""
    lexicon, mark = parser.lexicon, _mark(script)
    if mark in ("T", "-1") or name.stem in IDENTITIES:
        return None, script
    try:
        labelled = names.scripted(name, "^", label(script, "^"))
    except Unreadable:
        labelled = None
    is_declared = labelled is not None and lexicon.is_declared(labelled)
    if len(script) > 1 and mark[-1:] == "T" and mark[:-1] and not mark[:-1].isalpha() and not is_declared:
        cut = max(at for at, word in enumerate(script) if _mark((word,)) == "T")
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
    if mark == "2":
        return None, script
    if mark in ("+", "*", "'", r"\dagger") or is_letter(mark) or mark in v.GREEK:
        is_operation = mark in ("t", "H") and _operations(parser, script) is not None
        is_label = (script[0].font == "roman" or lexicon.is_label(name, labelled, mark)) and not is_operation
    elif mark.isdigit():
        looks = names.spelling(name)
        is_block = looks.capital and len(mark) == 2 and set(mark) <= set("123")
        is_label = not lexicon.is_declared(name) and (
            is_block or mark == "0" or (looks.bold and not looks.capital)
        )
    else:
        is_label = _looks_like_label(script, mark, name)
    return (labelled, ()) if is_label else (None, script)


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


def _operated(parser: Grammar, node: Node, pending: list[tuple[Words, int]], start: int) -> Node:
    for script, end in pending:
        words = parser.words[start : max(end, start + len(node.outer))]
        is_power = _mark(script) in ("t", "T") and _is_scalar_base(parser, node)
        if not is_power and (operations := _operations(parser, script)) is not None:
            if node.kind == "trace" and not node.bracketed and operations == ["inverse"]:
                parser.doubts.append("the inverse is that of the trace")
            for operation in operations:
                node = Node(operation, [node], None, words)
            continue
        if _mark(script) in ("g", "gT", "-") and node.kind in ("mul", "add") and contains(node, "transpose"):
            # A generalised inverse is one of many matrices, so only its name is known.
            text = f"a generalised inverse of {node!r}"
            node = Node("opaque", map(sym, node.summary[1]), Opaque(text, "^" + _mark(script)[0]), words)
            node = Node("transpose", [node], None, words) if _mark(script) == "gT" else node
            continue
        try:
            exponent = parser.read(script)
        except Unreadable:
            return parser.opaque(start, "^" + spelled(script).replace(" ", ""))
        if abs(integer(exponent) or 0) > MAX_EXPONENT:
            raise Unreadable(f"an exponent is past the limit of {MAX_EXPONENT}", script[0])
        if integer(exponent) == 2 and not parser.lexicon.declared and looks_like_vector(node):
            node = Node("norm", [node])
        is_euler = node == sym("e") and exponent.kind != "num" and not parser.lexicon.is_declared(node.data)
        node = (
            Node("exp", [exponent], None, words) if is_euler else Node("power", [node, exponent], None, words)
        )
    return node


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


def _is_scalar_base(parser: Grammar, node: Node) -> bool:
    r"""Whether this is a number or a rate, as in `2^t`, which nobody would transpose."""
    is_rate = (
        node.kind == "sym"
        and node.data.stem in (r"\rho", "e")
        and "t transposes" not in parser.lexicon.habits
    )
    is_guessed = (
        is_rate and not parser.lexicon.is_declared(node.data) and "T transposes" not in parser.lexicon.habits
    )
    return is_guessed or (node.kind == "num" and node.data != "0")


def _entry(parser: Grammar, node: Node, script: Words, start: int) -> Node:
    if node.kind == "inner":
        parser.doubts.append("the subscript of an inner product only names its space")
        return node
    indices = index_list(script)
    if indices is None:
        return parser.opaque(start, "_" + "".join(map(shown, script)))
    return parser.node("entry", [node], start, indices)


def index_list(script: tuple[Word, ...]) -> tuple[Index, ...] | None:
    """The one or two indices of an entry."""
    if len(script) == 2 and all(is_digit(word.text) for word in script):
        return tuple(Index("", int(word.text)) for word in script)
    try:
        name = names.script(script)
    except Unreadable:
        return None
    return name.indices if name.stem in ("#", "##", "#,#") else None

"""From tokens to words: fonts go into the letters, names become one word, and annotations are set aside."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, pair_brackets, spelled
from deriv.notation.syntax import MAX_DEPTH, Unreadable, Word, Words
from deriv.reading.document import Token

_TYPESET_SPACE = re.compile(r"\\[ ;:]|~")
_ARITHMETIC = re.compile(r"[-+*/]|[-+*/()\d., ]*\d[-+*/()\d., ]*")  # text that is really mathematics
SUBJECT_TO = "s.t. "
_BARE_OPERATOR = re.compile("(?:arg)?(?:max|min)|arg|(?<!ana)log(?!i)|exp(?!_)|det|(?:sin|cos|tan)h?")
_WITH_LIMITS = frozenset({r"\op", r"\sum", r"\prod", r"\int"})
_TAG = re.compile(r"\([\d. ]+\)[.,]?")
_SUBJECT_TO = re.compile(r"s\W*t\b|subject|such\s*that|under the constraint", re.I)
# Words that go on with the mathematics, so that setting them aside as a remark would change it.
_OPERATION = re.compile(
    r"(times|plus|minus|over|divided|multiplied|squared|cubed|mod(ulo)?|transposed?|inver(se|ted)|factorial"
    r"|per ?cent|hundred|thousand|[mb]illion|to the|raised)\b|[-+*/] ?\w|\\?%",
    re.I,
)
_KIN = {"sans": "roman", "script": "cal"}  # what a font passes for, unless the formula has both
_IGNORED = frozenset({"$", r"\hline", r"\hdashline", r"\nobreak", r"\allowbreak", r"\strut", r"\mathstrut"})
_LONG_ARROWS = {r"\xrightarrow": r"\to", r"\xRightarrow": r"\implies", r"\xlongequal": "="}
_STRUCK_OUT = frozenset({r"\cancel", r"\bcancel", r"\xcancel"})
_BRACES = frozenset({r"\underbrace", r"\overbrace", r"\underbracket", r"\overbracket"})
_STACKS = frozenset({r"\overset", r"\stackrel", r"\underset"})
_VECTOR_MARKS = frozenset({r"\tilde", r"\sim", r"\bar", r"\widetilde"})  # under a letter
_SUMS_OF_SQUARES = frozenset({"MSE", "RSS", "ESS", "TSS", "SSE", "SSR", "SST"})
_DOUBLE_SIGNS = {sign: sign for sign in (":=", "=:", "<=", ">=")} | {
    "==": "=",
    "=>": r"\implies",
    "<=>": r"\iff",
    "<<": r"\ll",
    ">>": r"\gg",
    "<>": r"\neq",
}


class Annotation(NamedTuple):
    """A subterm with a brace, and what the brace calls it."""

    body: Words
    label: Words


def is_letter(text: str) -> bool:
    return len(text) == 1 and text.isascii() and text.isalpha()


def is_digit(text: str) -> bool:
    return len(text) == 1 and text in "0123456789"


def is_operation(text: str) -> bool:
    return bool(_OPERATION.match(text))


def read_words(tokens: Sequence[Token], text: str) -> tuple[Words, list[Annotation]]:
    """The words of a formula whose tokens point into `text`."""
    reader = _Reader(tokens, text)
    words = _join_signs(_join_operators(reader.read(0, len(tokens), "", 0)))
    words = _respelled(_angles(_labelled_relations(_without_idle_braces(_without_empty_groups(words)))))
    return _constrained(_told_apart(words)), reader.annotations


class _Reader:
    def __init__(self, tokens: Sequence[Token], text: str) -> None:
        self.tokens, self.text = tokens, text
        self.annotations: list[Annotation] = []
        self.closing: dict[int, int] = {}
        opened = []
        for at, token in enumerate(tokens):
            if token.text == "{":
                opened.append(at)
            elif token.text == "}" and opened:
                self.closing[opened.pop()] = at

    def read(self, at: int, end: int, font: str, depth: int) -> list[Word]:
        if depth > MAX_DEPTH:
            raise Unreadable(f"it is nested more than {MAX_DEPTH} deep")
        words: list[Word] = []
        while at < end:
            text = self.tokens[at].text
            if text in v.FONT_SWITCHES:
                return words + self._in_font(at + 1, end, v.FONT_SWITCHES[text], font, depth)
            if text == "{" and at in self.closing:
                close = self.closing[at]
                words += [self._word(at), *self.read(at + 1, close, font, depth + 1), self._word(close)]
                at = close + 1
            elif len(text) > 1 and (command := self._command(at, end, font, depth + 1)):
                words += self._spanning(command[0], at, command[1])
                at = command[1]
            else:
                words += [] if text in _IGNORED else [self._word(at, font)]
                at += 1
        return words

    def _word(self, at: int, font: str = "") -> Word:
        token = self.tokens[at]
        gap = int(token.spaced)
        if gap and at and _TYPESET_SPACE.search(self.text, self.tokens[at - 1].end, token.start):
            gap = 2
        if token.text in v.OPERATOR_COMMANDS:
            return Word(r"\op", token.start, token.end, gap, name=token.text[1:])
        text = v.OTHER_SPELLINGS.get(token.text, token.text)
        takes_font = text.isalnum() or text in v.GREEK
        return Word(text, token.start, token.end, gap, font if takes_font else "")

    def _spanning(self, words: list[Word], first: int, after: int) -> list[Word]:
        """The words of a command's argument, stretched over the whole command."""
        if words:
            start, end = self.tokens[first].start, self.tokens[after - 1].end
            gap = 2 if words[0].text == r"\text" and words[0].gap == 2 else self._word(first).gap
            words[0] = words[0]._replace(start=min(start, words[0].start), gap=gap)
            words[-1] = words[-1]._replace(end=max(end, words[-1].end))
        return words

    def _argument(self, at: int, end: int) -> tuple[int, int, int]:
        """Where the inside of the argument at `at` starts and ends, and what comes after it."""
        if at in self.closing:
            return at + 1, self.closing[at], self.closing[at] + 1
        after = at
        while after < end and (self.tokens[after].text in v.FONTS or self.tokens[after].text in v.ACCENTS):
            after += 1
        if after < end and self.tokens[after].text in v.TEXT:
            after += 1
        after = min(self.closing.get(after, after) + 1, end)
        return min(at, end), after, after

    def _command(self, at: int, end: int, font: str, depth: int) -> tuple[list[Word], int] | None:
        text = self.tokens[at].text
        if text in (r"\operatorname", r"\mathop") and at + 1 < end and self.tokens[at + 1].text == "*":
            at += 1
        first, last, after = self._argument(at + 1, end)
        if text == r"\operatorname":
            word = self._named(r"\op", first, last)
            word = word._replace(name=re.sub(r"^\\(?=arg|m[ai])|(?<=arg)\\", "", word.name))
            if is_letter(word.name):
                word = word._replace(text=word.name, font="roman", name="")
            return [word], after
        if text in v.TEXT:
            return self._text(first, last, text, depth), after
        if text in v.FONTS:
            return self._in_font(first, last, v.FONTS[text], font, depth), after
        if text in (r"\underaccent", r"\underset") and self._named("", first, last).name in _VECTOR_MARKS:
            return [self._word(at)._replace(text=r"\underline")], after
        if text in _LONG_ARROWS:
            return [self._named(_LONG_ARROWS[text], first, last)], after
        if text in _STRUCK_OUT:
            return self.read(first, last, font, depth), after
        if text in _BRACES:
            body = self.read(first, last, font, depth)
            if after < end and self.tokens[after].text in ("_", "^"):
                first, last, after = self._argument(after + 1, end)
                self._annotate(body, self.read(first, last, "", depth))
            return body, after
        if text in _STACKS or text in (r"\cancelto", r"\frac"):
            return self._stack(text, (first, last), self._argument(after, end), font, depth)
        return None

    def _stack(
        self, text: str, upper: tuple[int, int], lower: tuple[int, int, int], font: str, depth: int
    ) -> tuple[list[Word], int] | None:
        """A command with two arguments, one of which only comments on the other."""
        first, last, after = lower
        if text == r"\frac":
            # A fraction over "=0" is a home-made brace.
            if first >= last or self.tokens[first].text != "=":
                return None
            body = self.read(*upper, font, depth)
            self._annotate(body, self.read(first, last, "", depth))
            return body, after
        body = _with_bare_operators(self.read(first, last, font, depth))
        if text == r"\cancelto":
            self._annotate(body, self.read(*upper, "", depth))
        elif len(body) == 1 and (body[0].text in v.RELATIONS or body[0].text in v.IMPLIES | v.BREAKS):
            body = [body[0]._replace(name=self._named("", *upper).name)]
        elif first < last and self.tokens[first].text in _BRACES:
            self._annotate(body, self.read(*upper, "", depth))
        elif body and body[0].text != r"\op" and any(t.text == r"\times" for t in self.tokens[slice(*upper)]):
            pass  # a size that is written under a matrix
        elif not (text == r"\underset" and body and body[0].text == r"\op"):
            return None
        else:
            start = self.tokens[upper[0] - 1].start
            body += [Word("_", start, start), Word("{", start, start), *self.read(*upper, "", depth)]
            body.append(Word("}", start, start))
        return body, after

    def _annotate(self, body: list[Word], label: list[Word]) -> None:
        said = _join_signs(_join_operators(label))
        said = said[1:] if said and said[0].text in v.RELATIONS else said
        self.annotations.append(Annotation(_join_operators(body), said))

    def _named(self, text: str, first: int, last: int) -> Word:
        tokens = [t for t in self.tokens[first:last] if t.text not in v.FONTS and t.text not in "{}"]
        tokens = [t for t in tokens if t.text not in v.FONT_SWITCHES]
        spaced_out = all(token.spaced for token in tokens[1:])
        keeps_spaces = text == r"\text" and not spaced_out
        name = "".join(" " * (t.spaced and keeps_spaces) + t.text for t in tokens).strip()
        place = self.tokens[min(first, len(self.tokens) - 1)]
        return Word(text, place.start, place.end, name=name)

    def _text(self, first: int, last: int, command: str, depth: int) -> list[Word]:
        word = self._named(r"\text", first, last)
        if "intertext" in command:
            return [word._replace(font="paragraph")]
        if is_letter(word.name):
            return [word._replace(text=word.name, font="roman", name="")]
        if word.name.lower().replace(" ", "").rstrip(".") in v.OPERATORS:
            return [word._replace(text=r"\op", name=word.name.replace(" ", "").rstrip("."))]
        if _ARITHMETIC.fullmatch(word.name) and not _TAG.fullmatch(word.name):
            return self.read(first, last, "", depth)
        return [word._replace(gap=2 * self.tokens[first].spaced)] if word.name else []

    def _in_font(self, first: int, last: int, font: str, outer: str, depth: int) -> list[Word]:
        font = outer if font == "plain" or (font in ("roman", "sans") and outer) else font
        words = self.read(first, last, font, depth + 1)
        if len(words) < 2 or not all(is_letter(word.text) for word in words):
            return words
        name = "".join(word.text for word in words)
        # Upright letters spell a word, but for a matrix times a vector, as in \mathrm{Ax}.
        is_word = font in ("roman", "sans") and not re.fullmatch("[A-Z][a-z]", name)
        if is_word or name.lower() in v.OPERATORS:
            text = r"\op" if name.lower() in v.OPERATORS else r"\text"
            return [Word(text, words[0].start, words[-1].end, words[0].gap, "roman", name)]
        return words


def _told_apart(words: Words) -> Words:
    """Upright type and script alone make no new symbol, unless the formula has the letter in both kinds."""
    if not any(word.font in ("roman", *_KIN) and word.text.isalnum() for word in words):
        return words
    pairs, fonts = pair_brackets(words), defaultdict(set)
    script_end = -1
    for at, word in enumerate(words):
        if word.text in ("_", "^"):
            script_end = max(script_end, pairs.get(at + 1, at + 1))
        elif at > script_end and is_letter(word.text) and word.text not in "deijE":
            fonts[word.text].add(word.font)

    def refonted(word: Word, at: int) -> Word:
        kin = fonts.get(word.text, set()) & (
            {"cal", "script"} if word.font == "script" else {"", "roman", "sans"}
        )
        is_mark = word.text in "TH" and "^" in [before.text for before in words[max(at - 2, 0) : at]]
        if len(kin) > 1 and not is_mark:
            return word._replace(font="upright") if word.font == "roman" else word
        return word._replace(font=_KIN.get(word.font, word.font))

    return tuple(refonted(w, at) if w.font in ("roman", *_KIN) else w for at, w in enumerate(words))


def _constrained(words: Words) -> Words:
    """A `min` or a `max` carries the constraints that follow "subject to" as its font."""
    for at, word in enumerate(words):
        if word.text == r"\text" and _SUBJECT_TO.match(word.name):
            text = SUBJECT_TO + spelled(words[at + 1 :])
            marked = (
                w._replace(font=text)
                if w.text == r"\op" and v.OPERATORS.get(w.name.lower()) == "extreme"
                else w
                for w in words[:at]
            )
            return (*marked, *words[at:])
    return words


def _with_bare_operators(words: list[Word]) -> list[Word]:
    """A run of letters that spells `log`, `argmax` or the like is that, though it lacks its backslash."""
    outline = "".join(w.text if (is_letter(w.text) or w.text == "_") and not w.font else " " for w in words)
    for found in reversed(list(_BARE_OPERATOR.finditer(outline))):
        start, end = found.span()
        is_apart = (not start or words[start].gap or outline[start - 1] == " " or found[0] == "log") and (
            end == len(words) or words[end].gap or outline[end] in " _" or found[0] == "log"
        )
        if (
            is_apart
            and not any(word.gap for word in words[start + 1 : end])
            and (not start or words[start - 1].text not in "_^")
        ):
            words = [
                *words[:start],
                words[start]._replace(text=r"\op", end=words[end - 1].end, name=found[0]),
                *words[end:],
            ]
    return words


def _join_operators(words: list[Word]) -> Words:
    """Read `tr(` and `Var[`, typed without a backslash, as operators."""
    joined: list[Word] = []
    for word in _with_bare_operators(words):
        size = (
            _operator_length(joined) if word.text in ("(", "[", r"\{") else 2 * _follows_trace(joined, word)
        )
        if size:
            letters = joined[-size:]
            name = "".join(letter.text for letter in letters)
            joined[-size:] = [Word(r"\op", letters[0].start, letters[-1].end, letters[0].gap, name=name)]
        joined.append(word)
        if (
            word.text in ("S", "E", "R", "T")
            and "".join(last.text for last in joined[-3:]) in _SUMS_OF_SQUARES
        ):
            letters = joined[-3:]
            if not any(letter.gap or letter.font == "bold" for letter in letters[1:]):
                name = "".join(letter.text for letter in letters)
                joined[-3:] = [Word(r"\op", letters[0].start, word.end, letters[0].gap, name=name)]
        if word.text == "t" and "".join(last.text for last in joined[-5:]) == "const":
            joined[-5:] = [Word(r"\op", joined[-5].start, word.end, joined[-5].gap, name="const")]
    return tuple(joined)


def _follows_trace(words: list[Word], word: Word) -> bool:
    """`trA` is a trace, though `tr` before a small plain letter could be a product."""
    if not (word.text.isupper() or word.font == "bold" or word.text in v.ACCENTS) or len(words) < 2:
        return False
    is_apart = len(words) == 2 or not (is_letter(words[-3].text) or words[-3].text in ("_", "^"))
    return (
        (words[-2].text, words[-1].text) == ("t", "r")
        and not words[-1].gap
        and not words[-1].font
        and is_apart
    )


def _without_empty_groups(words: Words) -> Words:
    r"""Some editors close every command with `{}`, as in `\vert{}`. One before a script carries it."""
    texts = [word.text for word in words]
    if "}" not in texts:
        return words
    idle = {
        place
        for at in range(1, len(words) - 1)
        if texts[at] == "{"
        and texts[at + 1] == "}"
        and texts[at - 1] not in ("^", "_", "}", r"\frac", r"\sqrt", *v.ACCENTS)
        and (texts[at + 2 : at + 3] not in (["^"], ["_"]) or texts[at - 1] in v.BARS | v.NORM_BARS)
        for place in (at, at + 1)
    }
    return tuple(word for at, word in enumerate(words) if at not in idle)


def _without_idle_braces(words: Words) -> Words:
    r"""Those of `{\sum_i} x_i` hold an operator and its scripts, but not its operand."""
    starts = [
        at for at in range(len(words) - 1) if words[at].text == "{" and words[at + 1].text in _WITH_LIMITS
    ]
    pairs = pair_brackets(words) if starts else {}
    idle: set[int] = set()
    for at in starts:
        inside = Cursor(words[at + 2 : pairs.get(at, at)])
        inside.accept(r"\op")
        is_argument = at and words[at - 1].text in ("_", "^", "}", r"\frac")
        if inside.peek() == "_" and inside.words[-1].text not in "_^" and not is_argument:
            inside.scripts()
            idle.update(() if inside.peek() else (at, pairs[at]))
    return tuple(word for at, word in enumerate(words) if at not in idle) if idle else words


def _labelled_relations(words: Words) -> Words:
    r"""The subscript of `\propto_w` or `=_{iid}` comments on the sign."""
    for at, word in enumerate(words[:-2]):
        if word.text in v.RELATIONS and words[at + 1].text == "_":
            end = pair_brackets(words).get(at + 2, at + 2)
            label = "".join(inner.text for inner in words[at + 2 : end + 1] if inner.text not in "{}")
            return (*words[:at], word._replace(name=label), *_labelled_relations(words[end + 1 :]))
    return words


def _respelled(words: Words) -> Words:
    r"""Signs that stand in for others: a full stop between factors, `\Sigma_{i=1}` for a sum, and a `\delta`
    that starts both halves of a fraction for `\partial`."""
    changed = list(words)
    for at, word in enumerate(words[:-1]):
        if word.text == r"\frac" and [later.text for later in words[at + 1 : at + 3]] == ["{", r"\delta"]:
            below = pair_brackets(words).get(at + 1, at) + 2
            if (
                below + 1 < len(words)
                and words[below].text == r"\delta"
                and words[below + 1].text not in "_^}+-"
            ):
                for place in (at + 2, below):
                    changed[place] = words[place]._replace(text=r"\partial")
        if word.text not in (".", r"\Sigma", r"\Pi"):
            continue
        before, after = words[at - 1].text if at else "", [later.text for later in words[at + 1 : at + 5]]
        if word.text != "." and after[:2] == ["_", "{"] and after[3:] == ["="]:
            changed[at] = word._replace(text=r"\sum" if word.text == r"\Sigma" else r"\prod")
        elif word.text == "." and not words[at + 1].gap and "." not in after[:2]:
            ends_factor = before in ("}", ")", "]", "'") or before.isalnum() or before in v.GREEK
            ends_factor = ends_factor and not (is_digit(before) and after[0] in v.ACCENTS)  # 0.\bar{3}
            starts_factor = is_letter(after[0]) or after[0] in (*v.GREEK, *v.ACCENTS, "(", r"\frac")
            changed[at] = word._replace(text=r"\cdot") if ends_factor and starts_factor else word
    return tuple(changed)


def _angles(words: Words) -> Words:
    """`<a, b>` is an inner product where no inequality could start."""
    changed, opened, has_comma = list(words), None, False
    for at, word in enumerate(words):
        before = words[at - 1].text if at else "="
        if word.text == "<" and (
            before in v.RELATIONS or before in v.INFIX or before in ("(", "{", r"\op", r"\sum")
        ):
            opened, has_comma = at, False
        elif word.text == ">" and opened is not None and has_comma:
            changed[opened], changed[at] = (
                words[opened]._replace(text=r"\langle"),
                word._replace(text=r"\rangle"),
            )
        if word.text in v.RELATIONS and at != opened:
            opened = None
        has_comma |= word.text == ","
    return tuple(changed)


def _operator_length(words: list[Word]) -> int:
    name, found = "", 0
    for size, word in enumerate(reversed(words[-8:]), 1):
        if not is_letter(word.text) or word.font:
            break
        name = word.text + name
        is_script = size < len(words) and words[-size - 1].text in "_^"
        is_name = len(name) > 2 or name in ("tr", "Tr", "ln", "Pr", "Re", "Im", "KL")
        if name.lower() in v.OPERATORS and is_name and not is_script:
            found = size
        if word.gap:
            break
    return found


def _join_signs(words: Words) -> Words:
    joined: list[Word] = []
    for word in words:
        last = joined[-1] if joined else word._replace(text="")
        if last.text + word.text in _DOUBLE_SIGNS and not word.gap and last.text:
            joined[-1] = last._replace(text=_DOUBLE_SIGNS[last.text + word.text], end=word.end)
        elif word.text == "=" and last.text == "!" and last.gap and not word.gap:
            joined[-1] = last._replace(text=r"\neq", end=word.end)
        elif word.text == "." and last.text == r"\dots" and not word.gap:
            joined[-1] = last._replace(end=word.end)
        elif word.text == "." and [earlier.text for earlier in joined[-2:]] == [".", "."]:
            joined[-2:] = [joined[-2]._replace(text=r"\dots", end=word.end)]
        elif last.text == r"\not" and word.text in v.RELATIONS:
            joined[-1] = last._replace(text=r"\neq" if word.text == "=" else r"\notin", end=word.end)
        elif word.text == "}" and len(joined) > 1 and joined[-2].text == "{" and _stands_alone(joined):
            joined[-2:] = [last._replace(start=joined[-2].start, end=word.end, gap=joined[-2].gap)]
        else:
            joined.append(word)
    return tuple(joined)


def _stands_alone(words: list[Word]) -> bool:
    """Whether the last word needs no braces round it, as in `{=}` or `{\\rm tr}`."""
    last = words[-1]
    is_operator = (last.text, last.font) in (("d", "roman"), ("E", "roman"), ("E", "bb"))
    return is_operator or last.text in v.RELATIONS or last.text in (r"\op", r"\text", *"()[]", r"\{", r"\}")

"""Operators and signs that are typed as several tokens, such as `tr` and `<=`, as one word each."""

from __future__ import annotations

import re

from deriv.notation import vocabulary as v
from deriv.notation.syntax import Word, Words
from deriv.notation.vocabulary import is_letter

_BARE_OPERATOR = re.compile("(?:arg)?(?:max|min)|arg|(?<!ana)log(?!i)|exp(?!_)|det|(?:sin|cos|tan)h?")
_SUMS_OF_SQUARES = frozenset({"MSE", "RSS", "ESS", "TSS", "SSE", "SSR", "SST"})
_DOUBLE_SIGNS = {sign: sign for sign in (":=", "=:", "<=", ">=")} | {
    "==": "=",
    "=>": r"\implies",
    "<=>": r"\iff",
    "<<": r"\ll",
    ">>": r"\gg",
    "<>": r"\neq",
}


def with_bare_operators(words: list[Word]) -> list[Word]:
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


def join_operators(words: list[Word]) -> Words:
    """Read `tr(` and `Var[`, typed without a backslash, as operators."""
    joined: list[Word] = []
    for word in with_bare_operators(words):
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


def join_signs(words: Words) -> Words:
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

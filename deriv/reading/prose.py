"""The words of running text, without their markup."""

from __future__ import annotations

import html
import re
import unicodedata

_ACCENTS = {'"': "\u0308", "'": "\u0301", "`": "\u0300", "^": "\u0302", "~": "\u0303"}
_TEX_MARKUP = re.compile(
    r"""\\(?:label|index|\w{0,5}ref|cite\w*|includegraphics|[vh]space|(?:text)?color|url|bibliography\w*)
        \*?(?:\[[^\[\]]{0,200}\]){0,2}\{[^{}]{0,200}\}
    | \\(?P<accent>["'`^~])\{?(?P<letter>[A-Za-z])
    | \\(?P<escaped>[%&\#$_{}])
    | (?P<space>~|\\[\\\s,;])
    | \\[A-Za-z@]+\*? | \\. | [{}]""",
    re.X,
)
_MARKDOWN_MARKUP = re.compile(
    r"""!?\[(?P<label>[^\[\]]{0,300})\]\([^()\s]{0,500}\)
    | </?[A-Za-z][^<>]{0,1000}> | \{[\#.][^{}]{0,200}\}
    | \*+ | ~~ | (?<!\w)_+ | (?<!_)_++(?!\w) | ^[ \t]*+>[> ]*""",
    re.X | re.M,
)


def _replacement(match: re.Match[str]) -> str:
    if match["accent"]:
        return unicodedata.normalize("NFC", match["letter"] + _ACCENTS[match["accent"]])
    return match["escaped"] or (" " if match["space"] else "")


def tex_words(text: str) -> str:
    words = re.sub(r"[^\S\n]+", " ", _TEX_MARKUP.sub(_replacement, text))
    return re.sub(r"\n\n+", "\n\n", words.replace(" \n", "\n").replace("\n ", "\n"))


def markdown_words(text: str) -> str:
    words = _MARKDOWN_MARKUP.sub(lambda match: match["label"] or "", text)
    return tex_words(re.sub(r"&#?\w{1,8};", lambda match: html.unescape(match[0]), words))

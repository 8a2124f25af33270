"""The known results, read from the documents in `identities/known`.

A section is one entry. Its sentence that starts with "Cues:" lists the words by which pages name it. A
formula after a sentence that ends in a colon is a result with that name; any other belongs to its model.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from deriv import identities
from deriv.known.matching import Matcher, Roles
from deriv.notation import vocabulary as v
from deriv.notation.cursor import split
from deriv.notation.declarations import KINDS, Directive, declared_name, directive
from deriv.notation.lexicon import Lexicon
from deriv.notation.parser import parse
from deriv.notation.syntax import Node, names, nodes, summands
from deriv.notation.words import read_words
from deriv.reading.document import Boundary, Declaration, Formula, Prose
from deriv.reading.files import read_file
from deriv.terms.sizes import Name

_SYMMETRIC = frozenset({"symmetric", "positive definite", "positive semidefinite", "diagonal"})
_TELLING = 5  # the detail of a form that is recognised without its left side
_PLAIN_KINDS = frozenset({"sym", "add", "mul", "neg", "num", "div"})


@dataclass(eq=False)
class Entry:
    cues: tuple[str, ...] = ()
    declared: dict[Name, Directive] = field(default_factory=dict)
    forms: list[Form] = field(default_factory=list)

    @cached_property
    def matcher(self) -> Matcher:
        scalars = frozenset(
            name for name, line in self.declared.items() if line.keyword in ("scalar", "size")
        )
        symmetric = {name for name, line in self.declared.items() if _SYMMETRIC.intersection(line.properties)}
        return Matcher(Roles(scalars, scalars | symmetric))

    @cached_property
    def standing_alone(self) -> list[Form]:
        """The forms that may be recognised inside a longer formula."""
        return [f for f in self.forms if f.stands_alone and f.detail >= _TELLING]


@dataclass(eq=False)
class Form:
    entry: Entry
    name: str  # empty for a formula of the model
    text: str
    lhs: Node
    rhs: Node

    @cached_property
    def stands_alone(self) -> bool:
        """Whether its right side means the same wherever it stands."""
        return self.lhs.kind == "sym" and self.lhs.data not in names(self.rhs)

    @cached_property
    def outline(self) -> Outline:
        return outline(self.rhs)

    @cached_property
    def detail(self) -> int:
        """How unlikely a chance match is: its repeated symbols, and its transposes, powers and functions."""
        whole = Node("tuple", [self.lhs, self.rhs])
        return outline(whole).repeats + sum(node.kind not in _PLAIN_KINDS for node in nodes(*whole.args))


class Outline(NamedTuple):
    """Counts that rule most matches out before they are tried."""

    terms: int
    symbols: int  # the places that hold one
    repeats: int  # how many more that is than there are different ones

    def may_be(self, page: Outline) -> bool:
        lost = self.terms > 3 and page.terms == self.terms - 1
        return (
            (page.terms == self.terms or lost)
            and page.symbols + lost >= self.symbols
            and page.repeats + lost >= self.repeats
        )


@lru_cache(maxsize=1024)
def outline(root: Node) -> Outline:
    leaves = [node for node in nodes(root) if node.kind in ("sym", "call", "opaque", "ones")]
    return Outline(len(summands(root)), len(leaves), len(leaves) - len(set(leaves)))


def paths() -> list[Path]:
    return sorted(Path(identities.__file__).with_name("known").glob("*.tex"))


@cache
def entries() -> tuple[Entry, ...]:
    return tuple(entry for path in paths() for entry in _read(path))


@lru_cache(maxsize=16)
def cues_in(words: str) -> dict[Entry, str]:
    """The entries that the words name, each with its cue. A hyphen counts as a space."""
    text = " " + re.sub(r"[^a-z0-9\u2e80-\uffff]+|(?=[\u2e80-\uffff])", " ", words) + " "
    found = ((entry, cue) for entry in entries() for cue in entry.cues[::-1] if _spaced(cue) in text)
    return dict(found)


@cache
def _spaced(cue: str) -> str:
    """A cue starts a word, and a short one is the whole word. Each Chinese character is a word."""
    return " " + (cue + " " * (len(cue) < 5) if cue.isascii() else " ".join(cue))


def _read(path: Path) -> Iterator[Entry]:
    entry, lexicon, name = Entry(), Lexicon(), ""
    for item in read_file(path).items:
        match item:
            case Boundary():
                entry, lexicon = Entry(), Lexicon()
                yield entry
            case Prose():
                if cues := re.search(r"Cues: ([^.]*)\.", item.text):
                    entry.cues = tuple(" ".join(cue.split()) for cue in cues[1].lower().split(","))
                sentence = re.search(r"([^.:]+):\s*$", item.text)
                name = " ".join(sentence[1].split()) if sentence else name
            case Declaration():
                line = directive(item)
                for words in line.subjects if line.keyword in (*KINDS, "size") else ():
                    entry.declared[declared_name(words)] = line
                    lexicon.declare(declared_name(words), False)
            case Formula(display=True):
                words, _ = read_words(item.tokens, item.source.text)
                lhs, rhs = (parse(side, lexicon) for side in split(words, v.RELATIONS))
                text = " ".join(item.source.text[item.start : item.end].split())
                entry.forms.append(Form(entry, name[:1].lower() + name[1:], text, lhs, rhs))
                name = ""

"""What the parts of the grammar may ask of the parser that calls them."""

from __future__ import annotations

from abc import ABC, abstractmethod

from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, spelled
from deriv.notation.ledger import Ledger
from deriv.notation.lexicon import Lexicon
from deriv.notation.syntax import Node, Word, Words

BRACKETS = ("(", "[", r"\{")


class Grammar(Cursor, ABC):
    def __init__(self, words: Words, lexicon: Lexicon, ledger: Ledger, depth: int) -> None:
        super().__init__(words)
        self.lexicon, self.ledger, self.depth = lexicon, ledger, depth
        self.doubts = ledger.doubts
        self.under_derivative = False

    def take(self) -> Word:
        """A sign or an operator that the grammar takes is understood. A letter or a digit needs a leaf."""
        word = super().take()
        if not word.text.isalnum() and word.text not in v.GREEK:
            self.ledger.understood.add(id(word))
        return word

    def accept(self, *texts: str) -> bool:
        return self.peek() in texts and bool(self.take())

    def understood(self, *runs: Words | None) -> None:
        """All that these words say is in the kind or the data of a node."""
        for words in runs:
            self.ledger.enter(words or ())

    def says(self, words: Words | None, *spellings: str) -> bool:
        """Whether the words are one of these spellings, in which case they are understood."""
        found = words is not None and spelled(words) in spellings
        self.understood(words if found else None)
        return found

    def guessed(self, doubt: str) -> None:
        """A doubt that only arises on a page without declarations."""
        if not self.lexicon.declared:
            self.doubts.append(doubt)

    def node(self, kind: str, args: list[Node], start: int, data: object = None) -> Node:
        return Node(kind, args, data, self.since(start))

    @abstractmethod
    def inner(self, words: Words) -> Grammar:
        """A parser for some other words of the same formula."""

    @abstractmethod
    def read(self, words: Words) -> Node:
        """The expression that these words are, as a whole."""

    @abstractmethod
    def read_or_opaque(self, words: Words) -> Node: ...

    @abstractmethod
    def opaque(self, start: int, token: str, role: str = "") -> Node:
        """What was passed since `start`, as a subterm that is not interpreted."""

    @abstractmethod
    def starts_operand(self) -> bool: ...

    @abstractmethod
    def sum(self) -> Node: ...

    @abstractmethod
    def product(self, until_operator: bool = False) -> Node: ...

    @abstractmethod
    def signed_product(self, until_operator: bool = False) -> Node: ...

    @abstractmethod
    def factor(self) -> Node: ...

    @abstractmethod
    def primary(self) -> Node: ...

"""What the parts of the grammar may ask of the parser that calls them."""

from __future__ import annotations

from abc import ABC, abstractmethod

from deriv.notation.cursor import Cursor
from deriv.notation.lexicon import Lexicon
from deriv.notation.syntax import Node, Words


class Grammar(Cursor, ABC):
    def __init__(self, words: Words, lexicon: Lexicon, doubts: list[str], depth: int) -> None:
        super().__init__(words)
        self.lexicon, self.doubts, self.depth = lexicon, doubts, depth

    def node(self, kind: str, args: list[Node], start: int, data: object = None) -> Node:
        return Node(kind, args, data, self.since(start))

    @abstractmethod
    def read(self, words: Words) -> Node:
        """The expression that these words are, as a whole."""

    @abstractmethod
    def opaque(self, start: int, token: str, role: str = "") -> Node:
        """What was passed since `start`, as a subterm that is not interpreted."""

    @abstractmethod
    def starts_operand(self) -> bool: ...

    @abstractmethod
    def product(self, until_operator: bool = False) -> Node: ...

    @abstractmethod
    def factor(self) -> Node: ...

    @abstractmethod
    def primary(self) -> Node: ...

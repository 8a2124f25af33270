"""The grammar of one side of a relation: sums, products, and the factors that they are made of."""

from __future__ import annotations

from deriv.notation import brackets, operators, scripts, series
from deriv.notation import vocabulary as v
from deriv.notation.cursor import is_closer, is_opener, shown, spelled, top_level
from deriv.notation.doubts import SLASH
from deriv.notation.grammar import Grammar
from deriv.notation.lexicon import Lexicon
from deriv.notation.names import spelling
from deriv.notation.syntax import MAX_DEPTH, MAX_DIGITS, MAX_WORDS, Node, Opaque, Unreadable, Words, combined
from deriv.notation.words import is_digit

_LAYOUT = frozenset({"&", "\\\\", r"\quad"})
_NO_OPERAND = v.INFIX | v.BREAKS | v.IMPLIES | set(v.RELATIONS) | {"", ".", "_", "'", "!", "?"}


class TooDeep(Unreadable):
    """Past a limit, which no opaque subterm gets round."""


def parse(words: Words, lexicon: Lexicon, doubts: list[str] | None = None) -> Node:
    """Read an expression. Where it can be read in two ways, the one that was taken is added to `doubts`."""
    if len(words) > MAX_WORDS:
        raise Unreadable(f"one side is longer than the limit of {MAX_WORDS:,} tokens")
    return Parser(words, lexicon, [] if doubts is None else doubts, 0).whole()


class Parser(Grammar):
    def __init__(self, words: Words, lexicon: Lexicon, doubts: list[str], depth: int) -> None:
        if any(word.text in _LAYOUT for word in words):
            layout = {at for at in top_level(words) if words[at].text in _LAYOUT}
            words = tuple(word for at, word in enumerate(words) if at not in layout)
        super().__init__(words, lexicon, doubts, depth)

    def read(self, words: Words) -> Node:
        return Parser(words, self.lexicon, self.doubts, self.depth + 1).whole()

    def opaque(self, start: int, token: str, role: str = "") -> Node:
        words = self.since(start)
        return Node("opaque", scripts.symbols_in(words), Opaque(spelled(words), token, role), words)

    def whole(self) -> Node:
        node = self.sum()
        if self.peek():
            raise Unreadable(f"`{shown(self.word)}` is not read here", self.word)
        return node

    def sum(self) -> Node:
        start, terms, other = self.at, [], ""
        while True:
            first, negative = self.at, False
            while self.peek() in v.SIGNS or self.peek() in v.OTHER_SUMS:
                sign = self.take().text
                negative ^= sign == "-"
                other = other if sign in v.SIGNS else sign
            term = self.product()
            terms.append(self.node("neg", [term], first) if negative else term)
            if self.peek() not in v.SIGNS and self.peek() not in v.OTHER_SUMS:
                break
        if other or any(term.kind == "opaque" and term.data.token in v.DOTS for term in terms):
            total = None if other else series.with_dots(terms, self.since(start))
            return total or self.opaque(start, other or r"\dots")
        if (
            len(terms) > 1
            and not self.lexicon.declared
            and (gathered := series.under_their_sums(terms)) != terms
        ):
            self.doubts.append("a sum covers the terms after it that have its index")
            terms = gathered
        return terms[0] if len(terms) == 1 else self.node("add", terms, start)

    def starts_operand(self) -> bool:
        return self.peek() not in _NO_OPERAND and not is_closer(self.peek())

    def product(self, until_operator: bool = False) -> Node:
        """Factors side by side. The operand of `\\log` or `\\det` ends where the next operator starts."""
        start, other = self.at, ""
        dots: list[tuple[int, str]] = []  # how many factors come before each sign, and the sign
        factors = [self.factor()]
        while True:
            if self.accept("/"):
                above = (
                    factors[0] if len(factors) == 1 else Node("mul", factors, None, self.since(start)[:-1])
                )
                factors = [self.node("div", [above, self.signed_factor()], start)]
                if self.starts_operand():
                    self.doubts.append(SLASH)
            elif self.peek() in v.TIMES or self.peek() in v.OTHER_PRODUCTS:
                if until_operator and self.peek() in v.TIMES:
                    break
                other = self.peek() if self.peek() in v.OTHER_PRODUCTS else other
                dots.append((len(factors), self.peek()))
                while self.accept(self.peek() if self.peek() in v.INFIX - v.SIGNS else "\0"):
                    pass  # a product that is broken across rows may repeat its sign
                factors.append(self.signed_factor())
            elif self.starts_operand() and not (until_operator and operators.starts_operator(self)):
                factors.append(self.factor())
            else:
                break
        if len(factors) > 1 and any(f.kind == "opaque" and f.data.token in v.DOTS for f in factors):
            other = r"\dots"
        if other:
            return self.opaque(start, other)
        if len(factors) == 1:
            return factors[0]
        if any(factor.kind == "tuple" for factor in factors):
            self.doubts.append("a list in round brackets is a row")
        return self._of_vectors(factors, dots, start) or self.node("mul", factors, start)

    def _of_vectors(self, factors: list[Node], dots: list[tuple[int, str]], start: int) -> Node | None:
        """A dot between two vectors is their inner product, and a cross is not interpreted."""
        if len(dots) != 1 or not 0 < dots[0][0] < len(factors):
            return None
        [(at, sign)] = dots
        pair = [combined("mul", factors[:at]), combined("mul", factors[at:])]
        if all(map(scripts.looks_like_vector, pair)):
            return self.opaque(start, sign) if sign == r"\times" else self.node("inner", pair, start)
        is_small = all(node.kind == "sym" and not spelling(node.data).capital for node in pair)
        if is_small and sign == r"\times":
            self.doubts.append("a cross between small letters is a plain product")
        return None

    def signed_factor(self) -> Node:
        start = self.at
        return self.node("neg", [self.factor()], start) if self.accept("-") else self.factor()

    def factor(self) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise TooDeep(f"it is nested more than {MAX_DEPTH} deep")
        start = self.at
        node = scripts.attach(self, self.primary(), start)
        self.depth -= 1
        return node

    def primary(self) -> Node:
        start, word = self.at, self.word
        text = word.text
        if is_digit(text) or (text == "." and is_digit(self.peek(1))):
            return self.number()
        if (operator := operators.read(self)) is not None:
            return operator
        if text in v.BARS or text in v.NORM_BARS:
            return brackets.barred(self)
        if is_opener(text):
            self.inside()
            try:
                return brackets.group(self)
            except TooDeep:
                raise
            except Unreadable as problem:
                self.at = self.pairs[start] + 1
                return self.opaque(start, shown(problem.word or word))
        if (symbol := scripts.symbol(self)) is not None:
            return symbol
        if text in _NO_OPERAND or is_closer(text) or not text.startswith("\\"):
            raise Unreadable(f"`{shown(word)}` is not read here", word)
        self.take()
        if text in v.ACCENTS:
            self.argument()
        while self.peek() == "{" and text not in v.DOTS:
            self.enclosed()
        return self.opaque(start, shown(word))

    def number(self) -> Node:
        start, bold = self.at, self.word.font in ("bold", "bb")
        digits = self.take().text
        is_vector = digits == "1" and (bold or "1 is a vector" in self.lexicon.habits)
        if is_vector and (bold or self._one_is_factor(start)):
            return scripts.ones(self, start)
        while is_digit(self.peek()) or (self.peek() == "." and "." not in digits and is_digit(self.peek(1))):
            if self.word.font in ("bold", "bb") and not bold:
                break
            digits += self.take().text
        if len(digits) > MAX_DIGITS:
            raise TooDeep(f"a number has more digits than the limit of {MAX_DIGITS}")
        if digits == "0" and self.accept("_"):
            self.argument()
        return self.node("num", [], start, "0" + digits if digits.startswith(".") else digits)

    def _one_is_factor(self, start: int) -> bool:
        """On a page that transposes a plain 1, it is the vector wherever a number 1 would be idle."""
        if self.peek() == "^" or (self.peek() == "1" and self.peek(1) == "^"):
            return True
        before = self.words[start - 1].text if start else ""
        if is_digit(self.peek()) or self.peek() in (".", "/") or before == "/":
            return False
        return before not in _NO_OPERAND or (self.starts_operand() and not self.peek().startswith(r"\frac"))

"""Macros, the ways in which they take arguments, and how one call is expanded."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from deriv.reading.document import Token
from deriv.reading.tokens import Stream, Unreadable, joined, tokenize

# `\let\old\vec` must keep the built-in meaning after `\vec` is redefined. This prefix marks such a token.
BUILT_IN = "\0"
ABSENT = Token("\\NoValue", 0, 0)
_INTERNAL = re.compile(
    r"\\(@(?!ifstar)\w+|mathpalette|csname|futurelet|ooalign|setbox|mathchar|char|mathaccent)"
)
_ASIDE = re.compile(r"\\\w*(margin|sidenote)")


class Parameter(NamedTuple):
    kind: str = "plain"  # or "optional", "flag" (such as a star), "script", "delimited" or "body"
    opener: str = ""
    closer: str = ""
    default: tuple[Token, ...] = (ABSENT,)

    def read(self, stream: Stream) -> Sequence[Token]:
        if self.kind == "plain":
            return stream.argument()
        if self.kind == "script":
            return stream.argument() if stream.accept(self.opener) else self.default
        if self.kind == "flag":
            return [Token("\\BooleanTrue", 0, 0)] if stream.accept(self.opener) else self.default
        if self.kind == "delimited":
            stream.accept(self.opener)
            return stream.until(self.closer) if self.closer else ()
        given = stream.optional(self.opener, self.closer)
        return self.default if given is None else given


@dataclass(frozen=True)
class Macro:
    body: tuple[Token, ...]
    parameters: tuple[Parameter, ...] = ()
    prefix: tuple[str, ...] = ()  # what a `\def` expects before its first parameter

    @cached_property
    def is_aside(self) -> bool:
        """Whether it writes in the margin, and sets nothing in the formula that calls it."""
        depths = accumulate((token.text == "{") - (token.text == "}") for token in self.body)
        outside = [token.text for token, depth in zip(self.body, depths, strict=True) if not depth]
        is_silent = "[" in outside or all(text == "}" or text.startswith("\\") for text in outside)
        return is_silent and any(_ASIDE.match(token.text) for token in self.body)

    @cached_property
    def is_low_level(self) -> bool:
        """A macro built from TeX's internals says less about its meaning than its name does."""
        return any(_INTERNAL.fullmatch(token.text) for token in self.body)

    @cached_property
    def hides(self) -> bool:
        """Whether what it is given, or what its environment holds, is not typeset."""
        return self is VERBATIM or (bool(self.parameters) and all(token.text != "#" for token in self.body))

    @cached_property
    def is_opaque(self) -> bool:
        """Whether a formula is better read with the macro's name than with its body."""
        return self.is_low_level and not self.is_aside

    def expansion(self, call: Token, stream: Stream) -> list[Token]:
        """What `call` stands for. Its arguments are taken off the stream."""
        for text in self.prefix:
            stream.accept(text)
        before, stream.reached = stream.reached, call.end
        arguments = [parameter.read(stream) for parameter in self.parameters]
        start, end = call.start, stream.reached
        stream.reached = max(before, end)
        expansion: list[Token] = []
        body = iter(self.body)
        for token in body:
            if token.text != "#":
                expansion.append(Token(token.text, start, end, token.spaced))
                continue
            digit = next(body, token).text
            if digit not in "123456789" or int(digit) > len(arguments):
                expansion.append(Token("#", start, end))
                continue
            argument = arguments[int(digit) - 1]
            stream.charge(len(argument) // 4)  # so that a huge expansion stops before it is built
            expansion.extend(part if part.end else Token(part.text, start, end) for part in argument)
        if expansion:
            expansion[0] = expansion[0]._replace(spaced=call.spaced)
        return expansion


Macros = dict[str, Macro]
VERBATIM = Macro(())  # the start of an environment that the author defined to hold code


def macro(template: str, parameters: Iterable[Parameter] | None = None) -> Macro:
    """A macro from its body. Unless told otherwise, it takes the plain arguments that the body uses."""
    count = max(map(int, re.findall(r"#(\d)", template)), default=0)
    return Macro(placeless(template), tuple([Parameter()] * count if parameters is None else parameters))


def placeless(source: str | Iterable[Token]) -> tuple[Token, ...]:
    tokens = tokenize(source) if isinstance(source, str) else source
    return tuple(Token(token.text, 0, 0, token.spaced) for token in tokens)


STAR_AND_SIZE = (Parameter("flag", "*"), Parameter("optional", "[", "]"))


def delimiter_pair(left: str, right: str) -> Macro:
    return macro(f"{left}#3{right}", (*STAR_AND_SIZE, Parameter()))


def document_macro(signature: str, body: str) -> Macro:
    """A macro from xparse's list of argument types, and its body."""
    return Macro(placeless(body), xparse_parameters(placeless(signature)))


def xparse_parameters(signature: Sequence[Token]) -> tuple[Parameter, ...]:
    letters = Stream(signature, len(signature))
    parameters = []
    while (letter := letters.take()) is not None:
        if letter.text == "e":
            parameters += [Parameter("script", mark.text) for mark in letters.argument()]
        elif letter.text not in "+!":
            parameters.append(_xparse_parameter(letter.text, letters))
    return tuple(parameters)


def _xparse_parameter(letter: str, rest: Stream) -> Parameter:
    if letter in ("m", "b"):
        return Parameter("plain" if letter == "m" else "body")
    if letter in ("s", "t"):
        return Parameter("flag", "*" if letter == "s" else joined(rest.argument()))
    if letter.lower() in ("o", "g"):
        opener, closer = "[]" if letter.lower() == "o" else "{}"
    elif letter.lower() in ("d", "r"):
        opener, closer = joined(rest.argument()), joined(rest.argument())
    else:
        raise Unreadable(f"arguments of type `{letter}` are not supported")
    default = placeless(rest.argument()) if letter.isupper() else (ABSENT,)
    return Parameter("optional", opener, closer, default)

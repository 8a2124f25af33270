"""Expanding every macro of a formula."""

from __future__ import annotations

import re

from deriv.reading.definitions import DEFINERS
from deriv.reading.document import Token
from deriv.reading.guesses import guess
from deriv.reading.macros import BUILT_IN, Macro, Macros
from deriv.reading.packages import package, standard
from deriv.reading.tokens import Stream, Unreadable, joined

_CASES = {
    r"\uppercase": str.upper,
    r"\MakeUppercase": str.upper,
    r"\lowercase": str.lower,
    r"\MakeLowercase": str.lower,
}
_CONDITIONALS = {r"\ifmmode": True, r"\iftrue": True, r"\iffalse": False, r"\ifinner": False, r"\ifx": False}
_COMPARISON = re.compile(r"\\(?:equal|isempty)\{(?P<first>.*?)\}(?:\{(?P<second>[^{}]*)\})?")
_XPARSE_TEST = re.compile(r"\\If(NoValue|Value|Boolean)(TF|T|F)")


def expand(stream: Stream, macros: Macros) -> tuple[list[Token], tuple[str, ...]]:
    """The expanded tokens, and the undefined macros that were guessed. Definitions go into `macros`."""
    tokens: list[Token] = []
    guessed: dict[str, None] = {}
    while (token := stream.take()) is not None:
        text = token.text
        if len(text) == 1:
            tokens.append(token)
            tokens += stream.run_without(())
        elif text in macros and not macros[text].is_opaque:
            expansion = macros[text].expansion(token, stream)
            stream.push(() if macros[text].is_aside else expansion)
        elif text in DEFINERS:
            DEFINERS[text](stream, macros)
        elif text.startswith(BUILT_IN):
            tokens.append(token._replace(text=text[1:]))
        elif text == r"\require":  # MathJax's way to load a package
            macros.update(package(joined(stream.argument())))
        elif (branch := _conditional(text, stream, macros)) is not None:
            stream.push(branch)
        elif meaning := standard(text, stream):
            stream.push(meaning.expansion(token, stream))
        elif meaning := _guess(text, tokens, stream):
            guessed[text] = None
            stream.push(meaning.expansion(token, stream))
        else:
            tokens.append(token)
    return tokens, tuple(guessed)


def _guess(command: str, before: list[Token], stream: Stream) -> Macro | None:
    return guess(command, tuple(token.text for token in before[-2:]), stream.peek())


def _conditional(command: str, stream: Stream, macros: Macros) -> list[Token] | None:
    """What is left of a conditional or a change of case, as macros use them; None for other commands."""
    if command in _CASES:
        return [
            t._replace(text=_CASES[command](t.text)) if len(t.text) == 1 else t for t in stream.argument()
        ]
    if command not in _CONDITIONALS:
        return chosen_argument(command, stream, macros)
    holds = _CONDITIONALS[command]
    if command == r"\ifx":  # as in `\ifx&#1&`, which asks whether an argument is empty
        holds = len({token.text for token in (stream.take(), stream.take()) if token}) == 1
    branches: list[list[Token]] = [[]]
    depth = 0
    while (token := stream.take()) is not None:
        if depth == 0 and token.text == r"\fi":
            return branches[0] if holds else branches[-1] * (len(branches) > 1)
        if depth == 0 and token.text == r"\else":
            branches.append([])
            continue
        is_nested = token.text in _CONDITIONALS or switch(token.text, macros) is not None
        depth += is_nested - (token.text == r"\fi")
        branches[-1].append(token)
    raise Unreadable(r"a `\fi` is missing")


def switch(command: str, macros: Macros) -> bool | None:
    r"""The value of a conditional that `\newif` has made; None for any other command."""
    body = macros[command].body if command in macros else ()
    return {r"\iftrue": True, r"\iffalse": False}.get(body[0].text) if len(body) == 1 else None


def chosen_argument(command: str, stream: Stream, macros: Macros) -> list[Token] | None:
    """The argument that a test picks; None if `command` is no such test."""
    if command in (r"\ifthenelse", r"\ifstrempty", r"\ifblank", r"\iftoggle", r"\ifbool"):
        question, yes, no = joined(stream.argument()), stream.argument(), stream.argument()
        if command in (r"\ifstrempty", r"\ifblank"):
            return no if question else yes
        if asked := _COMPARISON.fullmatch(question):
            return yes if asked["first"] == (asked["second"] or "") else no
        holds = switch(r"\if" + question.removeprefix(r"\boolean{").removesuffix("}"), macros)
        if holds is None:
            raise Unreadable(f"the test `{question[:40]}` of a macro is not read")
        return yes if holds else no
    if command == r"\@ifstar":
        starred, plain = stream.argument(), stream.argument()
        return starred if stream.accept("*") else plain
    if command == r"\mathchoice":
        return [stream.argument() for _ in range(4)][0]  # noqa: RUF015
    if command.startswith(r"\If") and (test := _XPARSE_TEST.fullmatch(command)):
        given = joined(stream.argument()) != r"\NoValue"
        branches = {outcome: stream.argument() for outcome in test[2]}
        return branches.get("T" if given != (test[1] == "NoValue") else "F", [])
    return None

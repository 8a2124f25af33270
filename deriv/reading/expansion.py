"""Expanding every macro of a formula."""

from __future__ import annotations

import re

from deriv.reading.document import Token
from deriv.reading.guesses import guess
from deriv.reading.macros import BUILT_IN, DEFINERS, Macro, Macros
from deriv.reading.tokens import Stream, Unreadable, joined

_CASES = {
    r"\uppercase": str.upper,
    r"\MakeUppercase": str.upper,
    r"\lowercase": str.lower,
    r"\MakeLowercase": str.lower,
}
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
        elif text in macros and not (macros[text].is_low_level and _guess(text, tokens, stream)):
            stream.push(macros[text].expansion(token, stream))
        elif text in DEFINERS:
            DEFINERS[text](stream, macros)
        elif text.startswith(BUILT_IN):
            tokens.append(token._replace(text=text[1:]))
        elif (branch := _chosen_branch(text, stream)) is not None:
            stream.push(branch)
        elif meaning := _guess(text, tokens, stream):
            guessed[text] = None
            stream.push(meaning.expansion(token, stream))
        else:
            tokens.append(token)
    return tokens, tuple(guessed)


def _guess(command: str, before: list[Token], stream: Stream) -> Macro | None:
    return guess(command, tuple(token.text for token in before[-2:]), stream.peek())


def _chosen_branch(command: str, stream: Stream) -> list[Token] | None:
    """What is left of a conditional or a change of case, as macros use them; None for other commands."""
    if command in (r"\ifmmode", r"\iftrue", r"\iffalse", r"\ifx"):
        holds = command != r"\iffalse"
        tokens = stream.until(r"\fi")
        if command == r"\ifx":  # as in `\ifx&#1&`, which asks whether an argument is empty
            holds, tokens = len({token.text for token in tokens[:2]}) == 1, tokens[2:]
        split = next((i for i, token in enumerate(tokens) if token.text == r"\else"), len(tokens))
        return tokens[:split] if holds else tokens[split + 1 :]
    if command in (r"\ifthenelse", r"\ifstrempty", r"\ifblank"):
        question, yes, no = joined(stream.argument()), stream.argument(), stream.argument()
        if command != r"\ifthenelse":
            return no if question else yes
        if not (asked := _COMPARISON.fullmatch(question)):
            raise Unreadable(f"the test `{question[:40]}` of a macro is not read")
        return yes if asked["first"] == (asked["second"] or "") else no
    if command == r"\@ifstar":
        starred, plain = stream.argument(), stream.argument()
        return starred if stream.accept("*") else plain
    if command in _CASES:
        return [
            t._replace(text=_CASES[command](t.text)) if len(t.text) == 1 else t for t in stream.argument()
        ]
    if command == r"\mathchoice":
        return [stream.argument() for _ in range(4)][0]  # noqa: RUF015
    if command.startswith(r"\If") and (test := _XPARSE_TEST.fullmatch(command)):
        given = joined(stream.argument()) != r"\NoValue"
        branches = {outcome: stream.argument() for outcome in test[2]}
        return branches.get("T" if given != (test[1] == "NoValue") else "F", [])
    return None

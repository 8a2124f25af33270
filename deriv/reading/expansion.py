"""Expanding every macro of a formula."""

from __future__ import annotations

import re

from deriv.reading.document import Token
from deriv.reading.guesses import guess
from deriv.reading.macros import BUILT_IN, DEFINERS, Macros
from deriv.reading.tokens import Stream, joined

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
        elif text in macros:
            stream.push(macros[text].expansion(token, stream))
        elif text in DEFINERS:
            DEFINERS[text](stream, macros)
        elif text.startswith(BUILT_IN):
            tokens.append(token._replace(text=text[1:]))
        elif (branch := _chosen_branch(text, stream)) is not None:
            stream.push(branch)
        elif meaning := guess(text, tuple(t.text for t in tokens[-2:]), _touches_group(stream)):
            guessed[text] = None
            stream.push(meaning.expansion(token, stream))
        else:
            tokens.append(token)
    return tokens, tuple(guessed)


def _touches_group(stream: Stream) -> bool:
    following = stream.peek()
    return following is not None and following.text == "{" and not following.spaced


def _chosen_branch(command: str, stream: Stream) -> list[Token] | None:
    """What is left of one of the conditionals that macros for formulas use; None for other commands."""
    if command in (r"\ifmmode", r"\iftrue", r"\iffalse"):
        tokens = stream.until(r"\fi")
        split = next((i for i, token in enumerate(tokens) if token.text == r"\else"), len(tokens))
        return tokens[split + 1 :] if command == r"\iffalse" else tokens[:split]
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

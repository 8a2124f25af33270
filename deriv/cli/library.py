"""`deriv list` and `deriv notes`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from deriv import identities
from deriv.cli.handouts import add_output_options, chosen_format, deliver_handout
from deriv.cli.sources import unknown_entry
from deriv.cli.streams import deliver, require_writable, warn

if TYPE_CHECKING:
    from deriv.handouts.document import Block
    from deriv.page.entries import Emit


def configure_list(parser: argparse.ArgumentParser) -> None:
    """It takes no arguments."""


def run_list(arguments: argparse.Namespace) -> int:
    column = max(map(len, identities.NAMES)) + 2
    lines = (
        f"{name:{column}}{identities.title(name)}{' (code)' * identities.has_code(name)}\n"
        for name in identities.NAMES
    )
    deliver("".join(lines), None)
    return 0


def configure_notes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="entries from `deriv list` (default: all)")
    add_output_options(parser)


def run_notes(arguments: argparse.Namespace) -> int:
    from deriv.emitting.pages import emit_entries
    from deriv.handouts.code import described
    from deriv.handouts.handout import notes
    from deriv.numeric.problem import CheckFailed

    for name in arguments.names:
        if name not in identities.NAMES:
            raise unknown_entry(name, "no such entry in the library")
    chosen, names = chosen_format(arguments), arguments.names or identities.NAMES
    inputs = [str(identities.path(name)) for name in names]
    require_writable(arguments.output, inputs)

    def evidence(entry: Emit, plotted: bool) -> Sequence[Block]:
        return described(entry, emit_entries([entry]), plotted)

    def progress(name: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\x1b[K{name}", end="", file=sys.stderr, flush=True)

    try:
        handout = notes(names, arguments.detail, evidence, progress)
    except CheckFailed as failure:
        warn(str(failure))
        return 1
    finally:
        progress("")
    return deliver_handout(handout, chosen, arguments, inputs)

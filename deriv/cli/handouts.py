"""The options and the output that `deriv prove` and `deriv notes` share."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from deriv.cli.sources import declaration_files
from deriv.cli.streams import deliver, wants_colour, warn
from deriv.errors import InputError
from deriv.report.text import diagnostic

if TYPE_CHECKING:
    from deriv.handouts.composer import Failure, Wishes
    from deriv.handouts.handout import Handout
    from deriv.page.entries import Page

FORMATS = ("tex", "md", "html", "pdf")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=FORMATS, help="default: by the extension of -o, else tex")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this file, not to standard output")
    parser.add_argument(
        "--detail", choices=("brief", "normal", "full"), default="normal", help="fewer or more lines"
    )
    parser.add_argument("--fragment", action="store_true", help=r"leave out the preamble, for \input")


def chosen_format(arguments: argparse.Namespace, default: str = "tex") -> str:
    """The format, once it is clear that it can be delivered, so that a bad call fails before the work."""
    extension = os.path.splitext(arguments.output or "")[1][1:].lower()
    chosen = arguments.format or {"htm": "html", "markdown": "md"}.get(extension, extension)
    if chosen != "pdf":
        return chosen if chosen in FORMATS else default
    from deriv.handouts.formats.pdf import require_pdflatex

    if arguments.fragment:
        raise InputError("a PDF cannot be a fragment")
    if arguments.output is None and sys.stdout and sys.stdout.isatty():
        raise InputError("a PDF cannot be shown on a terminal; name a file with -o")
    require_pdflatex()
    return "pdf"


def loaded(path: str, arguments: argparse.Namespace) -> tuple[Page, Wishes, tuple[str, ...]]:
    """The judged page, the wish that proofs follow its author's ways, and every file that was read."""
    from deriv.handouts.composer import Wishes
    from deriv.handouts.original import Original
    from deriv.reading.files import read_declarations
    from deriv.session.pages import judged, read
    from deriv.session.watchdog import limited

    lists, document = declaration_files(arguments, path), read(path)
    page = judged(document, [read_declarations(name) for name in lists])
    return (
        page,
        Wishes(original=Original(document), guard=limited),
        (document.path, *document.dependencies, *lists),
    )


def report_failures(failures: Iterable[Failure]) -> None:
    colour = wants_colour() and sys.stderr.isatty()
    for step, message in failures:
        if step:
            print(diagnostic(step, colour), file=sys.stderr)
        else:
            warn(message)


def deliver_handout(
    handout: Handout, chosen: str, arguments: argparse.Namespace, inputs: Sequence[str]
) -> int:
    from deriv.handouts.formats.pdf import typeset

    report_failures(handout.failures)
    if handout.proofs:
        data = (
            typeset(handout.render("tex")).pdf
            if chosen == "pdf"
            else handout.render(chosen, arguments.fragment)
        )
        deliver(data, arguments.output, inputs)
    if handout.failures:
        warn(f"{handout.proofs} proved, {len(handout.failures)} left without a proof")
    elif not handout.proofs:
        warn("nothing to prove: there is no claim and no task")
    return 0 if handout.ok and handout.proofs else 1

"""`deriv prove`."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

import identities
from deriv.cli.check import add_declare_option
from deriv.cli.streams import deliver, wants_colour, warn
from deriv.errors import InputError
from deriv.output import refuse_overwriting

if TYPE_CHECKING:
    from deriv.proofs.handout import Handout

FORMATS = ("tex", "md", "html", "pdf")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=FORMATS, help="default: by the extension of -o, else tex")
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this file, not to standard output")
    parser.add_argument(
        "--detail", choices=("brief", "normal", "full"), default="normal", help="fewer or more lines"
    )
    parser.add_argument("--fragment", action="store_true", help=r"leave out the preamble, for \input")


def configure_prove(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="FILE_OR_NAME", help="a page of notes, -, or a name from `deriv list`"
    )
    add_output_options(parser)
    add_declare_option(parser)


def chosen_format(arguments: argparse.Namespace) -> str:
    """The format, once it is clear that it can be delivered, so that a bad call fails before the work."""
    extension = os.path.splitext(arguments.output or "")[1][1:].lower()
    chosen = arguments.format or {"htm": "html", "markdown": "md"}.get(extension, extension)
    if chosen != "pdf":
        return chosen if chosen in FORMATS else "tex"
    from deriv.proofs.pdf import require_pdflatex

    if arguments.fragment:
        raise InputError("a PDF cannot be a fragment")
    if arguments.output is None and sys.stdout and sys.stdout.isatty():
        raise InputError("a PDF cannot be shown on a terminal; name a file with -o")
    require_pdflatex()
    return "pdf"


def unknown_entry(name: str, cause: str) -> InputError:
    nearest = get_close_matches(name.lower(), identities.NAMES, 1)
    return InputError(
        f"{cause}; " + (f"did you mean `{nearest[0]}`?" if nearest else "see `deriv list`"), name
    )


def page_path(name: str) -> str:
    """The file that a FILE_OR_NAME argument stands for."""
    path = identities.source(name)
    if path != "-" and not os.path.exists(path) and not set(path) & {".", os.sep}:
        raise unknown_entry(name, "no such file, and no such entry in the library")
    return path


def deliver_handout(
    handout: Handout, chosen: str, arguments: argparse.Namespace, inputs: Sequence[str]
) -> int:
    from deriv.proofs.pdf import typeset
    from deriv.report.text import diagnostic

    colour = wants_colour() and sys.stderr.isatty()
    for step, message in handout.failures:
        print(diagnostic(step, colour), file=sys.stderr) if step else warn(message)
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


def run_prove(arguments: argparse.Namespace) -> int:
    from deriv.proofs.handout import handout, notes
    from deriv.session.pages import load_page
    from deriv.session.settings import load_settings

    chosen, name = chosen_format(arguments), arguments.path
    if identities.source(name) != name:
        return deliver_handout(notes([name], arguments.detail), chosen, arguments, [identities.source(name)])
    page, inputs = load_page(page_path(name), arguments.declare or load_settings([name]).declare)
    if arguments.output:
        refuse_overwriting(arguments.output, inputs)
    return deliver_handout(handout(page, arguments.detail), chosen, arguments, inputs)

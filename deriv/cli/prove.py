"""`deriv prove`."""

from __future__ import annotations

import argparse

from deriv.cli.handouts import add_output_options, chosen_format, deliver_handout
from deriv.cli.sources import add_declare_option, declaration_files, page_path
from deriv.cli.streams import require_writable
from deriv.session.pages import load_page


def configure_prove(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="FILE_OR_NAME", help="a page of notes, -, or a name from `deriv list`"
    )
    add_output_options(parser)
    add_declare_option(parser)


def run_prove(arguments: argparse.Namespace) -> int:
    from deriv.handouts.handout import handout, notes

    chosen, name = chosen_format(arguments), arguments.path
    path = page_path(name)
    require_writable(arguments.output, [path])
    if path != name:
        return deliver_handout(notes([name], arguments.detail), chosen, arguments, [path])
    page, inputs = load_page(path, declaration_files(arguments, path))
    require_writable(arguments.output, inputs)
    return deliver_handout(handout(page, arguments.detail), chosen, arguments, inputs)

"""`deriv declare`."""

from __future__ import annotations

import argparse

from deriv.cli.sources import add_declare_option, declaration_files
from deriv.cli.streams import deliver, warn
from deriv.page.inferred import declarations
from deriv.reading.files import kind_of, read_declarations
from deriv.report.wording import harmless
from deriv.session.pages import read


def configure_declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="FILE", help="a page of notes, or -")
    parser.add_argument("-o", "--output", metavar="FILE", help="write them to this file, for --declare")
    parser.add_argument("--bare", action="store_true", help="leave out the comment marks")
    add_declare_option(parser)


def run_declare(arguments: argparse.Namespace) -> int:
    document = read(arguments.path)
    lists = declaration_files(arguments, arguments.path)
    lines = declarations(document, [read_declarations(path) for path in lists])
    if not lines:
        warn(f"{document.path}: nothing was inferred, as no formula uses an undeclared symbol")
    is_latex = kind_of(document.path) in ("tex", None)
    form = "{}\n" if arguments.bare else "% deriv: {}\n" if is_latex else "<!-- deriv: {} -->\n"
    text = "".join(form.format(harmless(line)) for line in lines)
    deliver(text, arguments.output, [document.path, *document.dependencies, *lists])
    return 0

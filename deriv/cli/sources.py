"""The arguments that say what a command reads: a file or an entry of the library, and declarations."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence

from deriv import identities
from deriv.errors import InputError
from deriv.session.settings import load_settings


def add_declare_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--declare",
        action="append",
        metavar="FILE",
        help="declarations, one a line, that hold from the start",
    )


def declaration_files(arguments: argparse.Namespace, path: str) -> Sequence[str]:
    """Those of the call, or else those of the project that the page is in."""
    return arguments.declare or load_settings([path]).declare


def unknown_entry(name: str, cause: str) -> InputError:
    from difflib import get_close_matches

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

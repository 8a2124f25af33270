"""`deriv lsp`."""

from __future__ import annotations

import argparse
from importlib.util import find_spec

from deriv.errors import InputError


def configure_lsp(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="no effect; many editors pass it")


def run_lsp(arguments: argparse.Namespace) -> int:
    if find_spec("pygls") is None:
        raise InputError(
            "the language server needs pygls; install deriv with its extra, as `deriv-engine[lsp]`"
        )
    from deriv.lsp.server import Server

    Server().serve()
    return 0

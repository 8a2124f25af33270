"""Using spare cores on one long page.

A page has to be walked from top to bottom. Meanwhile each helper lists the page's claims, by a walk that
takes them all for true, and decides its share of them from the bottom up. A claim has one decision whoever
makes it, so the helpers only save time: one that is wrong about the claims, or dies, changes nothing.
"""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection

from deriv.judge.decide import decide
from deriv.judge.decision import Decision
from deriv.page.walk import walk
from deriv.reading.document import Document
from deriv.search.budget import Effort
from deriv.session.memo import Decisions, key_of
from deriv.session.workers import become_worker
from deriv.terms.claims import Claim


@contextmanager
def deciding_ahead(
    document: Document, declarations: Sequence[Document], helpers: int, known: Decisions
) -> Iterator[Callable[[], None]]:
    """Start the helpers. Each call of what this yields adds their latest decisions to `known`."""
    pipes: list[Connection] = []
    processes: list[multiprocessing.Process] = []

    def collect() -> None:
        for pipe in pipes:
            with suppress(EOFError, OSError, RecursionError):
                while pipe.poll():
                    known.update(pipe.recv())

    try:
        for number in range(helpers):
            receiver, sender = multiprocessing.Pipe(duplex=False)
            share = slice(-1 - number, None, -helpers)
            process = multiprocessing.Process(
                target=_help, args=(document, declarations, known, share, sender)
            )
            with sender:
                process.start()
            pipes.append(receiver)
            processes.append(process)
        yield collect
    finally:
        for process, pipe in zip(processes, pipes, strict=True):
            process.terminate()
            process.join()
            pipe.close()


def _help(
    document: Document, declarations: Sequence[Document], known: Decisions, share: slice, sender: Connection
) -> None:
    become_worker()
    wanted: list[tuple[Claim, Effort]] = []

    def presume(claim: Claim, effort: Effort) -> Decision:
        if key_of(claim, effort) not in known:
            wanted.append((claim, effort))
        return Decision("proved", "")

    with suppress(Exception):  # the main process meets the same error, and reports it
        walk(document, declarations, decide=presume)
        for claim, effort in wanted[share]:
            sender.send({key_of(claim, effort): replace(decide(claim, effort), theorem=None)})

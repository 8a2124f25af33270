"""A last resort against a step that fails, or that outruns the budgets, which count work and not time."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from deriv import limits
from deriv.errors import InputError, internal_error
from deriv.judge.decide import Unsound
from deriv.notation.declarations import BadDeclaration
from deriv.notation.syntax import Unreadable
from deriv.page.context import Context, Finding, Link, Recall, Search
from deriv.shapes.typed import Misfit
from deriv.terms.tree import ShapeError

_LOOK = 0.1  # seconds of processor time between two looks
# The page has its own words for these, and one that is Unsound ends the file.
_EXPECTED = (BadDeclaration, InputError, Misfit, RecursionError, ShapeError, Unreadable, Unsound)

Outcome = TypeVar("Outcome")


class _Overrun(BaseException):
    """No Exception, so that nothing on the way out takes it for a failed attempt and goes on."""


class Watchdog:
    """A page's `recall` hook round another, and the guard of its tasks. The limits need POSIX timers."""

    def __init__(self, inner: Recall) -> None:
        self._inner = inner
        self._step: tuple[float, float] | None = None  # the time and the peak memory when it began
        self.has_stepped_in = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
            yield
            return
        handler = signal.signal(signal.SIGVTALRM, self._look)
        signal.setitimer(signal.ITIMER_VIRTUAL, _LOOK, _LOOK)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, handler)

    def __call__(self, search: Search, context: Context, link: Link) -> Finding:
        return self.guard(lambda: self._inner(search, context, link), partial(Finding, "undecided"))

    def guard(self, work: Callable[[], Outcome], given_up: Callable[[str], Outcome]) -> Outcome:
        if self._step is not None:  # a part of a step that is being watched already
            return work()
        try:
            self._step = time.process_time(), _peak_bytes()
            return work()
        except _Overrun as overrun:
            self.has_stepped_in = True
            return given_up(f"it ran past the limit of {overrun} for one step")
        except _EXPECTED:
            raise
        except Exception as error:  # a bug that one step runs into must not cost the others their verdicts
            self.has_stepped_in = True
            return given_up(internal_error(error))
        finally:
            self._step = None

    def _look(self, *_: object) -> None:
        if self._step is not None:
            started, peak = self._step
            if time.process_time() - started > limits.STEP_SECONDS:
                raise _Overrun(f"{limits.STEP_SECONDS} s")
            if _peak_bytes() > max(peak, limits.MEMORY_BYTES):
                raise _Overrun(f"{limits.MEMORY_BYTES // 10**6} MB")


def _peak_bytes() -> float:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

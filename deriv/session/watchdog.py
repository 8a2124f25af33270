"""A last resort against a step that fails, or that outruns the budgets, which count work and not time."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from deriv import limits
from deriv.errors import InputError, internal_error
from deriv.judge.decide import Unsound
from deriv.page.context import Context, Finding, Link, Recall, Search

_LOOK = 0.1  # seconds of processor time between two looks


class _Overrun(BaseException):
    """No Exception, so that nothing on the way out takes it for a failed attempt and goes on."""


class Watchdog:
    """A page's `recall` hook round another. It needs POSIX timers, and does nothing without them."""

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
        if self._step is not None:  # a part of a step that is being watched already
            return self._inner(search, context, link)
        try:
            self._step = time.process_time(), _peak_bytes()
            return self._inner(search, context, link)
        except _Overrun as overrun:
            self.has_stepped_in = True
            return Finding("undecided", f"it ran past the limit of {overrun} for one step")
        except (InputError, Unsound):
            raise
        except Exception as error:  # a bug that one step runs into must not cost the others their verdicts
            self.has_stepped_in = True
            return Finding("undecided", internal_error(error))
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

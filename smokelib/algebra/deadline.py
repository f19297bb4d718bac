"""Stop a computation that runs too long. SymPy has no such option, and Windows has no SIGALRM."""

import ctypes
import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from smokelib.errors import SolverError

T = TypeVar("T")
_current = threading.local()


class _Watch:
    """Interrupts the thread that made it, once any of that thread's nested `limits` has passed.

    One watcher serves them all: Python can deliver an interruption to a thread that is just being
    started, and its parent then waits for it for ever.
    """

    def __init__(self) -> None:
        self.limits: list[tuple[float, type[BaseException]]] = []  # the outermost first
        self._lock, self._done = threading.Lock(), threading.Event()
        watched = ctypes.c_ulong(threading.get_ident())
        threading.Thread(target=self._run, args=[watched], daemon=True).start()

    def _run(self, watched: ctypes.c_ulong) -> None:
        while not self._done.wait(0.1):
            with self._lock:
                now = time.process_time()
                for error in [error for end, error in self.limits if now > end][:1]:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(watched, ctypes.py_object(error))

    def keep(self, count: int) -> None:
        """Lift all but the outermost limits, and stop watching if none is left."""
        with self._lock:
            del self.limits[count:]
        if not count:
            self._done.set()


def within(seconds: float, job: str, work: Callable[[], T]) -> T:
    """Return `work()`, or raise `SolverError` once it has used `seconds` of processor time."""
    if seconds == math.inf:
        return work()

    class Expired(BaseException):
        """Not an Exception, so that nothing swallows it; one class a call, so that limits nest."""

    watch = getattr(_current, "watch", None)
    if watch is None or not watch.limits:
        watch = _current.watch = _Watch()
    outer = len(watch.limits)
    try:
        try:
            watch.limits.append((time.process_time() + seconds, Expired))
            return work()
        finally:
            watch.keep(outer)
    except Expired:
        watch.keep(outer)  # the interruption may have come during the first call
        raise SolverError(f"{job} passed the limit of {seconds:g} s. Simplify the model.") from None


def if_in_time(seconds: float, work: Callable[[], T]) -> T | None:
    """As `within`, for a search that may find nothing: return `None` in place of the error."""
    try:
        return within(seconds, "the search", work)
    except SolverError:
        return None

"""Stop a computation that runs too long. SymPy has no such option, and Windows has no SIGALRM."""

import ctypes
import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from smokelib.errors import SolverError

T = TypeVar("T")


def within(seconds: float, job: str, work: Callable[[], T]) -> T:
    """Return `work()`, or raise `SolverError` once it has used `seconds` of processor time."""
    if seconds == math.inf:
        return work()

    class Expired(BaseException):
        """Not an Exception, so that nothing swallows it; one class a call, so that limits nest."""

    thread, end = ctypes.c_ulong(threading.get_ident()), time.process_time() + seconds
    done, lock = threading.Event(), threading.Lock()
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        while not done.wait(0.1):
            with lock:
                if time.process_time() > end and not done.is_set():
                    interrupt(thread, ctypes.py_object(Expired))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with lock:
                done.set()
    except Expired:
        done.set()
        raise SolverError(f"{job} passed the limit of {seconds:g} s. Simplify the model.") from None


def if_in_time(seconds: float, work: Callable[[], T]) -> T | None:
    """As `within`, for a search that may find nothing: return `None` in place of the error."""
    try:
        return within(seconds, "the search", work)
    except SolverError:
        return None

import itertools
import threading
from types import SimpleNamespace

import pytest

from smokelib import SolverError
from smokelib.algebra import deadline
from smokelib.algebra.deadline import within


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """A clock that gains a second each time it is read."""
    monkeypatch.setattr(deadline, "time", SimpleNamespace(process_time=itertools.count().__next__))


def spin():
    while True:
        try:
            sum(range(100))
        except Exception:  # as SymPy does in places
            continue


def test_results_and_errors_pass_through():
    assert within(1e9, "the sum", lambda: 1 + 1) == 2
    with pytest.raises(ZeroDivisionError):
        within(1e9, "the ratio", lambda: 1 / 0)


def test_an_endless_job_is_stopped_by_name():
    with pytest.raises(SolverError, match="the loop passed the limit of 0.5 s"):
        within(0.5, "the loop", spin)


def test_each_of_two_nested_limits_reports_for_itself():
    with pytest.raises(SolverError, match="inner"):
        within(1e9, "outer", lambda: within(0, "inner", spin))
    with pytest.raises(SolverError, match="outer"):
        within(0, "outer", lambda: within(1e9, "inner", spin))


def test_no_interruption_comes_after_the_job():
    before = set(threading.enumerate())
    assert within(0, "the sum", lambda: 2) == 2
    for watcher in set(threading.enumerate()) - before:
        watcher.join()


def test_no_thread_is_started_where_an_interruption_could_reach_it():
    def started_by_an_inner_limit():
        before = set(threading.enumerate())
        return within(1e9, "inner", lambda: set(threading.enumerate())) - before

    assert within(1e9, "outer", started_by_an_inner_limit) == set()


def test_an_outer_limit_stops_a_stream_of_short_jobs():
    def stream():
        while True:
            within(1e9, "inner", lambda: None)

    for _ in range(5):
        with pytest.raises(SolverError, match="outer"):
            within(0, "outer", stream)

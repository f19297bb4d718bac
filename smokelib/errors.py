"""The errors that smokelib raises on purpose. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class SmokelibError(Exception):
    """Base of every error that names its cause and needs no traceback."""


class ModelError(SmokelibError, ValueError):
    """A model file, an expression or a value is wrong."""


class SolverError(SmokelibError, RuntimeError):
    """An integration or a search for a solution failed."""


class Undecided(SmokelibError):
    """The evidence neither proves nor refutes a claim, so no verdict is recorded."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """Say what could stand in place of a wrong name."""
    choices = list(choices)
    close = [choice for choice in choices if choice.casefold() == name.casefold()]
    close = close or get_close_matches(name, choices, n=1)
    guess = f"Did you mean {close[0]!r}? " if close else ""
    listed = ", ".join(choices[:40]) + (", …" if len(choices) > 40 else "")
    return f"{guess}Choose from: {listed or 'nothing'}."

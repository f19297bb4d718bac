"""Solve a model once, and check what a solver is given."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from smokelib.dynamics.lsoda import Array, integrate
from smokelib.errors import ModelError, suggest
from smokelib.models.model import Model, initial_values


@dataclass(frozen=True)
class Run:
    """A solution at the times `t`. `run["S"]` is one state, and `values` has a row a time."""

    model: Model
    t: Array
    values: Array

    def __getitem__(self, state: str | sp.Symbol) -> Array:
        return self.values[:, position(self.model, state)]

    @property
    def final(self) -> dict[str, float]:
        """The last state, by name."""
        return {x.name: float(self[x][-1]) for x in self.model.states}


def position(model: Model, state: str | sp.Symbol) -> int:
    """Return the place of a state among the model's states."""
    names = [x.name for x in model.states]
    if str(state) not in names:
        raise ModelError(f"there is no state {str(state)!r}. {suggest(str(state), names)}")
    return names.index(str(state))


def time_grid(times: ArrayLike) -> Array:
    """Turn an end time into 501 times from 0, and check a list of times."""
    with suppress(TypeError, ValueError), np.errstate(invalid="ignore"):
        t = np.array(times, dtype=float)
        t = np.linspace(0, t, 501) if t.ndim == 0 else t
        if t.ndim == 1 and len(t) > 1 and np.isfinite(t).all() and (np.diff(t) > 0).all():
            return t
    raise ModelError("give a positive end time, or at least two finite times that increase.")


def initial_state(model: Model) -> Array:
    """Return the initial values in the order of the states."""
    return np.array(initial_values(model), dtype=float)


def tolerance(rtol: float) -> float:
    """Check a relative tolerance."""
    if not 1e-13 <= rtol < 1:
        raise ModelError(f"rtol = {rtol} is impossible: it must be from 1e-13 to below 1.")
    return rtol


def refuse_events(model: Model) -> None:
    """Refuse a model whose file has events, since a run would leave them out."""
    if model.events:
        raise ModelError(
            f"{model.name!r} has events, which cannot be simulated: {', '.join(model.events)}. "
            "To solve it without them, give `simulate` or `sweep` the option ignore_events=True."
        )


def simulate(
    model: Model, times: ArrayLike, *, rtol: float = 1e-10, ignore_events: bool = False
) -> Run:
    """Solve from the initial values up to an end time, or at a list of times.

    The result has the times `run.t`, each state as `run["S"]`, and the last values as `run.final`.
    The initial values belong to the first time. No pulse is missed that is under way at one of
    the times. A model with SBML events is refused, unless `ignore_events` is true.
    LSODA switches to a stiff method where it must. A failure raises `SolverError`.
    """
    if not ignore_events:
        refuse_events(model)
    t, values = time_grid(times), np.array([*model.values.values()], dtype=float)
    return Run(model, t, integrate(model, initial_state(model), values, t, tolerance(rtol)))

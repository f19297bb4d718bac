"""Integrate a model with SciPy."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import ODEintWarning, odeint

from smokelib.errors import ModelError, SolverError, suggest
from smokelib.model import Model, compiled

MAX_EVALUATIONS = 3_000_000


@dataclass(frozen=True)
class Run:
    """A solution at the times `t`. `run["S"]` is one state, and `values` has a row a time."""

    model: Model
    t: NDArray[np.float64]
    values: NDArray[np.float64]

    def __getitem__(self, state: str | sp.Symbol) -> NDArray[np.float64]:
        names = [x.name for x in self.model.states]
        if str(state) not in names:
            raise ModelError(f"there is no state {str(state)!r}. {suggest(str(state), names)}")
        return self.values[:, names.index(str(state))]

    @property
    def final(self) -> dict[str, float]:
        """The last state, by name."""
        return {x.name: float(self[x][-1]) for x in self.model.states}


def time_grid(times: ArrayLike) -> NDArray[np.float64]:
    """Turn an end time into 501 times from 0, and check a list of times."""
    t = np.asarray(times, dtype=float)
    if np.isfinite(t).all():
        t = np.linspace(0, t, 501) if t.ndim == 0 else t
        if t.ndim == 1 and len(t) > 1 and (np.diff(t) > 0).all():
            return t
    raise ModelError("give a positive end time, or at least two finite times that increase.")


def initial_state(model: Model) -> NDArray[np.float64]:
    """Return the initial values in the order of the states."""
    if missing := [x.name for x in model.states if x not in model.initial]:
        raise ModelError(f"{', '.join(missing)} has no initial value. Add it under [initial].")
    return np.array([model.initial[x] for x in model.states], dtype=float)


def simulate(model: Model, times: ArrayLike, *, rtol: float = 1e-10) -> Run:
    """Solve from the initial values up to an end time, or at a list of times.

    LSODA switches to a stiff method where it must. A failure raises `SolverError`.
    """
    t, start = time_grid(times), initial_state(model)
    rates, logged = _in_logarithms(model.rhs, model.states, tuple(start > 0))
    f = compiled(rates, (*model.states, *model.values), "math")
    values = [float(value) for value in model.values.values()]
    calls = iter(range(MAX_EVALUATIONS))

    def slope(y: NDArray[np.float64], _: float) -> list[Any]:
        if next(calls, None) is None:
            raise ArithmeticError(f"it needs more than {MAX_EVALUATIONS} evaluations")
        return f(*y.tolist(), *values)  # Python floats are faster than NumPy's scalars

    start[logged] = np.log(start[logged])
    atol = np.full(len(start), 1e-4 * rtol * (initial_state(model).max() or 1))
    atol[logged] = rtol
    try:
        with warnings.catch_warnings(), np.errstate(over="raise"):
            warnings.simplefilter("error", ODEintWarning)
            y = odeint(slope, start, t, rtol=rtol, atol=atol, mxstep=MAX_EVALUATIONS // 10)
            y[:, logged] = np.exp(y[:, logged])
        if not np.isfinite(y).all():
            raise ArithmeticError("the solution is not finite")
    except (ODEintWarning, ArithmeticError, ValueError, TypeError) as error:
        cause = str(error).partition(" Run with")[0]
        raise SolverError(f"the integration of {model.name!r} failed: {cause}") from None
    return Run(model, t, y)


@lru_cache(maxsize=64)
def _in_logarithms(
    rhs: sp.ImmutableMatrix, states: tuple[sp.Symbol, ...], occupied: tuple[bool, ...]
) -> tuple[tuple[sp.Expr, ...], list[int]]:
    """Rewrite each x′ = x·g as (ln x)′ = g, and return the rates and the rewritten positions.

    Such a state can fall by hundreds of decades and return. Under an absolute tolerance it
    would drown in rounding error, turn negative, and come back at the wrong time.
    """
    rates, logged = list(rhs), []
    for i, x in enumerate(states):
        terms = sp.Add.make_args(rates[i])
        if occupied[i] and all(x in sp.Mul.make_args(term) for term in terms):
            rates[i] = sp.Add(*(term / x for term in terms))
            logged.append(i)
    exponentials = {states[i]: sp.exp(states[i]) for i in logged}
    return tuple(rate.xreplace(exponentials) for rate in rates), logged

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

Array = NDArray[np.float64]

MAX_EVALUATIONS = 3_000_000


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
    t = np.asarray(times, dtype=float)
    if np.isfinite(t).all():
        t = np.linspace(0, t, 501) if t.ndim == 0 else t
        if t.ndim == 1 and len(t) > 1 and (np.diff(t) > 0).all():
            return t
    raise ModelError("give a positive end time, or at least two finite times that increase.")


def initial_state(model: Model) -> Array:
    """Return the initial values in the order of the states."""
    if missing := [x.name for x in model.states if x not in model.initial]:
        raise ModelError(f"{', '.join(missing)} has no initial value. Add it under [initial].")
    return np.array([model.initial[x] for x in model.states], dtype=float)


def simulate(model: Model, times: ArrayLike, *, rtol: float = 1e-10) -> Run:
    """Solve from the initial values up to an end time, or at a list of times.

    LSODA switches to a stiff method where it must. A failure raises `SolverError`.
    """
    t, start = time_grid(times), initial_state(model)
    values = [float(value) for value in model.values.values()]
    return Run(model, t, System(model, start > 0, rtol).solve(start, values, t))


class System:
    """A model in the variables that are integrated. The last axis of an array is the state.

    A state can fall by many decades and return. Under an absolute tolerance it would drown in
    rounding error, and come back at the wrong time. So each occupied state with x′ = x·g is
    replaced by ln x, and the other infected states keep their relative accuracy down to 1e-100.
    """

    def __init__(self, model: Model, occupied: NDArray[np.bool_], rtol: float) -> None:
        if not 1e-13 <= rtol < 1:
            raise ModelError(f"rtol = {rtol} is impossible: it must be from 1e-13 to below 1.")
        self.model = model
        self.rates, self.logged = _in_logarithms(model.rhs, model.states, tuple(occupied))
        self.arguments = (*model.states, *model.values)
        self.tolerance = rtol
        # An absolute error in ln x is a relative error in x.
        self.rtol = np.where(self.logged, max(1e-3 * rtol, 1e-13), rtol)
        self.floor = np.array([1e-100 if x in model.infected else 1e-4 for x in model.states])

    def enter(self, start: Array) -> tuple[Array, Array]:
        """Return the first values of the variables, and their absolute tolerances."""
        size = np.abs(start).max(axis=-1, keepdims=True)
        atol = self.tolerance * np.where(self.logged, 1, self.floor * np.where(size, size, 1))
        return np.log(start, out=start.copy(), where=self.logged), atol

    def leave(self, y: Array, atol: Array) -> Array:
        """Turn variables back into states, in place. A negative within the noise becomes 0."""
        for i in np.flatnonzero(self.logged):
            y[..., i] = np.exp(y[..., i])
        if (negative := y < 0).any():
            y[negative & (y > -100 * atol)] = 0
        return y

    def solve(self, start: Array, values: list[float], t: Array) -> Array:
        """Integrate with LSODA, at one list of parameter values."""
        f = compiled(self.rates, self.arguments, "math")
        calls = iter(range(MAX_EVALUATIONS))

        def slope(y: Array, _: float) -> list[Any]:
            if next(calls, None) is None:
                raise ArithmeticError(f"it needs more than {MAX_EVALUATIONS} evaluations")
            return f(*y.tolist(), *values)  # Python floats are faster than NumPy's scalars

        first, atol = self.enter(start)
        try:
            with warnings.catch_warnings(), np.errstate(over="raise"):
                warnings.simplefilter("error", ODEintWarning)
                y = odeint(slope, first, t, rtol=self.rtol, atol=atol, mxstep=MAX_EVALUATIONS // 10)
                y = self.leave(y, atol)
            if not np.isfinite(y).all():
                raise ArithmeticError("the solution is not finite")
        except (ODEintWarning, ArithmeticError, ValueError, TypeError) as error:
            cause = str(error).partition(" Run with")[0]
            raise SolverError(f"the integration of {self.model.name!r} failed: {cause}") from None
        y[0] = start
        return y


@lru_cache(maxsize=64)
def _in_logarithms(
    rhs: sp.ImmutableMatrix, states: tuple[sp.Symbol, ...], occupied: tuple[bool, ...]
) -> tuple[tuple[sp.Expr, ...], NDArray[np.bool_]]:
    """Rewrite each x′ = x·g as (ln x)′ = g. Return the rates, and which were rewritten."""
    per_head = {x: _divided(rhs[i], x) for i, x in enumerate(states) if occupied[i]}
    logged = {x: g for x, g in per_head.items() if g is not None}
    exponentials = {x: sp.exp(x) for x in logged}
    rates = (logged.get(x, rate) for x, rate in zip(states, rhs, strict=True))
    return tuple(r.xreplace(exponentials) for r in rates), np.array([x in logged for x in states])


def _divided(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Return expr/x if x is a factor of every term, without expanding anything."""
    base, power = expr.as_base_exp()
    if expr == 0 or (base == x and power.is_Number and power >= 1):
        return expr / x
    parts = [_divided(part, x) for part in expr.args] if expr.is_Add or expr.is_Mul else [None]
    if expr.is_Add:
        return None if None in parts else sp.Add(*parts)
    for i, part in enumerate(parts):
        if part is not None:
            return sp.Mul(*expr.args[:i], part, *expr.args[i + 1 :])
    return None

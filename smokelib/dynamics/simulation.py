"""Integrate a model with SciPy."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import ODEintWarning, odeint

from smokelib.errors import ModelError, SolverError, suggest
from smokelib.models.model import Model, compiled, initial_values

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


def simulate(model: Model, times: ArrayLike, *, rtol: float = 1e-10) -> Run:
    """Solve from the initial values up to an end time, or at a list of times.

    The result has the times `run.t`, each state as `run["S"]`, and the last values as `run.final`.
    LSODA switches to a stiff method where it must. A failure raises `SolverError`.
    """
    t, values = time_grid(times), np.array([*model.values.values()], dtype=float)
    return Run(model, t, integrate(model, initial_state(model), values, t, tolerance(rtol)))


def integrate(model: Model, start: Array, values: Array, t: Array, rtol: float) -> Array:
    """Run LSODA from `start`, with `values` in place of the model's parameter values.

    A state can fall by many decades and return. Under an absolute tolerance it would drown in
    rounding error, and come back at the wrong time. So each occupied state with x′ = x·g is
    replaced by ln x, and the other infected states keep their relative accuracy down to 1e-100.
    """
    rates, logged = _in_logarithms(model.rhs, model.states, tuple(start > 0))
    f, constants = compiled(rates, (*model.states, *model.values), "math"), values.tolist()
    calls, before = 0, 0.0

    def slope(y: Array, now: float) -> list[Any]:
        nonlocal calls, before
        calls += 1
        if calls % 5_000 == 0:  # at a singularity LSODA keeps stepping on the spot
            if abs(now - before) <= 1e-9 * now:
                raise ArithmeticError(f"the solution is singular near t = {t[0] + now:.6g}")
            if calls >= MAX_EVALUATIONS:
                raise ArithmeticError(f"it needs more than {MAX_EVALUATIONS} evaluations")
            before = now
        return f(*y.tolist(), *constants)  # Python floats are faster than NumPy's scalars

    floor = np.array([1e-100 if x in model.infected else 1e-4 for x in model.states])
    # An absolute error in ln x is a relative error in x.
    atol = rtol * np.where(logged, 1, floor * (abs(start).max() or 1))
    rtols = np.where(logged, max(1e-3 * rtol, 1e-13), rtol)
    try:
        with warnings.catch_warnings(), np.errstate(over="raise"):
            warnings.simplefilter("error", ODEintWarning)
            first = np.log(start, out=start.copy(), where=logged)
            y = odeint(slope, first, t - t[0], rtol=rtols, atol=atol, mxstep=MAX_EVALUATIONS)
            y[:, logged] = np.exp(y[:, logged])
        if not np.isfinite(y).all():
            raise ArithmeticError("the solution is not finite")
    except (ODEintWarning, ArithmeticError, ValueError, TypeError) as error:
        cause = str(error).partition(" Run with")[0]
        if isinstance(error, OverflowError | FloatingPointError):
            cause = "the solution grows without bound"
        elif isinstance(error, ValueError | TypeError):
            cause = "a rate takes a root or logarithm outside its domain"
        raise SolverError(f"the integration of {model.name!r} failed: {cause}") from None
    y[(y < 0) & (y > -100 * atol)] = 0  # noise: a true negative is larger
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

"""Integrate one parameter set with SciPy's LSODA."""

import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.integrate import ODEintWarning, odeint

from smokelib.dynamics.switches import smooth_spans, switches
from smokelib.errors import SolverError
from smokelib.models.model import Model, compiled

Array = NDArray[np.float64]

MAX_EVALUATIONS = 3_000_000
_UNUSED_TIME = sp.Dummy("t")


class _Stalled(ArithmeticError):
    """LSODA is stepping on the spot."""


def integrate(model: Model, start: Array, values: Array, t: Array, rtol: float) -> Array:
    """Return a row for each time, from `start` and with `values` in place of the model's own."""
    try:
        with warnings.catch_warnings(), np.errstate(over="raise"):
            warnings.simplefilter("error", ODEintWarning)
            return _solve_finely(model, start, values.tolist(), t, rtol)
    except (OverflowError, FloatingPointError):
        cause = "the solution grows without bound"
    except (ValueError, TypeError):
        cause = "a rate takes a root or logarithm outside its domain"
    except (ODEintWarning, ArithmeticError) as error:
        cause = str(error).partition(" Run with")[0]
    raise SolverError(f"the integration of {model.name!r} failed: {cause}")


def _solve_finely(model: Model, start: Array, values: list[float], t: Array, rtol: float) -> Array:
    """Keep each state's relative accuracy down to a floor, which is as low as the model allows.

    An infected state can return from almost nothing, so its floor is the lowest.
    """
    scale = abs(start).max() or 1
    floors = scale * np.array([1e-100 if x in model.infected else 1e-4 for x in model.states])
    try:
        return _solve(model, start, values, t, rtol, floors)
    except (_Stalled, ODEintWarning):
        if model.time is None and not switches(model.rhs):
            raise
    # Where a flow into an empty state is switched on, no step is short enough for a low floor.
    return _solve(model, start, values, t, rtol, np.full(len(start), scale))


def _solve(
    model: Model, start: Array, values: list[float], t: Array, rtol: float, floors: Array
) -> Array:
    """Run LSODA afresh over each span of time in which no rate is due to switch.

    A state can fall by many decades and return. Under an absolute tolerance it would drown in
    rounding error, and come back at the wrong time. So each occupied state with x′ = x·g is
    replaced by ln x, in which an absolute error is a relative error in x.
    """
    rates, logged = _in_logarithms(model.rhs, model.states, tuple(start > 0))
    arguments = (*model.values, model.time or _UNUSED_TIME, *model.states)
    slope = _Slope(partial(compiled(rates, arguments, "math"), *values))
    atol = rtol * np.where(logged, 1, floors)
    rtols = np.where(logged, max(1e-3 * rtol, 1e-13), rtol)

    # The solver must land on each time, and between each two, so that it steps over no pulse.
    stops = np.union1d(t, (t[:-1] + t[1:]) / 2)
    y = np.empty((len(stops), len(start)))
    state = np.log(start, out=start.copy(), where=logged)
    for first, last in smooth_spans(model, values, stops):
        inside = (first <= stops) & (stops <= last)
        elapsed = np.r_[first, stops[inside], last] - first
        if last - first > 1e-14 * abs(first) + 1e-100:
            path = odeint(
                slope,
                state,
                elapsed,
                args=(first, last),
                tcrit=elapsed[1:],
                rtol=rtols,
                atol=atol,
                mxstep=MAX_EVALUATIONS,
            )
            y[inside], state = path[1:-1], path[-1]
        else:  # two switches that only rounding tells apart
            y[inside] = state

    y = y[np.searchsorted(stops, t)]
    y[:, logged] = np.exp(y[:, logged])
    if not np.isfinite(y).all():
        raise ArithmeticError("the solution is not finite")
    y[(y < 0) & (y > -100 * atol)] = 0  # noise: a true negative is larger
    y[0] = start
    return y


class _Slope:
    """The rates as LSODA calls them, with a guard against a run that would never end."""

    def __init__(self, rates: Callable[..., list[Any]]) -> None:
        self.rates, self.calls, self.last_seen = rates, 0, -np.inf

    def __call__(self, y: Array, elapsed: float, first: float, last: float) -> list[Any]:
        if (now := first + elapsed) > last:  # rounding must not carry it past a switch
            now = last
        self.calls += 1
        if self.calls % 5_000 == 0:
            if abs(now - self.last_seen) <= 1e-9 * elapsed:
                raise _Stalled(f"the solution is singular near t = {now:.6g}")
            if self.calls >= MAX_EVALUATIONS:
                raise ArithmeticError(f"it needs more than {MAX_EVALUATIONS} evaluations")
            self.last_seen = now
        return self.rates(now, *y.tolist())  # Python floats are faster than NumPy's scalars


@lru_cache(maxsize=64)
def _in_logarithms(
    rhs: sp.ImmutableMatrix, states: tuple[sp.Symbol, ...], occupied: tuple[bool, ...]
) -> tuple[tuple[sp.Expr, ...], NDArray[np.bool_]]:
    """Rewrite each x′ = x·g as (ln x)′ = g. Return the rates, and which were rewritten."""
    per_head = {x: divided(rhs[i], x) for i, x in enumerate(states) if occupied[i]}
    logged = {x: g for x, g in per_head.items() if g is not None}
    exponentials = {x: sp.exp(x) for x in logged}
    rates = (logged.get(x, rate) for x, rate in zip(states, rhs, strict=True))
    return tuple(r.xreplace(exponentials) for r in rates), np.array([x in logged for x in states])


def divided(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Return expr/x if x is a factor of every term, without expanding anything."""
    base, power = expr.as_base_exp()
    if expr == 0 or (base == x and power.is_Number and power >= 1):
        return expr / x
    parts = [divided(part, x) for part in expr.args] if expr.is_Add or expr.is_Mul else [None]
    if expr.is_Add:
        return None if None in parts else sp.Add(*parts)
    for i, part in enumerate(parts):
        if part is not None:
            return sp.Mul(*expr.args[:i], part, *expr.args[i + 1 :])
    return None

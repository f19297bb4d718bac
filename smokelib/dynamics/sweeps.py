"""Integrate a model at many parameter sets at once, by Taylor series."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from smokelib.dynamics.simulation import (
    Array,
    initial_state,
    integrate,
    position,
    time_grid,
    tolerance,
)
from smokelib.errors import ModelError, SolverError
from smokelib.models.model import Model, compiled

ORDER = 20
MAX_STEPS = 100_000
QUIET_SECONDS = 3
_dot = partial(np.einsum, "k...,k...->...")


@dataclass(frozen=True)
class Sweep:
    """Solutions at the times `t`: `values` is sets × times × states, `result["S"]` sets × times.

    `failed` gives the reason for each set that could not be solved. Its values are NaN.
    """

    model: Model
    t: Array = field(repr=False)
    values: Array = field(repr=False)
    failed: dict[int, str]

    def __getitem__(self, state: str | sp.Symbol) -> Array:
        return self.values[:, :, position(self.model, state)]


def sweep(
    model: Model,
    parameters: Mapping[str, ArrayLike],
    times: ArrayLike,
    *,
    rtol: float = 1e-8,
    progress: bool | None = None,
) -> Sweep:
    """Solve once for each position in the equally long arrays of `parameters`.

    `result["S"]` is an array of sets × times. A set that fails is NaN, and is in `result.failed`.
    `initial_S` varies the initial value of S. A run of more than three seconds shows a progress
    bar: by default only in a terminal, and anywhere if `progress` is true.
    """
    from tqdm import tqdm

    t, rtol, n = time_grid(times), tolerance(rtol), len(model.states)
    table = _table(model, parameters)
    series, values, failed = _Series(model), np.full((len(table), len(t), n), np.nan), {}
    size = min(4_096, 1 + 400_000 // len(series.places))  # at most 70 MB of series
    shown = sys.stderr.isatty() if progress is None else progress
    with tqdm(total=len(table), unit="set", delay=QUIET_SECONDS, disable=not shown) as bar:
        for first in range(0, len(table), size):
            rows, out = table[first : first + size], values[first : first + size]
            with np.errstate(all="ignore"):
                _together(series, rows, t - t[0], rtol, out, bar.update)
            for i in np.flatnonzero(~np.isfinite(out[:, -1]).all(axis=1)).tolist():
                try:  # LSODA needs a tighter tolerance for the same accuracy
                    out[i] = integrate(model, rows[i, :n], rows[i, n:], t, max(rtol / 100, 1e-13))
                except SolverError as error:
                    out[i], failed[first + i] = np.nan, str(error)
                bar.update()
    return Sweep(model, t, values, failed)


def _table(model: Model, parameters: Mapping[str, ArrayLike]) -> Array:
    """Check the values, and return a row a set: the initial state, then every parameter."""
    try:
        columns = {name: np.asarray(column, dtype=float) for name, column in parameters.items()}
        ((size,),) = {column.shape for column in columns.values()}
        lowest = {name: column.min() for name, column in columns.items()}
    except (TypeError, ValueError):
        raise ModelError("give one list of numbers a name, all of one length above 0.") from None
    # The model refuses an impossible value, so show it both ends of each column.
    model.varied(**{name: column.max() for name, column in columns.items()})
    model = model.varied(**lowest)
    table = np.tile([*initial_state(model), *map(float, model.values.values())], (size, 1))
    for name, column in columns.items():
        (symbol,) = model.symbols(name.removeprefix("initial_"))
        table[:, [*model.states, *model.values].index(symbol)] = column
    return table


class _Series:
    """The model as rules, each giving term k of one series. The states and 1 come first."""

    def __init__(self, model: Model) -> None:
        self.model, self.n = model, len(model.states)
        self.places = {x: i for i, x in enumerate([*model.states, sp.S.One])}
        self.rules: list[tuple[Any, list[int], slice]] = []
        terms = [(f, c, x) for f in model.flows for c, x in self._terms(model.expand(f.rate))]
        self.constants = [c for _, c, _ in terms]
        self.parts = np.array([self._place(x) for _, _, x in terms])
        signs = [[(f.target == x) - (f.source == x) for f, _, _ in terms] for x in model.states]
        self.sums = np.array(signs) / np.arange(1, ORDER + 1)[:, None, None]

    def _terms(self, e: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """Split each term into a constant and the rest."""
        split = (x.as_independent(*self.model.states, as_Add=False) for x in sp.Add.make_args(e))
        return [(c, x if c else sp.S.One) for c, x in split]

    def _place(self, e: sp.Expr) -> int:
        """Add the rules for an expression, and return the position of its series."""
        if e not in self.places:
            kind, (constants, parts) = sp.Add, zip(*self._terms(e), strict=True)
            if e.is_Mul and constants == (1,):
                kind, parts = sp.Mul, e.as_two_terms()
            elif e.is_Pow and e.exp.is_Integer and e.exp > 1:
                kind, parts = sp.Mul, (e.base, e.base ** (e.exp - 1))
            elif e.is_Pow and e.exp.has(*self.model.states):
                kind, parts = sp.exp, (e.exp * sp.log(e.base),)
            elif not (e.is_Add or e.is_Mul):
                kind, parts, constants = e.func, e.args[:1], e.args[1:]
            places, first = [self._place(part) for part in parts], len(self.constants)
            self.constants += constants
            self.rules.append((kind, places, slice(first, len(self.constants))))
            self.places[e] = len(self.places)
        return self.places[e]

    def expand(self, y: Array, p: Array, unit: Array) -> Array:
        """Return the series about `y` as terms × states × sets, with time counted in `unit`."""
        s = np.empty((ORDER + 1, len(self.places), len(unit)))
        s[0, : self.n], s[:, self.n], s[0, self.n] = y, 0, 1
        weights = p[: len(self.parts)] * unit
        for k in range(ORDER):
            for i, (kind, parts, c) in enumerate(self.rules, self.n + 1):
                w, a, b = s[:, i], s[: k + 1, parts[0]], s[k::-1, parts[-1]]
                if kind is sp.Mul:
                    _dot(a, b, out=w[k])
                elif kind is sp.Add:
                    _dot(p[c], s[k, parts], out=w[k])
                elif k == 0:
                    w[0] = a[0] ** p[c] if kind is sp.Pow else getattr(np, kind.__name__)(a[0])
                elif kind is sp.log:  # a·w′ = a′
                    w[k] = (a[k] - _dot(np.arange(k)[:, None] / k * w[:k], b[:k])) / a[0]
                else:  # w′ = w·a′ for exp(a), and a·w′ = p·w·a′ for a power
                    w[k] = _dot(np.arange(k, 0, -1)[:, None] / k * w[:k], b[:k])
                    if kind is sp.Pow:
                        w[k] = ((p[c] + 1) * w[k] - _dot(w[:k], b[:k])) / a[0]
            flows = s[k].take(self.parts, axis=0)
            flows *= weights
            np.matmul(self.sums[k], flows, out=s[k + 1, : self.n])
        return s[:, : self.n]


def _together(
    series: _Series, rows: Array, t: Array, rtol: float, out: Array, count: Callable[[int], object]
) -> None:
    """Step all sets at once, each as far as its last two terms allow, relative to each state.

    A set that LSODA solves better (stiff, singular, near underflow, left behind) ends in NaN.
    """
    model, n, live = series.model, series.n, np.arange(len(rows))
    f = compiled(tuple(model.rhs), (*model.states, *model.values))
    constants = compiled(tuple(series.constants), tuple(model.values))(*rows.T[n:])
    p = np.array([np.broadcast_to(c, len(rows)) for c in constants], dtype=float)
    y, values, k = rows.T[:n].copy(), rows.T[n:].copy(), np.arange(ORDER + 1.0)[:, None]
    now, unit = np.zeros(len(rows)), np.full(len(rows), 1e-3 * t[-1])
    written, ahead = np.zeros_like(live), np.append(t, np.inf)
    for _ in range(MAX_STEPS):
        terms = series.expand(y, p, unit)
        excess = (abs(terms[-2:]) / (rtol * abs(y) + 1e-200)).max(axis=1)
        then = np.minimum(now + unit * 0.9 * (excess ** (-1 / k[-2:])).min(axis=0), t[-1])
        h, powers = then - now, _powers((then - now) / unit)
        new, rise = _dot(terms, powers), _dot(terms, k * powers)
        # Small last terms can mislead, so the polynomial must also satisfy the ODE at its end.
        defect = abs(rise - [h * rate for rate in f(*new, *values)])
        sound = (defect <= (300 * rtol + 1e-10) * (abs(y) + abs(new)) + 1e-190).all(axis=0)
        sound &= (h > 0) & np.isfinite(new).all(axis=0) & ((y == 0) | (abs(new) > 1e-180)).all(0)
        while len(due := np.flatnonzero(sound & (ahead[written] <= then))):
            who = due if 4 * len(due) < len(live) else slice(None)  # copying most costs more
            x = (ahead[written[who]] - now[who]) / unit[who]
            found = _dot(terms[..., who], _powers(x))
            out[live[due], written[due]] = (found if who is due else found[:, due]).T
            written[due] += 1
        # A step costs 500 sets' work in overheads, and LSODA that of 4,000 steps of one set.
        slow = (t[-1] - then) / h * (1 + 500 / len(live)) > 4_000
        stiff = (abs(new - y) <= 0.01 * abs(y)).all(axis=0)  # short steps, yet nothing moves
        stay = sound & (then < t[-1]) & ~(slow & (stiff | (len(live) < 8)))
        count(int((written == len(t)).sum()))
        y, now, unit = new, then, h
        if not stay.any():
            return
        if not stay.all():
            live, written, y, now, unit, p, values = (
                a.compress(stay, axis=-1) for a in (live, written, y, now, unit, p, values)
            )


def _powers(x: Array) -> Array:
    powers = np.ones((ORDER + 1, len(x)))
    for k in range(ORDER):
        np.multiply(powers[k], x, out=powers[k + 1])
    return powers

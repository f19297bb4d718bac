"""Integrate a model at many parameter sets at once."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.integrate import DOP853

from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, compiled
from smokelib.simulation import Array, System, initial_state, position, time_grid

BATCH = 2_048  # sets stepped together: about what a processor's cache holds
MAX_STEPS = 100_000
QUIET_SECONDS = 3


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

    `initial_S` varies the initial value of S. A run of more than three seconds shows a progress
    bar: by default only in a terminal, and anywhere if `progress` is true.
    """
    from tqdm import tqdm

    t, table = time_grid(times), _table(model, parameters)
    starts, constants = np.hsplit(table, [len(model.states)])
    values, failed = np.empty((len(table), len(t), len(model.states))), {}
    patterns, kinds = np.unique(np.packbits(starts > 0, axis=1), axis=0, return_inverse=True)
    shown = sys.stderr.isatty() if progress is None else progress
    with tqdm(total=len(table), unit="set", delay=QUIET_SECONDS, disable=not shown) as bar:
        for kind in range(len(patterns)):
            alike = np.flatnonzero(kinds == kind)
            system = System(model, starts[alike[0]] > 0, rtol)
            for rows in np.array_split(alike, -(-len(alike) // BATCH)):
                with np.errstate(all="ignore"):
                    batch = _together(system, starts[rows], constants[rows], t, bar.update)
                values[rows] = batch
                for i in rows[~np.isfinite(batch).all(axis=(1, 2))].tolist():
                    try:
                        values[i] = system.solve(starts[i], constants[i].tolist(), t)
                    except SolverError as error:
                        values[i], failed[i] = np.nan, str(error)
                    bar.update()
    return Sweep(model, t, values, dict(sorted(failed.items())))


def _table(model: Model, parameters: Mapping[str, ArrayLike]) -> Array:
    """Check the values, and return a row a set: the initial state, then every parameter."""
    try:
        columns = {name: np.asarray(column, dtype=float) for name, column in parameters.items()}
        ((size,),) = {column.shape for column in columns.values()}
        lowest = {name: column.min() for name, column in columns.items()}
    except (TypeError, ValueError):
        raise ModelError("give one list of numbers a name, all of one length above 0.") from None
    model.varied(**{name: column.max() for name, column in columns.items()})
    model = model.varied(**lowest)
    table = np.tile([*initial_state(model), *map(float, model.values.values())], (size, 1))
    for name, column in columns.items():
        (symbol,) = model.symbols(name.removeprefix("initial_"))
        table[:, [*model.states, *model.values].index(symbol)] = column
    return table


def _together(
    system: System, starts: Array, constants: Array, t: Array, count: Callable[[int], object]
) -> Array:
    """Step all sets by SciPy's DOP853 formulas, each with its own step size and error test.

    A set that is better solved alone, because it is stiff, failing or left behind, gives NaN.
    """
    f = compiled(system.rates, system.arguments)
    first, noise = system.enter(starts)
    out = np.full((len(starts), len(t), starts.shape[1]), np.nan)
    y, atol, rtol = first.T.copy(), noise.T.copy(), system.rtol[:, None]
    p = [column[0] if (column == column[0]).all() else column.copy() for column in constants.T]
    live = np.arange(len(starts))
    now, h = np.full(len(live), t[0]), np.full(len(live), 1e-4 * (t[-1] - t[0]))
    written, stiff = np.ones_like(live), np.zeros_like(live)
    k = np.empty((16, *y.shape))

    def stage(s: int, weights: Array) -> Array:
        z = y + h * (weights[:s] @ k[:s].reshape(s, y.size)).reshape(y.shape)
        for i, rate in enumerate(f(*z, *p)):
            k[s, i] = rate
        return z

    stage(0, DOP853.B)
    for _ in range(MAX_STEPS):
        then = np.minimum(now + h, t[-1])
        h = then - now
        for s in range(1, 12):
            last = stage(s, DOP853.A[s])
        new = stage(12, DOP853.B)
        scale = atol + rtol * np.maximum(abs(y), abs(new))
        e5, e3 = (_norm(np.tensordot(e, k[:13], 1) / scale) for e in (DOP853.E5, DOP853.E3))
        error = h * e5 / np.sqrt(e5 + 0.01 * e3 + 1e-300)
        good = error <= 1

        reached = np.where(good, np.searchsorted(t, then, side="right"), written)
        if (due := reached - written).any():
            for s, weights in enumerate(DOP853.A_EXTRA, 13):
                stage(s, weights)
            who = np.repeat(np.arange(len(live)), due)
            when = np.arange(len(who)) + (reached - due.cumsum())[who]
            out[live[who], when] = _between(y, new, h, k, who, (t[when] - now[who]) / h[who]).T

        # Hairer's test: the step is held by stability, not accuracy, when h·|λ| nears 6.
        held = h**2 * _norm((k[12] - k[11]) / scale) > 25 * _norm((new - last) / scale)
        stiff = np.where(good, np.where(held, stiff + 1, np.maximum(stiff - 1, 0)), stiff)
        y, k[0] = np.where(good, new, y), np.where(good, k[12], k[0])
        now, written = np.where(good, then, now), reached
        h = h * np.fmin(np.fmax(0.85 * error**-0.125, 0.2), 6)

        # A step has a fixed cost of about 500 sets; LSODA costs about 4,000 steps of one set.
        slow = (t[-1] - now) / h * (1 + 500 / len(live)) > 4_000
        alone = slow & ((stiff > 10) | (len(live) < 8)) | (now + 0.01 * h == now)
        if not (stay := (now < t[-1]) & ~alone).all():
            count(int((now == t[-1]).sum()))
            live, now, h, written, stiff, y, atol, slope = (
                a.compress(stay, axis=-1) for a in (live, now, h, written, stiff, y, atol, k[0])
            )
            if not len(live):
                break
            p = [column[stay] if column.ndim else column for column in p]
            k = np.empty((16, *y.shape))
            k[0] = slope
    out = system.leave(out, noise[:, None])
    out[:, 0] = starts
    return out


def _norm(a: Array) -> Array:
    return np.einsum("ij,ij->j", a, a)


def _between(y: Array, new: Array, h: Array, k: Array, who: Array, x: Array) -> Array:
    """Evaluate DOP853's seventh-order interpolant for the sets `who`, at fractions of a step."""
    rise = new - y
    terms = [y, rise, h * k[0] - rise, 2 * rise - h * (k[0] + k[12])]
    terms += list(h * np.tensordot(DOP853.D, k, 1))
    total, factors = terms.pop().take(who, axis=1), (x, 1 - x)
    for i, term in enumerate(reversed(terms)):
        total *= factors[i % 2]
        total += term.take(who, axis=1)
    return total

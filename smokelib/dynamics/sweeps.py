"""Integrate a model at many parameter sets at once, by Taylor series."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from smokelib.dynamics.lsoda import Array, integrate
from smokelib.dynamics.series import NoSeries
from smokelib.dynamics.simulation import (
    initial_state,
    position,
    refuse_events,
    time_grid,
    tolerance,
)
from smokelib.dynamics.stepper import Stepper
from smokelib.errors import ModelError, SolverError
from smokelib.models.model import Model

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
    ignore_events: bool = False,
) -> Sweep:
    """Solve once for each position in the equally long arrays of `parameters`.

    `result["S"]` is an array of sets × times. A set that fails is NaN, and is in `result.failed`.
    `initial_S` varies the initial value of S. A run of more than three seconds shows a progress
    bar: by default only in a terminal, and anywhere if `progress` is true.
    Times, pulses and `ignore_events` are as in `simulate`.
    """
    from tqdm import tqdm

    if not ignore_events:
        refuse_events(model)
    t, rtol, n = time_grid(times), tolerance(rtol), len(model.states)
    table = _table(model, parameters)
    values, failed = np.full((len(table), len(t), n), np.nan), {}
    tighter = max(rtol / 100, 1e-13)  # what LSODA needs for the same accuracy
    shown = sys.stderr.isatty() if progress is None else progress
    with tqdm(total=len(table), unit="set", delay=QUIET_SECONDS, disable=not shown) as bar:
        for i in _solve_by_series(model, table, t, rtol, values, bar.update):
            try:
                values[i] = integrate(model, table[i, :n], table[i, n:], t, tighter)
            except SolverError as error:
                values[i], failed[i] = np.nan, str(error)
            bar.update()
    return Sweep(model, t, values, failed)


def _solve_by_series(
    model: Model, table: Array, t: Array, rtol: float, out: Array, count: Callable[[int], object]
) -> list[int]:
    """Fill `out` in batches, and return the rows that are left for LSODA."""
    try:
        stepper = Stepper(model, t, rtol)
    except NoSeries:
        return list(range(len(table)))
    size = stepper.batch_size
    batches = [slice(first, first + size) for first in range(0, len(table), size)]
    solved = np.concatenate([stepper.solve(table[rows], out[rows], count) for rows in batches])
    return np.flatnonzero(~solved).tolist()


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

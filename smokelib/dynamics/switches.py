"""Find the times at which a rate jumps or bends, as when a campaign starts."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from smokelib.models.model import Model, compiled

MAX_SWITCHES = 20_000


@lru_cache(maxsize=64)
def switches(rhs: sp.ImmutableMatrix) -> tuple[sp.Basic, ...]:
    """Return expressions that stay constant for as long as the rates are smooth."""
    found = rhs.atoms(sp.Rel, sp.floor, sp.ceiling)
    for extreme in rhs.atoms(sp.Max, sp.Min):
        found |= {a > b for a, b in combinations(extreme.args, 2)}
    found |= {kink.args[0] > 0 for kink in rhs.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    found |= {sp.floor(cycle.args[0] / cycle.args[1]) for cycle in rhs.atoms(sp.Mod)}
    return tuple(sp.ordered(found))


def smooth_spans(
    model: Model, values: list[float], times: NDArray[np.float64]
) -> list[tuple[float, float]]:
    """Cut the range of `times` at each switch that depends on time and on no state."""
    timed = tuple(
        switch
        for switch in switches(model.rhs)
        if model.time in switch.free_symbols and not switch.has(*model.states)
    )
    edges = [float(times[0])]
    if timed:
        positions = partial(compiled(timed, (*model.values, model.time)), *np.array(values))
        with np.errstate(all="ignore"):  # a switch may be undefined while its branch is unused
            for early, late in pairwise(times.tolist()):
                for change in _changes(positions, early, late):
                    edges += change
                    if len(edges) > 2 * MAX_SWITCHES:
                        raise ArithmeticError(f"its rates switch more than {MAX_SWITCHES} times")
    edges.append(float(times[-1]))
    return list(zip(edges[::2], edges[1::2], strict=True))


def _changes(
    positions: Callable[[float], list[Any]], early: float, late: float
) -> Iterator[tuple[float, float]]:
    """Yield the two neighbouring floats on either side of each change, in order, by bisection."""

    def at(time: float) -> list[Any]:
        return [x if x == x else None for x in positions(np.float64(time))]  # NaN equals nothing

    pending = [(early, late)]
    while pending:
        early, late = pending.pop()
        if at(early) == at(late):
            continue
        middle = (early + late) / 2
        if early < middle < late:
            pending += [(middle, late), (early, middle)]
        else:
            yield early, late

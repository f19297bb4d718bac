"""Decide whether the endemic states branch off forwards or backwards where R₀ passes 1.

The test is the sign of the quadratic term on the centre manifold, as in van den Driessche and
Watmough (2002) and Castillo-Chavez and Song (2004).
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf, isclose, isfinite
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import eig
from scipy.optimize import brentq

from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.probe import Probe
from smokelib.dynamics.reproduction import Generations
from smokelib.dynamics.stability import pace
from smokelib.dynamics.steady import Balance
from smokelib.errors import SmokelibError
from smokelib.models.model import Model

MOST_TRIED = 8  # parameters
DOUBLINGS = 40


@dataclass(frozen=True)
class Bifurcation:
    """R₀ is 1 where `parameter` has `value`, and the others have theirs.

    `direction` is "forward", "backward", "none" (no single branch of endemic states starts there,
    as in an outbreak that burns out) or "undecided" (the test fails).
    """

    parameter: str
    value: float
    direction: str


def bifurcation(generations: Generations, indices: Mapping[str, float]) -> Bifurcation | None:
    """Bring R₀ to 1 by one parameter, a rate of transmission if possible, or return `None`."""
    model = generations.model
    for p in _candidates(model, indices)[:MOST_TRIED]:
        with suppress(SmokelibError):  # on the way, the model may cease to have an R₀
            if (value := critical_value(generations, p)) is None:
                continue
            values = {**model.values, p: sp.Rational(f"{value:.15g}")}
            critical = Generations(FreeState(replace(model, values=values)))
            if isclose(critical.r0, 1, rel_tol=1e-8):
                return Bifurcation(p.name, value, _direction(critical.free))
    return None


def _candidates(model: Model, indices: Mapping[str, float]) -> list[sp.Symbol]:
    """Put first the parameters that raise R₀ through new cases, and then those that weigh most."""
    elsewhere = set().union(*(model.expand(f.rate).free_symbols for f in model.flows if not f.new))
    in_new = set().union(*(model.expand(f.rate).free_symbols for f in model.flows if f.new))

    def rank(p: sp.Symbol) -> tuple[Any, ...]:
        index = indices[p.name]
        transmits = p in in_new and index > 0
        is_usual = transmits and p.name.lower().startswith(("beta", "β"))
        is_pure = transmits and p not in elsewhere and index < 1.001
        return not transmits, not is_usual, not is_pure, -round(abs(index), 6)

    return sorted(
        (p for p in model.values if isfinite(indices[p.name]) and indices[p.name]), key=rank
    )


def critical_value(generations: Generations, p: sp.Symbol) -> float | None:
    """Return a value of `p` within its bounds at which R₀ is 1, if one is found."""
    i = list(generations.model.values).index(p)
    start = generations.values[i]

    def excess(value: float) -> float:
        values = generations.values.copy()
        values[i] = value
        return generations.r0_at(values) - 1

    if abs(here := excess(start)) < 1e-13:
        return float(start)
    rises = excess(start * 1.001) > here
    near = start
    for far in _steps(
        start, 2 if rises == (here < 0) else 0.5, generations.model.bounds.get(p.name)
    ):
        if not isfinite(there := excess(far)):
            break
        if there * here <= 0:
            with suppress(ValueError, RuntimeError):
                return float(brentq(excess, near, far, xtol=1e-300, rtol=1e-14))
        near = far
    return None


def _steps(start: float, factor: float, bounds: tuple[float, float] | None) -> Iterator[float]:
    low, high = bounds or (0, inf)
    for k in range(1, DOUBLINGS + 1):
        yield (value := min(max(start * factor**k, low), high))
        if value in (low, high):
            return


def _direction(free: FreeState) -> str:
    model, probe = free.model, Probe(free.model, free.state)
    if free.equilibrium.verdict != "stable" or not np.isfinite(probe.gross_jacobian).all():
        return "undecided"
    infected = [model.states.index(x) for x in model.infected]
    block = np.ix_(infected, infected)
    rates, left, right = eig(probe.jacobian[block], left=True)
    (critical,) = np.nonzero(abs(rates) < 1e-7 * pace(probe.gross_jacobian[block]))
    if len(critical) != 1 or probe.bent_flows():
        return "undecided"
    # The mix of cases that neither grows nor shrinks, and the worth of a case in each state.
    mix, worth = abs(right[:, critical[0]]), abs(left[:, critical[0]])
    tangent = _tangent(probe, infected, mix)
    if tangent is None:
        return "none"
    terms = (worth @ probe.effects[infected]) * probe.curvature(tangent)
    # A term that is zero in every flow still shows a trace of the higher ones.
    linear = worth @ probe.gross_jacobian[infected] @ abs(tangent)
    trace = 1e-30 * linear * abs(tangent).max() / probe.scale
    if abs(terms.sum()) <= 1e-8 * abs(terms).sum() + trace:
        return "undecided"
    return "backward" if terms.sum() > 0 else "forward"


def _tangent(probe: Probe, infected: list[int], mix: Any) -> Any:
    """Return the direction in which the equilibria leave the free state, if there is just one."""
    others = [i for i in range(len(probe.point)) if i not in infected]
    tangent = np.zeros(len(probe.point))
    tangent[infected] = mix
    if not others:
        return tangent
    laws = np.array(Balance(probe.model).laws, float).reshape(-1, len(tangent))
    conditions = np.vstack([probe.jacobian[others], laws])
    gross = np.vstack([probe.gross_jacobian[others], abs(laws)])
    rows, columns = _units(gross[:, others])
    A, wanted = conditions[:, others] / np.outer(rows, columns), -conditions @ tangent / rows
    if np.linalg.matrix_rank(A, tol=1e-13) < len(others):
        return None
    moves = (inverse := np.linalg.pinv(A, rcond=0)) @ wanted
    tangent[others] = moves / columns
    sizes = gross @ abs(tangent) / rows
    if (abs(A @ moves - wanted) > 1e-7 * sizes + 1e-13 * sizes.max()).any():
        return None
    # A state may not move at all, as prey that a predator holds. Its rounding error has no sign.
    tangent[others] *= abs(moves) > 1e-12 * abs(inverse) @ sizes
    return tangent


def _units(sizes: Any) -> tuple[Any, Any]:
    """Return divisors that bring each row and column near 1, so that units cannot hide a state."""
    i, j = np.nonzero(sizes)
    design = np.hstack([np.eye(sizes.shape[0])[i], np.eye(sizes.shape[1])[j]])
    units = np.exp(np.linalg.lstsq(design, np.log(sizes[i, j]))[0])
    return units[: len(sizes)], units[len(sizes) :]

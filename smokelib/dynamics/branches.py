"""Follow the equilibria along one parameter, for a bifurcation diagram."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

import numpy as np
import sympy as sp
from scipy.optimize import linear_sum_assignment

from smokelib.algebra.deadline import within
from smokelib.dynamics.analyse import Analysis
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.reproduction import Generations
from smokelib.dynamics.steady import Balance, Equilibrium
from smokelib.errors import SmokelibError
from smokelib.models.model import Model

ELIMINATION_SECONDS = 1  # for one value
HALVINGS = 5  # of the whole range, which gives 33 values
REFINEMENTS = 5  # further halvings, where the equilibria change in number or stability


@dataclass(frozen=True)
class Point:
    """An equilibrium `state` at one `value` of the parameter. `infected` is the infected total."""

    value: float
    r0: float | None
    state: dict[str, float]
    infected: float


@dataclass(frozen=True)
class Branch:
    """A curve of equilibria with the same states `present`, all stable or all not."""

    present: tuple[str, ...]
    stable: bool
    points: list[Point] = field(default_factory=list)


@dataclass(frozen=True)
class Diagram:
    """The `branches` along `parameter`, which the model has at `value`. R₀ is 1 at `critical`."""

    parameter: str
    value: float
    critical: float
    branches: list[Branch]
    method: str  # "numerical" if some branches may be missing


def diagram(analysis: Analysis, seconds: float = 8) -> Diagram | None:
    """Return the branches across R₀ = 1, or `None` where no endemic branch starts there.

    The range takes in the model's own value. After `seconds`, no more values are added.
    """
    crossing, model = analysis.bifurcation, analysis.model
    if crossing is None or crossing.direction == "none":
        return None
    (p,) = model.symbols(crossing.parameter)
    own, (least, most) = float(model.values[p]), model.bounds.get(p.name, (0, inf))
    ends = [crossing.value / 10, crossing.value * 2, own / 1.25, own * 1.25]
    slices = _slices(model, p, max(min(ends), least), min(max(ends), most), crossing.value, seconds)
    searched = any(e.method != "exact" for _, found in slices.values() for e in found)
    method = "numerical" if searched else "exact"
    return Diagram(p.name, own, crossing.value, _joined(model, slices), method)


Slices = dict[float, tuple[float | None, list[Equilibrium]]]  # R₀ and the equilibria, by value


def _slices(
    model: Model, p: sp.Symbol, low: float, high: float, critical: float, seconds: float
) -> Slices:
    """Solve at ever closer values, so that stopping early leaves a coarser diagram."""
    deadline = time.process_time() + seconds
    slices: Slices = {}
    wanted = [float(model.values[p]), critical * 0.999, critical * 1.001, low, high]
    for _ in range(1 + HALVINGS + REFINEMENTS):
        for value in sorted({float(f"{x:.6g}") for x in wanted if low <= x <= high} - {*slices}):
            if (left := deadline - time.process_time()) > 0:
                with suppress(SmokelibError):
                    slices[value] = _slice(model, p, value, left)
        wanted = [
            (a + b) / 2
            for a, b in pairwise(sorted(slices))
            if b - a > (high - low) / 2**HALVINGS
            or (_kinds(slices[a][1]) != _kinds(slices[b][1]) and not a < critical < b)
        ]
    return dict(sorted(slices.items()))


def _slice(
    model: Model, p: sp.Symbol, value: float, seconds: float
) -> tuple[float | None, list[Equilibrium]]:
    moved = replace(model, values={**model.values, p: sp.Rational(repr(value))})
    found, _ = within(seconds, "the diagram", lambda: Balance(moved).solve(ELIMINATION_SECONDS))
    try:
        return within(seconds, "the diagram", lambda: Generations(FreeState(moved)).r0), found
    except SmokelibError:
        return None, found


def _present(e: Equilibrium) -> tuple[str, ...]:
    return tuple(name for name, value in e.state.items() if value)


def _kinds(found: list[Equilibrium]) -> list[tuple[tuple[str, ...], bool]]:
    return sorted((_present(e), e.stable) for e in found)


def _joined(model: Model, slices: Slices) -> list[Branch]:
    """Join each equilibrium to the nearest of its kind at the value before."""
    branches: list[Branch] = []
    growing: list[Branch] = []
    for value, (r0, found) in slices.items():
        found = [e for e in found if "undecided" not in e.verdict or not e.eigenvalues]
        distances = np.reshape(
            [[_distance(b, e) for b in growing] for e in found], (len(found), len(growing))
        )
        nearest = dict(zip(*linear_sum_assignment(distances), strict=True))
        continued = []
        for i, e in enumerate(found):
            before = growing[nearest[i]] if i in nearest else None
            if before is None or before.present != _present(e):
                branches.append(branch := Branch(_present(e), e.stable))
            elif before.stable != e.stable:
                branches.append(branch := Branch(_present(e), e.stable, before.points[-1:]))
            else:
                branch = before
            infected = sum(e.state[x.name] for x in model.infected)
            branch.points.append(Point(value, r0, e.state, infected))
            continued.append(branch)
        growing = continued
    return branches


def _distance(branch: Branch, e: Equilibrium) -> float:
    if branch.present != _present(e):
        return 1e9
    last = branch.points[-1].state
    return sum(abs(last[x] - e.state[x]) / (last[x] + e.state[x]) for x in branch.present)

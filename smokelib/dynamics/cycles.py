"""Solve for periodic solutions by shooting, and follow them as a parameter changes.

This is floating-point work: it observes cycles, and proves nothing. All states must be positive,
since it works in logarithms, which keep their accuracy in deep troughs.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.integrate import odeint
from scipy.optimize import root

from smokelib.dynamics.simulation import Run
from smokelib.errors import SolverError
from smokelib.models.model import Model, compiled

NUDGE = 1e-4  # for finite differences
CLOSED = 1e-5  # the gap below which an orbit counts as closed
LONGEST_BRANCH = 200
HALVINGS = 6


class _Shooting:
    """The equations of a cycle. Their unknowns `u` are ln(states, period, parameter)."""

    def __init__(self, model: Model, parameter: sp.Symbol, state: sp.Symbol) -> None:
        held = {p: value for p, value in model.values.items() if p != parameter}
        logs = {x: sp.exp(x) for x in model.states}
        per_head = [sp.expand(f / x) for f, x in zip(model.rhs, model.states, strict=True)]
        slopes = tuple(f.xreplace(held).xreplace(logs).evalf() for f in per_head)
        self.slopes = compiled(slopes, (*model.states, parameter), "math")
        self.watched = model.states.index(state)

    def orbit(self, u: np.ndarray, points: int = 2) -> np.ndarray:
        period, value = np.exp(u[-2:]).tolist()
        t = np.linspace(0, period, points)
        options = {"rtol": 1e-9, "atol": 1e-9, "mxstep": 10_000}
        return odeint(lambda y, _: self.slopes(*y.tolist(), value), u[:-2], t, **options)

    def mismatch(self, u: np.ndarray) -> np.ndarray:
        """Zero when the orbit closes, and starts where the watched state turns."""
        turning = self.slopes(*u[:-2], np.exp(u[-1]))[self.watched]
        return np.append(self.orbit(u)[-1] - u[:-2], turning)

    def derivative(self, u: np.ndarray) -> np.ndarray:
        base = self.mismatch(u)
        return np.transpose([self.mismatch(u + h) - base for h in NUDGE * np.eye(len(u))]) / NUDGE

    def close(self, guess: np.ndarray, normal: np.ndarray) -> "Cycle":
        """Find the cycle in a plane through `guess`."""
        jacobian = np.vstack([self.derivative(guess), normal])
        found = root(
            lambda u: np.append(self.mismatch(u), normal @ (u - guess)),
            guess,
            jac=lambda _: jacobian,
            tol=1e-6,
        )
        cycle = Cycle(self, found.x)
        # An equilibrium also returns to its start.
        if not (np.abs(found.fun).max() < CLOSED and cycle.high > (1 + 10 * NUDGE) * cycle.low):
            raise SolverError("found no cycle here. Start from a run that has settled on one.")
        return cycle


@dataclass(frozen=True)
class Cycle:
    """A periodic solution. `low` and `high` are the extremes of the watched state."""

    shooting: _Shooting
    u: np.ndarray

    @property
    def period(self) -> float:
        return float(np.exp(self.u[-2]))

    @property
    def value(self) -> float:
        """The value of the parameter."""
        return float(np.exp(self.u[-1]))

    @cached_property
    def _watched(self) -> np.ndarray:
        return np.exp(self.shooting.orbit(self.u, 200)[:, self.shooting.watched])

    @property
    def low(self) -> float:
        return float(self._watched.min())

    @property
    def high(self) -> float:
        return float(self._watched.max())

    @cached_property
    def multiplier(self) -> float:
        """The size of the largest Floquet multiplier across the cycle. Below 1, it attracts."""
        n = len(self.u) - 2
        multipliers = np.linalg.eigvals(self.shooting.derivative(self.u)[:n, :n] + np.eye(n))
        along = np.abs(multipliers - 1).argmin()
        return float(np.abs(np.delete(multipliers, along)).max())


def cycle_of(run: Run, state: sp.Symbol, parameter: sp.Symbol) -> Cycle:
    """Solve for the cycle that a run approaches, starting from the last two peaks of a state."""
    y = run[state]
    peaks = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
    if len(peaks) < 2:
        raise SolverError(f"{state} has fewer than two peaks in this run.")
    period = run.t[peaks[-1]] - run.t[peaks[-2]]
    guess = np.log([*run.values[peaks[-1]], period, float(run.model.values[parameter])])
    return _Shooting(run.model, parameter, state).close(guess, np.eye(len(guess))[-1])


def follow(cycle: Cycle, step: float, *, until_ratio: float) -> list[Cycle]:
    """Continue a cycle, round any folds, until `high` is less than `until_ratio` times `low`.

    `step` is a length in logarithms. Its sign says whether the parameter first rises or falls.
    """
    tangent = np.sign(step) * np.eye(len(cycle.u))[-1]
    branch = [cycle, cycle.shooting.close(cycle.u + abs(step) / 10 * tangent, tangent)]
    while branch[-1].high > until_ratio * branch[-1].low:
        if len(branch) > LONGEST_BRANCH:
            raise SolverError(f"the cycle has not shrunk after {LONGEST_BRANCH} steps.")
        tangent = branch[-1].u - branch[-2].u
        tangent /= np.linalg.norm(tangent)
        branch.append(_advance(branch[-1], tangent, abs(step)))
    return branch[1:]


def _advance(cycle: Cycle, tangent: np.ndarray, step: float) -> Cycle:
    """Take one step along the branch, or a shorter one where it bends too sharply."""
    for length in step / 2.0 ** np.arange(HALVINGS):
        with suppress(SolverError):
            return cycle.shooting.close(cycle.u + length * tangent, tangent)
    raise SolverError(f"lost the branch of cycles at the value {cycle.value:.4g}.")

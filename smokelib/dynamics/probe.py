"""Measure slopes from the rates themselves, with no algebra, by tiny steps in many digits.

This works on the boundary, where a rate may be 0/0 or have a kink, and it checks the algebra.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import mpmath
import numpy as np

from smokelib.dynamics.stability import pace
from smokelib.models.model import Model, compiled

DIGITS = 200
FLOOR = mpmath.mpf("1e-4000")  # stands for an empty state, so that no rate is 0/0
STEP = mpmath.mpf("1e-40")  # as a share of the largest state
NOISE = 1e-130
NUDGE = 1e-6


class Probe:
    """The flows of a model near one `state`. `effects` has the effect of each on each state."""

    def __init__(self, model: Model, state: Mapping[str, float]) -> None:
        self.model = model
        self.point = np.array([state[x.name] for x in model.states], float)
        self.scale = self.point.max() or 1.0
        self.effects = np.array(
            [[(f.target == x) - (f.source == x) for f in model.flows] for x in model.states], float
        )
        rates = tuple(model.expand(flow.rate) for flow in model.flows)
        self._rates = compiled(rates, (*model.states, *model.values), "mpmath")
        with mpmath.workdps(DIGITS):
            self._values = [mpmath.mpf(value.evalf(DIGITS)) for value in model.values.values()]
            self._start = [mpmath.mpf(x) or FLOOR * self.scale for x in self.point]
            self._here = self._after(0 * self.point, STEP)

    def _after(self, direction: Any, step: Any) -> Any:
        moved = list(self._start)
        for i in np.flatnonzero(direction):
            moved[i] += step * self.scale * float(direction[i])
        return np.array([mpmath.re(rate) for rate in self._rates(*moved, *self._values)], object)

    def slope(self, direction: Any, step: Any = STEP) -> Any:
        """Return the slope of each flow in a direction."""
        with mpmath.workdps(DIGITS):
            change = (self._after(direction, step) - self._here) / (step * self.scale)
        return np.where(abs(change) > NOISE, change, 0).astype(float)

    def curvature(self, direction: Any) -> Any:
        """Return the second derivative of each flow in a direction."""
        with mpmath.workdps(DIGITS):
            near, middle, far = (self._after(direction, k * STEP) for k in (1, 2, 3))
            return ((far - 2 * middle + near) / (STEP * self.scale) ** 2).astype(float)

    @cached_property
    def slopes(self) -> Any:
        """The slope of each flow (a row) along each state (a column). That of √I at 0 is `inf`."""
        axes = np.eye(len(self.point))
        slopes = np.transpose([self.slope(axis) for axis in axes])
        for j in np.flatnonzero(self.point == 0):
            coarse = abs(self.slope(axes[j], STEP * 10**20))
            fine = abs(slopes[:, j])
            slopes[fine > 1.01 * coarse, j] *= np.inf
            slopes[fine < 0.99 * coarse, j] = 0  # such as that of I²
        return slopes

    @cached_property
    def jacobian(self) -> Any:
        return self.effects @ self.slopes

    @cached_property
    def gross_jacobian(self) -> Any:
        """The Jacobian with nothing cancelling, which sets the size of its rounding error.

        Terms can cancel within one rate too, as in Y(aS − d). Moving the state shows those.
        """
        moved = self.point * (1 + NUDGE * np.linspace(1, 2, len(self.point)))
        nearby = Probe(self.model, dict(zip(map(str, self.model.states), moved, strict=True)))
        return abs(self.effects) @ (abs(self.slopes) + abs(nearby.slopes - self.slopes) / NUDGE)

    def bent_flows(self) -> list[int]:
        """Return the flows whose slope into the empty states is not the sum of those along each."""
        direction = (self.point == 0) * np.linspace(1, 2, len(self.point))
        measured, coarse = self.slope(direction), self.slope(direction, STEP * 10**20)
        measured[abs(measured) < 0.99 * abs(coarse)] = 0
        slopes = self.slopes[:, self.point == 0] * direction[self.point == 0]
        is_bent = abs(measured - slopes.sum(axis=1)) > 1e-6 * abs(slopes).sum(axis=1)
        return np.flatnonzero(is_bent).tolist()


def growth_rate(effects: Any, slopes: Any) -> float:
    """Return the rate at which small numbers grow, as 0 if it is only rounding error."""
    rate = float(np.linalg.eigvals(effects @ slopes).real.max())
    return rate if abs(rate) > 1e-12 * pace(abs(effects) @ abs(slopes)) else 0.0

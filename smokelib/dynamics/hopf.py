"""Locate a Hopf point, and enclose the numbers that Hopf's theorem asks about."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from smokelib.algebra.intervals import (
    Box,
    Interval,
    enclose,
    enclose_matrix,
    isolate_root,
    iv,
    midpoint,
    solve,
)
from smokelib.algebra.rational import jacobian
from smokelib.dynamics.stability import characteristic, eigenvalues, hurwitz
from smokelib.errors import SolverError
from smokelib.models.expressions import exact


@dataclass(frozen=True)
class HopfPoint:
    """An equilibrium that is proved to have eigenvalues ±iω. Every number is an interval."""

    parameter: sp.Symbol
    box: Box  # the states and the parameter
    frequency: Interval  # ω
    minors: list[Interval]  # the Hurwitz determinants of the other eigenvalues
    speed: Interval  # of the pair's real part, as the parameter rises
    lyapunov: Interval  # the first Lyapunov coefficient, for an eigenvector of length 1
    eigenvector: dict[sp.Symbol, Interval]

    def __getitem__(self, symbol: sp.Symbol) -> float:
        return midpoint(self.box[symbol])

    @property
    def period(self) -> float:
        """The period of the cycles as they are born."""
        return 2 * np.pi / midpoint(self.frequency)

    def amplitude(self, state: sp.Symbol, value: Any) -> Any:
        """Return half a state's swing at a value of the parameter, to leading order.

        It is 0 on the side of the point that has no cycle.
        """
        growth = midpoint(self.speed) * (value - self[self.parameter])
        radius_squared = np.maximum(-growth / midpoint(self.frequency * self.lyapunov), 0)
        return 2 * np.sqrt(radius_squared) * midpoint(abs(self.eigenvector[state]))


def hopf_point(
    rates: Any, parameter: sp.Symbol, *, near: Mapping[sp.Symbol, Any], at: Mapping[sp.Symbol, Any]
) -> HopfPoint:
    """Find a Hopf point of x′ = `rates`, which are rational functions, as `parameter` varies.

    `near` guesses the states, in the order of the rates. `at` gives all parameters, and its value
    of `parameter` is a guess too. Raises `SolverError` if no such point is found.
    """
    states = list(near)
    fixed = {p: exact(value) for p, value in at.items() if p != parameter and p not in near}
    f = sp.Matrix(rates).applyfunc(exact).xreplace(fixed)
    J = jacobian(f, states)
    guess = {x: float(value) for x, value in {**near, parameter: at[parameter]}.items()}

    # Divide the characteristic polynomial by λ² + ω². The remainder vanishes at a Hopf point.
    λ, ω = sp.Dummy("lambda"), sp.Dummy("omega")
    others, remainder = sp.Poly(characteristic(J), λ).div(sp.Poly(λ**2 + ω**2, λ))
    equations = [*f, remainder.nth(0), remainder.nth(1)]
    box = dict(isolate_root(equations, guess | {ω: _nearest_frequency(J.xreplace(guess))}))
    minors = [enclose(minor, box) for minor in hurwitz(others.all_coeffs())]
    frequency = abs(box.pop(ω))

    A, iω = enclose_matrix(J, box), iv.mpc(0, frequency)
    q, p = _eigenvector(A, iω), _eigenvector(A.T, iω)
    p = p / (p @ q)

    def derivative(*directions: np.ndarray) -> np.ndarray:
        return _derivative(f, states, box, directions)

    # The equilibrium moves with the parameter, and that changes the Jacobian too.
    shift = -solve(A, enclose_matrix(f.diff(parameter), box)[:, 0])
    speed = p @ (enclose_matrix(J.diff(parameter), box) @ q + derivative(shift, q))

    # The projection formula: quadratic terms act through the mean and the second harmonic.
    q_bar = np.array([iv.mpc(x.real, -x.imag) for x in q])
    mean = -solve(A, derivative(q, q_bar))
    harmonic = solve(2 * np.eye(len(A)) * iω - A, derivative(q, q))
    cubic = derivative(q, q, q_bar) + 2 * derivative(q, mean) + derivative(q_bar, harmonic)
    lyapunov = (p @ cubic).real / (2 * frequency)
    eigenvector = dict(zip(states, q, strict=True))
    return HopfPoint(parameter, box, frequency, minors, speed.real, lyapunov, eigenvector)


def _nearest_frequency(J: sp.Matrix) -> float:
    """Return the frequency of the complex pair that is nearest the imaginary axis."""
    if missing := J.free_symbols:
        raise SolverError(f"{', '.join(sorted(map(str, missing)))} has no value.")
    if not (pairs := [z for z in eigenvalues(J) if z.imag > 0]):
        raise SolverError("all eigenvalues are real at this guess. Start nearer the Hopf point.")
    return min(pairs, key=lambda z: abs(z.real)).imag


def _eigenvector(A: np.ndarray, eigenvalue: Interval) -> np.ndarray:
    """Enclose an eigenvector of length 1, for an eigenvalue that is known to be one.

    The bordered system (A − λ) v + s u = 0, w·v = 1 has a solution with s = 0 when it is regular.
    The singular vectors u and w of a rounded A − λ make it so if λ has only one eigenvector.
    """
    singular = A - np.eye(len(A)) * eigenvalue
    rounded = [[complex(midpoint(x.real), midpoint(x.imag)) for x in row] for row in singular]
    left, _, right = np.linalg.svd(rounded)
    bordered = np.block([[singular, left[:, -1:]], [right[-1:], np.zeros((1, 1))]])
    v = solve(np.vectorize(iv.convert, [object])(bordered), np.eye(len(bordered))[-1])[:-1]
    return v / iv.sqrt(sum(abs(x) ** 2 for x in v))


def _derivative(
    f: sp.Matrix, states: Sequence[sp.Symbol], box: Box, directions: Sequence[np.ndarray]
) -> np.ndarray:
    """Enclose the derivative of f along each of the directions in turn."""
    values = dict(box)
    for direction in directions:
        components = [sp.Dummy() for _ in states]
        f = jacobian(f, states) * sp.Matrix(components)
        values |= dict(zip(components, direction, strict=True))
    return enclose_matrix(f, values)[:, 0]

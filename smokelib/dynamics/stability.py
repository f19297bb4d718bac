"""Eigenvalues, characteristic polynomials, Routh–Hurwitz and Lyapunov derivatives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.models.model import Model


def eigenvalues(matrix: Any) -> tuple[complex, ...]:
    """Return the eigenvalues of a matrix of numbers, largest real part first."""
    spectrum = np.linalg.eigvals(np.array(matrix, dtype=float))
    return tuple(sorted(map(complex, spectrum), key=lambda z: (-z.real, -z.imag)))


def largest(K: Any) -> float:
    """Return the spectral radius of a matrix of numbers."""
    return float(abs(np.linalg.eigvals(K)).max())


def pace(matrix: Any) -> float:
    """Return a rate against which an eigenvalue may be called zero, whatever the states' units.

    The largest entry will not do: one patient may shed 10¹² bacteria a day.
    """
    return largest(abs(matrix))


def characteristic(matrix: sp.Matrix) -> list[sp.Expr]:
    """Return the coefficients [1, a₁, …, aₙ] of det(λI − matrix)."""
    entries = DomainMatrix.from_Matrix(sp.Matrix(matrix))
    return [entries.domain.to_sympy(a) for a in entries.charpoly()]


def hurwitz(coefficients: Sequence[Any]) -> list[sp.Expr]:
    """Return the Hurwitz determinants Δ₁, …, Δₙ of a₀λⁿ + … + aₙ.

    With a₀ > 0, all roots have negative real part exactly when all of them are positive.
    """
    n, a = len(coefficients) - 1, dict(enumerate(coefficients))
    H = DomainMatrix.from_Matrix(sp.Matrix(n, n, lambda i, j: a.get(2 * j - i + 1, 0)))
    return [H.domain.to_sympy((-1) ** k * H[:k, :k].charpoly()[-1]) for k in range(1, n + 1)]


def derivative_along(model: Model, V: sp.Expr) -> sp.Expr:
    """Return dV/dt along the model's solutions, for a function V of its states."""
    V = model.expand(V)
    return sp.Add(*(V.diff(x) * f for x, f in zip(model.states, model.rhs, strict=True)))

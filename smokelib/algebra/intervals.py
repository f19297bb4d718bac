"""Interval arithmetic: each result is a range that is certain to hold the true value."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
import sympy as sp
from mpmath.ctx_iv import MPIntervalContext

from smokelib.algebra.rational import jacobian
from smokelib.errors import SolverError, Undecided

Interval = Any  # mpmath makes its classes at run time
Box = Mapping[sp.Symbol, Interval]

iv = MPIntervalContext()  # our own, so that nobody else's precision changes
iv.dps = 50
RADIUS = 1e-30  # of the box in which a root is sought, relative to its size
NEWTON_STEPS = 40


def enclose(expr: sp.Expr, box: Box) -> Interval:
    """Return an interval that holds every value of a rational function on a box."""
    if expr in box:
        return box[expr]
    if expr.is_Rational:
        return iv.mpf(int(expr.p)) / int(expr.q)
    if expr.is_Add or expr.is_Mul:
        parts = [enclose(arg, box) for arg in expr.args]
        return sum(parts) if expr.is_Add else prod(parts)
    if expr.is_Pow and expr.exp.is_Integer:
        return enclose(expr.base, box) ** int(expr.exp)
    raise Undecided(f"cannot enclose {expr}: use fractions, and give every symbol a value.")


def enclose_matrix(matrix: sp.Matrix, box: Box) -> np.ndarray:
    """As `enclose`, entry by entry."""
    return np.array([[enclose(x, box) for x in row] for row in matrix.tolist()], dtype=object)


def midpoint(x: Interval) -> float:
    """Return the middle of a real interval, rounded."""
    return float(x.mid)


def certain_sign(x: Interval) -> int | None:
    """Return the sign that all numbers in a real interval share, or `None` if it holds zero."""
    return 1 if x.a > 0 else -1 if x.b < 0 else None


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Enclose the solution of a real or complex linear system, by Gauss–Jordan elimination."""
    rows, n = np.column_stack([matrix, right]), len(right)
    for k in range(n):
        pivot = k + int(np.argmax([float(abs(x).a) for x in rows[k:, k]]))
        rows[[k, pivot]] = rows[[pivot, k]]
        if certain_sign(abs(rows[k, k])) is None:
            raise Undecided("the matrix may be singular.")
        rows[k] = rows[k] / rows[k, k]
        for i in set(range(n)) - {k}:
            rows[i] = rows[i] - rows[k] * rows[i, k]
    return rows[:, n]


def isolate_root(equations: Sequence[sp.Expr], guess: Mapping[sp.Symbol, float]) -> Box:
    """Return a tiny box that is proved to hold exactly one root, found by Newton from `guess`.

    The proof is Krawczyk's test. With c the centre of the box X and Y any matrix, the root exists
    and is unique in X if c − Y F(c) + (I − Y F′(X)) (X − c) lies strictly inside X.
    """
    unknowns, F = list(guess), sp.Matrix(equations)
    J = jacobian(F, unknowns)

    def on(matrix: sp.Matrix, values: np.ndarray) -> np.ndarray:
        return enclose_matrix(matrix, dict(zip(unknowns, values, strict=True)))

    centre = np.array([iv.mpf(float(x)) for x in guess.values()], dtype=object)
    for _ in range(NEWTON_STEPS):
        offsets = np.array([iv.mpf([-RADIUS, RADIUS]) * (1 + abs(x)) for x in centre])
        box = centre + offsets
        slopes = on(J, box)
        try:
            Y = np.linalg.inv(np.vectorize(midpoint)(slopes)).astype(object)
        except np.linalg.LinAlgError:
            break
        newton = centre - Y @ on(F, centre)[:, 0]
        image = newton + (np.eye(len(box)) - Y @ slopes) @ (box - centre)
        if all(x.a < y.a and y.b < x.b for x, y in zip(box, image, strict=True)):
            return dict(zip(unknowns, box, strict=True))
        centre = np.array([x.mid for x in newton])
    raise SolverError(f"found no simple root near {dict(guess)}.")

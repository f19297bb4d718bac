"""Search for non-negative roots where elimination cannot find them all.

Newton's method runs on log(gains/losses) in log(state), from seeded starts, so that states of any
size are found alike and an empty state stays empty.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from smokelib.models.model import compiled

STEPS = 60
TINY = 1e-20  # the imaginary step of a derivative

Sides = Callable[[Any], tuple[Any, Any]]


def search(
    terms: list[list[sp.Expr]], states: Sequence[sp.Symbol], infected: list[bool], size: float
) -> list[tuple[Any, int]]:
    """Return roots of the sums of `terms`, each with the dimension of its family.

    The first equations are those of `states`, and `size` is a likely size for a state.
    """
    terms = [[part for term in row for part in _one_signed(term)] for row in terms]
    sides, n = _sides(terms, states), len(states)
    count = int(np.clip(300_000 // (n * sum(map(len, terms))), 30, 300))
    roots = _newton(sides, _starts(sides, count, infected, size))
    # A search that creeps towards a face finds that face's equilibrium a second time.
    points = np.reshape([x for x, _ in roots], (-1, n))
    return [(x, dimension) for x, dimension in roots if not _nears_face(x, points)]


def _one_signed(term: sp.Expr) -> list[sp.Expr]:
    """Split log u, which changes sign, into the gain log(1 + u) and the loss log(1 + 1/u)."""
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.log):
            rest, u = term / factor, factor.args[0]
            return [rest * sp.log(1 + u), -rest * sp.log(1 + 1 / u)]
    return [term]


def _sides(terms: list[list[sp.Expr]], states: Sequence[sp.Symbol]) -> Sides:
    """Return a function that gives the gains and the losses of each equation, at many points."""
    evaluate = compiled(tuple(term for row in terms for term in row), tuple(states))
    owner = np.repeat(np.eye(len(terms)), list(map(len, terms)), axis=0)

    def sides(x: Any) -> tuple[Any, Any]:
        columns = np.broadcast_arrays(x[..., 0], *evaluate(*np.moveaxis(x, -1, 0)))[1:]
        values = np.stack(columns, axis=-1)
        return (values * (values.real > 0)) @ owner, -(values * (values.real < 0)) @ owner

    return sides


def _starts(sides: Sides, count: int, infected: list[bool], size: float) -> Any:
    """Draw points of many sizes on many faces. Every tenth has no infected state."""
    n, rng = len(infected), np.random.default_rng(0)
    scale = np.where(rng.random((count, 1)) < 0.7, size, 10 ** rng.uniform(-6, 9, (count, 1)))
    full = scale * 10 ** (rng.uniform(-5, 0.5, (count, n)) * rng.random((count, 1)))
    x = full * (rng.random((count, n)) < np.linspace(0, 1.2, count)[:, None] ** 2)
    x[1::10] = full[1::10] * np.logical_not(infected)
    for _ in range(n):  # a state that is fed cannot stay empty
        gains, _ = sides(np.where(x > 0, x, 1e-300))
        x = np.where(gains[:, :n] > 1e-100, full, x)
    return x


def _newton(sides: Sides, x: Any) -> list[tuple[Any, int]]:
    roots = []
    for _ in range(STEPS):
        gains, losses = sides(x[:, None] * (1 + 1j * TINY * np.eye(x.shape[1])))
        imbalance = np.where((gains == 0) & (losses == 0), 0, np.log(gains / losses))
        alive = np.isfinite(imbalance).all(axis=(1, 2))
        x, error, slope = x[alive], imbalance[alive, 0].real, imbalance[alive].imag / TINY
        step = np.einsum("me,mei->mi", error, np.linalg.pinv(slope, rcond=1e-12))
        length = abs(step).max(axis=1)
        done = (abs(error).max(axis=1) < 1e-13) & (length < 1e-6)
        for root, jacobian in zip(x[done], slope[done], strict=True):
            rank = np.linalg.matrix_rank(jacobian, tol=1e-11)
            roots.append((root, int(np.count_nonzero(root) - rank)))
        x = (x * np.exp(-step / np.maximum(1, length[:, None] / 3)))[~done]
    return roots


def _nears_face(x: Any, points: Any) -> bool:
    """Whether `x` is all but equal to one of `points` that has more empty states."""
    margin = np.where(points > 0, 1e-6 * points, 1e-10 * points.max(axis=1, keepdims=True))
    near = (abs(x - points) <= margin).all(axis=1)
    return bool(np.any(near & ((points > 0).sum(axis=1) < (x > 0).sum())))

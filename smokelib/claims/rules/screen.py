"""Spot in floats that a step is false, and so spare the prover a hopeless search.

This can lose a proof. It can never give a verdict.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from smokelib.algebra.rational import is_rational, symbols_of
from smokelib.algebra.signs import ALLOWED, Point

DRAWS = 40  # for each example, of the symbols that it leaves open
NOISE = 1e-13  # of the size of the terms


def plainly_false(relation: sp.Rel, given: Sequence[sp.Rel], examples: Sequence[Point]) -> bool:
    """Say whether a relation fails at a point that extends an example and meets `given`."""
    relations = (relation, *given)
    if not examples or not all(is_rational(side) for x in relations for side in x.args):
        return False
    rng, count = np.random.default_rng(0), DRAWS * len(examples)
    points = {
        x: np.repeat([float(example[x]) for example in examples], DRAWS)
        if x in examples[0]
        else 10 ** rng.uniform(-3, 3, count)
        for x in sorted(symbols_of(sp.Tuple(*relations)), key=lambda x: x.name)
    }
    with np.errstate(all="ignore"):
        own, *signs = _signs(relations, points)
    # Rounding can hide a small gap anywhere, but only a true zero hides it everywhere.
    unclear = [np.inf, 0] if np.any(own) else []
    fails = ~np.isin(own, [*unclear, *ALLOWED[relation.rel_op]])
    for hypothesis, sign in zip(given, signs, strict=True):
        fails = fails & np.isin(sign, [0, *ALLOWED[hypothesis.rel_op]])
    return bool(np.any(fails))


def _signs(relations: Sequence[sp.Rel], points: Mapping[sp.Symbol, Any]) -> list[Any]:
    """Return the sign of each left side less its right: 0 within rounding, and ∞ at a pole."""

    @cache
    def measured(x: sp.Expr) -> tuple[Any, Any]:
        """Return a value, and the size to which its rounding error is proportional."""
        if x.is_Atom:
            value = points[x] if x.is_Symbol else np.float64(x)
            return value, abs(value)
        if x.is_Pow:
            (base, size), n = measured(x.base), int(x.exp)
            return base**n, size**n if n > 0 else abs(base**n * size / base)
        values, sizes = zip(*map(measured, x.args), strict=True)
        return (sum(values), sum(sizes)) if x.is_Add else (prod(values), prod(sizes))

    found = []
    for relation in relations:
        (left, a), (right, b) = measured(relation.lhs), measured(relation.rhs)
        sign = np.where(abs(left - right) > NOISE * (a + b), np.sign(left - right), 0)
        found.append(np.where(np.isfinite(a + b), sign, np.inf))
    return found

"""Find the totals that never change, such as the size of a closed population."""

from collections.abc import Sequence
from functools import lru_cache
from random import Random

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import connected_components

from smokelib.errors import ModelError
from smokelib.models.model import Model


def conserved_totals(model: Model) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pair each linear total that is conserved for all parameter values with its size.

    The size comes from [free], or else from [initial]. With neither, this raises `ModelError`.
    """
    return [(total, size_of(total, model)) for total in totals_of(model, tuple(model.rhs))]


def size_of(total: sp.Expr, model: Model) -> sp.Expr:
    """Return the value of a total in [free], or else in [initial]."""
    given = model.free or model.initial
    if not given:
        raise ModelError(f"{total} never changes. Give its size in [free] or [initial].")
    return total.xreplace({x: model.expand(given.get(x, sp.S.Zero)) for x in model.states})


def totals_of(model: Model, rates: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """Return a basis of the totals that `rates` conserve. Whole populations come first."""
    candidates = [sp.Add(*group) for group in populations(model)]
    return list(_basis(rates, model.states, tuple(candidates)))


def populations(model: Model) -> list[list[sp.Symbol]]:
    """Group the states that flows join, such as the hosts and the vectors."""
    links = [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]
    return connected_components((model.states, links))


def weights(totals: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> sp.Matrix:
    """Return a row for each total, with the weight of each state in it."""
    return sp.Matrix(len(totals), len(states), lambda i, j: totals[i].coeff(states[j]))


@lru_cache(maxsize=256)
def _basis(
    rates: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...], preferred: tuple[sp.Expr, ...]
) -> tuple[sp.Expr, ...]:
    samples = _samples(rates)
    laws = DomainMatrix.from_Matrix(samples).to_field().nullspace().rref()[0].to_Matrix()
    basis = [total for total in preferred if not any(samples * weights([total], states).T)]
    for total in laws * sp.Matrix(states):
        if len(basis) < laws.rows and weights([*basis, total], states).rank() > len(basis):
            basis.append(total)
    return tuple(basis)


def _samples(rates: tuple[sp.Expr, ...]) -> sp.Matrix:
    """Evaluate the rates exactly at random points, a row a point.

    A weighted sum that is not zero everywhere is all but sure to show it in some row.
    """
    rng = Random(0)
    unknowns = sorted(set().union(*map(_unknowns, rates)), key=sp.default_sort_key)
    points = [{x: sp.Integer(rng.getrandbits(32) + 1) for x in unknowns} for _ in (*rates, None)]
    return sp.Matrix([[rate.xreplace(point) for rate in rates] for point in points])


def _unknowns(expr: sp.Expr) -> set[sp.Expr]:
    """Return the names, and the parts such as exp(x), of which `expr` is a rational function."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow and expr.exp.is_Integer:
        return set().union(*map(_unknowns, expr.args))
    return set() if expr.is_Rational else {expr}

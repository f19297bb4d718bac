"""Rewrite a bound on a root or a maximum, such as R₀ < 1, for a prover that needs ratios."""

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.forms import around_its_root, signs_by_form

LONGEST = 120  # operations in a bound that is factored; a longer one can take minutes


def without_roots(relation: sp.Rel) -> list[sp.Rel]:
    """Return relations that together say the same: K < 1 for √K < 1, and so on."""
    if relation.lhs.is_number and not relation.rhs.is_number:
        relation = relation.reversed
    if not relation.rhs.is_positive:
        return [relation]
    side, bound = relation.args
    if side.is_Pow and side.exp.is_Rational and side.exp.p == 1:
        return without_roots(relation.func(side.base, bound**side.exp.q, evaluate=False))
    if relation.rel_op in ("<", "<="):
        if isinstance(side, sp.Max):
            return [
                y for x in side.args for y in without_roots(relation.func(x, bound, evaluate=False))
            ]
        if parts := _root_against_the_rest(relation):
            *conditions, real = parts
            return [*conditions, *real]
    return [relation]


def cases(relation: sp.Rel) -> list[list[sp.Rel]]:
    """Split max(a, b) > 1 or a + √D > 1 into lists of relations, of which one must hold."""
    if relation.rel_op in (">", ">=") and relation.rhs.is_positive:
        if isinstance(relation.lhs, sp.Max):
            parts = (
                without_roots(relation.func(x, relation.rhs, evaluate=False))
                for x in relation.lhs.args
            )
            return [case for (part,) in parts for case in cases(part)]
        if found := _root_against_the_rest(relation):
            *conditions, real = found
            return [[condition, *real] for condition in conditions]
    return [[relation]]


def _root_against_the_rest(relation: sp.Rel) -> tuple[sp.Rel, sp.Rel, list[sp.Rel]] | None:
    """Compare the squares in a + k√D against c, and a with c. Last comes D ≥ 0, unless plain."""
    if (parts := around_its_root(relation.lhs)) is None:
        return None
    (rest, weight, radicand), bound = parts, relation.rhs
    if not (weight.is_number and weight > 0):
        return None
    gap = weight**2 * radicand - (bound - rest) ** 2
    return (
        relation.func(factored(gap) if sp.count_ops(gap) <= LONGEST else gap, 0, evaluate=False),
        relation.func(rest, bound, evaluate=False),
        [sp.Ge(radicand, 0, evaluate=False)] * (-1 in signs_by_form(radicand)),
    )

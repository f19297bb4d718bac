"""Decide identities and signs exactly, for all positive values of the symbols.

A proof and a counterexample are sought separately. Failing to find one never counts as the other.
"""

import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache, reduce
from math import prod
from operator import or_
from typing import Any

import sympy as sp

from smokelib.errors import Undecided

Point = dict[sp.Symbol, sp.Expr]
ANY_SIGN = frozenset({-1, 0, 1})
_ALLOWED = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}}


def sign_of(number: sp.Expr) -> int:
    """Return the sign of a rational or algebraic number."""
    if not number.is_Rational:
        if number.free_symbols or number.has(sp.nan, sp.zoo):
            raise Undecided(f"{number} is not a number: give every symbol a value.")
        try:
            number = number.evalf(30, maxn=300, strict=True)
        except sp.PrecisionExhausted:
            if not _is_zero(number):
                raise Undecided(f"cannot tell {number} from zero.") from None
            return 0
        if not number.is_extended_real:
            raise Undecided(f"{number} is not real.")
    return int(sp.sign(number))


def true_at(relation: sp.Rel, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Evaluate a relation exactly at one point."""
    gap = sp.sympify((relation.lhs - relation.rhs).xreplace(point))
    return sign_of(gap) in _ALLOWED[relation.rel_op]


def _fraction(expr: sp.Expr) -> tuple[Any, Any]:
    """Return a rational function as two polynomials. SymPy's own routes expand, and are slow."""
    ring = sp.ring(sorted(expr.free_symbols, key=str), sp.QQ)[0]

    def product(factors: Counter[Any]) -> Any:
        return prod(factors.elements(), start=ring.one)

    @cache
    def split(x: sp.Expr) -> tuple[Any, Counter[Any]]:
        """Return the numerator, and the factors of the denominator."""
        if x.is_Atom:
            return ring(x), Counter()
        if x.is_Pow:
            (top, below), n = split(x.base), int(x.exp)
            if n < 0:
                if not top:
                    raise Undecided(f"{x} divides by zero.")
                top, below = product(below), Counter([top])
            return top ** abs(n), Counter({p: k * abs(n) for p, k in below.items()})
        parts = [split(arg) for arg in x.args]
        if x.is_Mul:
            return prod(top for top, _ in parts), sum((below for _, below in parts), Counter())
        common = reduce(or_, (below for _, below in parts))
        return sum(top * product(common - below) for top, below in parts), common

    top, below = split(expr)
    return top, product(below)


@lru_cache(maxsize=10_000)
def _is_rational(expr: sp.Expr) -> bool:
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_rational, expr.args))
    if expr.is_Pow:
        return expr.exp.is_Integer and _is_rational(expr.base)
    return expr.is_Symbol or expr.is_Rational


def _cancelled(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    if not _is_rational(expr):
        return sp.fraction(sp.cancel(sp.together(expr)))
    top, bottom = _fraction(expr)
    top, bottom = top.cancel(bottom)
    return top.as_expr(), bottom.as_expr()


def _is_zero(expr: sp.Expr) -> bool:
    if _is_rational(expr):
        return not _fraction(expr)[0]
    if sp.sfield(expr)[1] == 0:
        return True
    positive = {x: sp.Dummy(positive=True) for x in expr.free_symbols}
    return sp.simplify(expr.xreplace(positive)) == 0


def _points(expr: sp.Basic, given: Sequence[sp.Rel], count: int) -> Iterator[Point]:
    """Yield seeded rational points that satisfy `given`, the simplest first."""
    charts = _covers(tuple(given))
    rng = random.Random(0)
    for attempt in range(count):
        chart = {x: x for x in expr.free_symbols} | rng.choice(rng.choice(charts))
        free = sorted(set().union(*(x.free_symbols for x in chart.values())), key=str)
        top, decades = (3, 0) if attempt < 8 else (19, min(4, attempt // 25))
        draw = {
            x: rng.randint(1, top) * sp.Integer(10) ** rng.randint(-decades, decades) for x in free
        }
        point = {x: value.xreplace(draw) for x, value in chart.items()}
        try:
            if all(x.is_positive for x in point.values()) and all(true_at(g, point) for g in given):
                yield point
        except Undecided:
            continue


def _witness(relation: sp.Rel, given: Sequence[sp.Rel], count: int) -> Point | None:
    for point in _points(relation, given, count):
        try:
            if not true_at(relation, point):
                return point
        except Undecided:  # a pole, where the relation says nothing
            continue
    return None


def decide(relation: sp.Rel, given: Sequence[sp.Rel] = ()) -> Point | None:
    """Return `None` when the relation is proved under `given`, or a point where it is false."""
    if (point := _witness(relation, given, 3)) is not None:
        return point
    if given and next(_points(relation, given, 400), None) is None:
        raise Undecided(f"found no positive values with {list(given)}: a proof would be empty.")
    if proves(relation, given):
        return None
    if (point := _witness(relation, given, 400)) is not None:
        return point
    raise Undecided(
        f"found neither a proof nor a counterexample of {str(relation)[:300]}. "
        "Rewrite it as a sum of terms of one sign, and check that rewriting with `equal`."
    )


def proves(relation: sp.Rel, given: Sequence[sp.Rel] = ()) -> bool:
    """Look for a proof only. False means that none was found, and not that there is none."""
    gap, allowed = relation.lhs - relation.rhs, _ALLOWED[relation.rel_op]
    if relation.rel_op == "==" and _is_zero(gap):
        return True
    for cases in _covers(tuple(given)):
        gaps = (gap.xreplace(case) for case in cases)
        if all(_signs_by_form(x) <= allowed or _signs(x) <= allowed for x in gaps):
            return True
    return False


@lru_cache(maxsize=256)
def _covers(given: tuple[sp.Rel, ...]) -> list[list[Point]]:
    return list(_charts(given, {x: x for x in sp.Tuple(*given).free_symbols}))


def _charts(given: Sequence[sp.Rel], chart: Point) -> Iterator[list[Point]]:
    """Yield ways to cover the region `given` by substitutions in free positive symbols.

    x > c becomes x = c + s, and x < c becomes x = c/(1 + s); a weak inequality adds the case
    x = c. A cover may reach beyond the region, which can lose a proof but never fake one.
    """
    if not given:
        yield [chart]
        return
    first, rest = given[0], given[1:]
    gap = (first.lhs - first.rhs).xreplace(chart) * (-1 if first.rel_op in ("<", "<=") else 1)
    top, bottom = _cancelled(gap)
    below = _signs(bottom)
    usable = first.rel_op != "!=" and below in ({1}, {-1})
    top *= min(below)
    for x in sorted(top.free_symbols, key=str) if usable else []:
        slope = top.diff(x)
        if slope.has(x) or (direction := _signs(slope)) not in ({1}, {-1}):
            continue
        edge, slack = -top.xreplace({x: sp.S.Zero}) / slope, sp.Symbol(f"slack {len(given)}")
        cases = [edge + slack if direction == {1} else edge / (1 + slack)]
        cases = {"==": [edge], ">": cases, "<": cases}.get(first.rel_op, [*cases, edge])
        covers = [
            list(_charts(rest, {y: value.xreplace({x: case}) for y, value in chart.items()}))
            for case in cases
        ]
        for parts in zip(*covers, strict=False):
            yield [case for part in parts for case in part]
    yield from _charts(rest, chart)


@lru_cache(maxsize=10_000)
def _signs(expr: sp.Expr) -> frozenset[int]:
    """Return a set that holds every sign the expression can take."""
    signs = _signs_by_form(expr)
    if len(signs) == 1 or expr.has(sp.nan, sp.zoo) or not expr.is_rational_function():
        return signs
    try:
        top, bottom = _cancelled(expr)
    except Undecided:  # the edge of a region can lie on a pole
        return ANY_SIGN
    signs &= _signs_by_form(top / bottom)
    if len(signs) > 1:
        signs &= _signs_by_form(sp.factor(top) / sp.factor(bottom))
    if signs == ANY_SIGN and expr.is_Add:  # a sum of squares hides its sign when expanded
        signs = _sum_of([_signs(term) for term in expr.args])
    return signs


def _sum_of(terms: list[frozenset[int]]) -> frozenset[int]:
    seen = frozenset().union(*terms)
    if {-1, 1} <= seen:
        return ANY_SIGN
    return seen if all(0 in term for term in terms) else seen - {0}


@lru_cache(maxsize=10_000)
def _signs_by_form(expr: sp.Expr) -> frozenset[int]:
    """Read the sign off sums, products and powers as they are written."""
    if expr.has(sp.nan, sp.zoo):
        return ANY_SIGN
    if expr.is_number:
        return frozenset({sign_of(expr)})
    if expr.is_Symbol or isinstance(expr, sp.exp):
        return frozenset({1})
    if expr.is_Pow:
        base = _signs_by_form(expr.base)
        if not expr.exp.is_Integer:
            return base if base == {1} else ANY_SIGN
        return frozenset(s ** abs(int(expr.exp)) for s in base if s or expr.exp > 0) or ANY_SIGN
    if expr.is_Mul:
        product = frozenset({1})
        for factor in map(_signs_by_form, expr.args):
            product = frozenset(a * b for a in product for b in factor)
        return product
    return _sum_of(list(map(_signs_by_form, expr.args))) if expr.is_Add else ANY_SIGN

"""Decide identities and inequalities exactly, wherever their sides are defined.

A symbol is positive, unless it is declared real, negative or the like. A proof and a
counterexample are sought separately. Failing to find one never counts as the other.
"""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice, product

import sympy as sp
from sympy.core.assumptions import check_assumptions

from smokelib.algebra.deadline import if_in_time
from smokelib.algebra.forms import (
    POSITIVE,
    evaluated,
    is_zero,
    keeps_to,
    sign_of,
    signs_by_form,
    signs_of,
)
from smokelib.algebra.rational import cancelled, is_rational, symbols_of
from smokelib.errors import Undecided

Point = dict[sp.Symbol, sp.Expr]
Given = tuple[sp.Rel, ...]

PROOF_SECONDS = 10.0  # generous, so that a slow machine finds the same proofs
SEARCH_SECONDS = 3.0
SEARCH_POINTS = 400
MOST_COVERS = 64  # from which the search draws its points
_SIGNS = {">": [1], ">=": [0, 1], "<": [-1], "<=": [-1, 0], "==": [0], "!=": [-1, 1]}
ALLOWED = {op: frozenset(signs) for op, signs in _SIGNS.items()}


def decide(relation: sp.Rel, given: Sequence[sp.Rel] = ()) -> Point | None:
    """Return `None` when the relation is proved under `given`, or a point where it is false.

    With neither after some seconds, raise `Undecided`.
    """
    given = tuple(given)
    if (point := if_in_time(SEARCH_SECONDS, lambda: _witness(relation, given, 3))) is not None:
        return point
    if given and not if_in_time(SEARCH_SECONDS, lambda: _inhabited(given)):
        raise Undecided(f"found no admissible values with {list(given)}: a proof would be empty.")
    if proves(relation, given):
        return None
    point = if_in_time(SEARCH_SECONDS, lambda: _witness(relation, given, SEARCH_POINTS))
    if point is not None:
        return point
    raise Undecided(
        f"found neither a proof nor a counterexample of {str(relation)[:300]}. "
        "Rewrite it as a sum of terms of one sign, and check that rewriting with `equal`."
    )


def proves(relation: sp.Rel, given: Sequence[sp.Rel] = ()) -> bool:
    """Look for a proof only, for some seconds. False means that none was found."""
    return _proves(relation, bearing_on(symbols_of(relation), given))


def true_at(relation: sp.Rel, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Evaluate a relation exactly at one point."""
    return sign_at(relation, point) in ALLOWED[relation.rel_op]


def sign_at(relation: sp.Rel, point: Mapping[sp.Symbol, sp.Expr]) -> int:
    """Return the sign of the left side less the right side, at one point."""
    return sign_of(evaluated(relation.lhs, point) - evaluated(relation.rhs, point))


def substituted(relation: sp.Rel, values: Mapping[sp.Expr, sp.Expr]) -> sp.Rel:
    """Substitute in both sides, and keep a relation even if SymPy could settle it."""
    return relation.func(*(side.xreplace(values) for side in relation.args), evaluate=False)


def declared_signs(x: sp.Symbol) -> frozenset[int]:
    """Return the signs that a symbol may take."""
    if not (x.is_extended_real or x.is_complex):
        return POSITIVE
    can_be = {1: x.is_positive, 0: x.is_zero, -1: x.is_negative}
    return frozenset(sign for sign, answer in can_be.items() if answer is not False)


def bearing_on(symbols: Iterable[sp.Symbol], given: Sequence[sp.Rel]) -> Given:
    """Keep the hypotheses that are linked to these symbols, directly or through one another."""
    linked = set(symbols)
    for _ in given:
        linked = linked.union(*(names for names in map(symbols_of, given) if names & linked))
    return tuple(g for g in dict.fromkeys(given) if symbols_of(g) & linked or not symbols_of(g))


def _orthants(*relations: sp.Rel) -> Iterator[tuple[Point, list[sp.Rel]]]:
    """Split by the sign of each declared symbol, and write the relations in positive symbols."""
    symbols = sorted(set().union(*map(symbols_of, relations)), key=str)
    sizes = {x: _size(x) for x in symbols if declared_signs(x) != POSITIVE}
    for signs in product(*(sorted(declared_signs(x), reverse=True) for x in sizes)):
        orthant = {x: sign * size for (x, size), sign in zip(sizes.items(), signs, strict=True)}
        put = [substituted(relation, orthant) for relation in relations]
        if 0 not in signs or not any(r.has(sp.nan, sp.zoo) for r in put):
            yield orthant, put


@lru_cache(maxsize=1_000)
def _size(x: sp.Symbol) -> sp.Symbol:
    return sp.Dummy(x.name, positive=True)


@lru_cache(maxsize=256)
def examples_of(given: Given, symbols: frozenset[sp.Symbol] = frozenset()) -> tuple[Point, ...]:
    """Return a few positive points that satisfy `given`, if they are easy to find."""
    return tuple(islice(_points(symbols, given, 16), 3))


def _points(symbols: Iterable[sp.Symbol], given: Given, count: int) -> Iterator[Point]:
    """Yield seeded positive points that satisfy `given`, the simplest first."""
    rng = random.Random(0)
    for attempt in range(count):
        # Each cover costs some algebra, and the first few usually serve.
        if not (covers := _some_covers(given, min(2 ** (1 + attempt // 8), MOST_COVERS))):
            continue
        chart = {x: x for x in symbols} | rng.choice(rng.choice(covers))
        top, decades = (3, 0) if attempt < 8 else (19, min(4, attempt // 25))
        with suppress(Undecided):
            if _meets(point := _drawn(chart, rng, top, decades), given):
                yield point


def _drawn(chart: Point, rng: random.Random, top: int, decades: int) -> Point:
    free = sorted(set().union(*map(symbols_of, chart.values())), key=lambda x: x.name)
    draw = {x: rng.randint(1, top) * sp.Integer(10) ** rng.randint(-decades, decades) for x in free}
    return {x: evaluated(value, draw) for x, value in chart.items()}


def _meets(point: Point, given: Given) -> bool:
    return all(x.is_positive for x in point.values()) and all(true_at(g, point) for g in given)


@lru_cache(maxsize=256)
def _inhabited(given: Given) -> bool:
    points = (_points((), tuple(put), SEARCH_POINTS) for _, put in _orthants(*given))
    return any(next(found, None) is not None for found in points)


def _witness(relation: sp.Rel, given: Given, count: int) -> Point | None:
    symbols = set().union(*map(symbols_of, (relation, *given)))
    ones = {y: sp.S.One for x in symbols for y in (x, _size(x))}  # for any that cancel
    for orthant, (claim, *conditions) in _orthants(relation, *given):
        if orthant and signs_by_form(claim.lhs - claim.rhs) <= ALLOWED[claim.rel_op]:
            continue
        for sizes in _points(symbols_of(claim), tuple(conditions), count):
            with suppress(Undecided):  # a pole, where the relation says nothing
                if true_at(claim, sizes):
                    continue
                point = {x: evaluated(orthant.get(x, x), ones | sizes) for x in symbols}
                admissible = all(check_assumptions(v, x) for x, v in point.items())
                admissible = admissible and all(true_at(g, point) for g in given)
                if admissible and not true_at(relation, point):
                    return point
        if orthant and count < SEARCH_POINTS:
            break  # the first glance is at one orthant only
    return None


@lru_cache(maxsize=10_000)
def _proves(relation: sp.Rel, given: Given) -> bool:
    def search() -> bool:
        gap = relation.lhs - relation.rhs
        if relation.rel_op == "==" and is_rational(gap) and keeps_to(gap, ALLOWED["=="]):
            return True
        return all(_proves_positive(r, tuple(g)) for _, (r, *g) in _orthants(relation, *given))

    return bool(if_in_time(PROOF_SECONDS, search))


def _proves_positive(relation: sp.Rel, given: Given) -> bool:
    gap, allowed = relation.lhs - relation.rhs, ALLOWED[relation.rel_op]
    if signs_by_form(gap) <= allowed:
        return True

    def shown(case: Point) -> bool:
        there = gap.xreplace(case)
        if relation.rel_op == "==" and not is_rational(there):
            return not there.has(sp.nan, sp.zoo) and is_zero(there)
        return keeps_to(there, allowed)

    # Arithmetic is far cheaper than algebra: a few points rule out most hopeless covers.
    for cover in _covers(given):
        failure = _failure(relation, cover, 6)
        with suppress(Undecided):
            if failure is None and all(map(shown, cover)):
                return True
            if (failure := failure or _failure(relation, cover, 60)) and _meets(failure, given):
                return False
    return any(_proves_positive(x, ()) for x in _quotients(relation, given))


def _quotients(relation: sp.Rel, given: Given) -> Iterator[sp.Rel]:
    """Divide by each hypothesis: one that is linear in no symbol may still be a factor."""
    for g in given:
        if g.rel_op in (">", "<") and (size := g.gts - g.lts) != 0:
            yield relation.func((relation.lhs - relation.rhs) / size, 0, evaluate=False)


def _failure(relation: sp.Rel, cover: list[Point], count: int) -> Point | None:
    """Look for a point of a cover, though perhaps not of its region, where a relation is false."""
    rng, everything = random.Random(0), {x: x for x in symbols_of(relation)}
    for attempt, chart in product(
        range(count), cover if all(map(is_rational, relation.args)) else ()
    ):
        with suppress(Undecided):
            if not true_at(relation, point := _drawn(everything | chart, rng, 9, min(attempt, 3))):
                return point
    return None


@lru_cache(maxsize=256)
def _some_covers(given: Given, count: int) -> list[list[Point]]:
    return [cover for cover in islice(_covers(given), count) if cover]


def _covers(given: Given, chart: Point | None = None) -> Iterator[list[Point]]:
    """Yield ways to cover the region `given` by charts: substitutions in free positive symbols.

    A cover may reach beyond the region, which can lose a proof but never fake one.
    """
    if chart is None:
        chart = {x: x for g in given for x in symbols_of(g)}
    if not given:
        yield [chart]
        return
    first, rest = given[0], given[1:]
    gap = (first.lhs - first.rhs).xreplace(chart)
    if not signs_by_form(gap) & ALLOWED[first.rel_op]:
        yield []
        return
    for x, cases in _solved(gap, first.rel_op, sp.Symbol(f"slack {len(given)}")):
        charts = [{y: value.xreplace({x: case}) for y, value in chart.items()} for case in cases]
        for parts in zip(*(_covers(rest, chart) for chart in charts), strict=False):
            yield [case for part in parts for case in part]
    yield from _covers(rest, chart)


def _solved(gap: sp.Expr, op: str, slack: sp.Symbol) -> Iterator[tuple[sp.Symbol, list[sp.Expr]]]:
    """Solve a hypothesis for each symbol in which it is linear.

    x > c becomes x = c + s, and x < c becomes x = c/(1 + s); a weak inequality adds x = c.
    """
    if op == "!=" or signs_by_form(gap) <= ALLOWED[op] or gap.has(sp.nan, sp.zoo):
        return
    top = _numerator(-gap if op in ("<", "<=") else gap)
    # An edge of one sign keeps the chart in the region, so it proves and refutes most.
    mixed = {x: len(signs_by_form(_at_zero(top, x))) > 1 for x in symbols_of(top)}
    for x in sorted(mixed, key=lambda x: (mixed[x], x.name)):
        slope = _slope(top, x)
        if (direction := signs_of(slope)) in ({1}, {-1}):
            edge = -_at_zero(top, x) / slope
            inside = edge + slack if direction == {1} else edge / (1 + slack)
            yield x, {"==": [edge], ">": [inside], "<": [inside]}.get(op, [inside, edge])


@lru_cache(maxsize=1_000)
def _numerator(expr: sp.Expr) -> sp.Expr:
    """Return a numerator that has the sign of the expression, or zero if none is found."""
    with suppress(Undecided):
        top, bottom = cancelled(expr)
        if (below := signs_of(bottom)) in ({1}, {-1}):
            return top * min(below)
    return sp.S.Zero


@lru_cache(maxsize=10_000)
def _slope(expanded: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return the coefficient of x in a sum that is linear in x, and zero for any other sum."""
    terms = [sp.Mul.make_args(term) for term in sp.Add.make_args(expanded) if x in symbols_of(term)]
    if any(part != x and x in symbols_of(part) for term in terms for part in term):
        return sp.S.Zero
    return sp.Add(*(sp.Mul(*(part for part in term if part != x)) for term in terms))


@lru_cache(maxsize=10_000)
def _at_zero(expanded: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Put x = 0 in a numerator. In a polynomial, that only drops terms."""
    if not is_rational(expanded):
        return expanded.xreplace({x: sp.S.Zero})
    return sp.Add(*(term for term in sp.Add.make_args(expanded) if x not in symbols_of(term)))

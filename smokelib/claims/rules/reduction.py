"""Reduce the equations of an equilibrium to one polynomial in one of its states.

The states that are `present` are positive, and the others are zero. Each step solves an equation
that is linear in some state, and cannot lose or gain a positive solution.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice

import sympy as sp

from smokelib.algebra.deadline import within
from smokelib.algebra.factors import factored, irreducible_factors
from smokelib.algebra.forms import is_zero, sign_of, signs_by_form
from smokelib.algebra.rational import as_fraction, cancelled, derivative, is_rational
from smokelib.algebra.signs import Point, examples_of
from smokelib.claims.checks import Check, equal
from smokelib.claims.rules.region import NoProof, Region, first_proof, signed
from smokelib.errors import SolverError, Undecided
from smokelib.models.notation import tex

SECONDS = 6


@dataclass(frozen=True)
class Pivot:
    """The equation `slope * state + offset = 0`, in which one of the two has a known sign."""

    state: sp.Symbol
    slope: sp.Expr
    offset: sp.Expr
    limit: sp.Expr  # positive at every positive solution
    check: Check


@dataclass(frozen=True)
class Reduction:
    """A `solution` for the states, in the parameters and at most one `unknown` state.

    The positive equilibria are the roots of `polynomial` at which the solution is positive.
    """

    region: Region
    solution: Mapping[sp.Symbol, sp.Expr]
    unknown: sp.Symbol | None
    polynomial: sp.Expr
    limits: tuple[sp.Expr, ...]
    checks: tuple[Check, ...]

    def points(self, values: Point) -> list[Point]:
        """Return every positive equilibrium at some parameter values, exactly."""
        roots: list[Point] = [{}]
        if self.unknown is not None:
            polynomial = sp.Poly(self.polynomial.xreplace(values), self.unknown)
            if polynomial.is_zero or not polynomial.domain.is_Exact or polynomial.domain.is_EX:
                raise NoProof("the equilibria are not isolated, or the values are not rational")
            roots = [{self.unknown: root} for root in dict.fromkeys(polynomial.real_roots())]
        found = [{x: y.xreplace(values | root) for x, y in self.solution.items()} for root in roots]
        finite = (state for state in found if not sp.Tuple(*state.values()).has(sp.nan, sp.zoo))
        return [state for state in finite if all(sign_of(y) > 0 for y in state.values())]

    @cached_property
    def interval(self) -> tuple[sp.Expr | None, list[Check]]:
        """The bound below which, and only below which, the solution is positive; with the proof."""
        return first_proof(self._positive_below, self._ceilings(), "no interval is positive")

    def _ceilings(self) -> Iterator[tuple[sp.Expr | None, list[Check]]]:
        yield None, []
        u = self.unknown
        for limit in self.limits:
            for factor in sp.Mul.make_args(factored(limit)):
                if (slope := factor.diff(u)) != 0 and not slope.has(u):
                    ceiling = factored(-factor.subs(u, 0) / slope)
                    beyond = self.region.where(sp.Ge(u, ceiling, evaluate=False))
                    fails = signed(limit, -1, strict=False)
                    if self.region.proves(signed(ceiling, 1)) and beyond.proves(fails):
                        what = rf"No solution is positive with ${tex(u)} \ge {tex(ceiling)}$"
                        yield ceiling, [beyond.show(fails, what)]

    def _positive_below(
        self, option: tuple[sp.Expr | None, list[Check]]
    ) -> tuple[sp.Expr | None, list[Check]]:
        ceiling, checks = option
        below = self.region if ceiling is None else self.region.where(self.unknown < ceiling)
        others = {x: y for x, y in self.solution.items() if x != self.unknown}
        return ceiling, checks + positivity(others, below)

    def coefficients(self, ceiling: sp.Expr | None) -> list[sp.Expr]:
        """Return coefficients, highest first, whose positive roots match those below `ceiling`."""
        a = sp.Poly(self.polynomial, self.unknown).all_coeffs()
        if ceiling is not None:  # u = ceiling · w/(1 + w) stretches the interval to w > 0
            n = len(a) - 1
            a = [
                sum(a[n - j] * ceiling**j * sp.binomial(n - j, k - j) for j in range(k + 1))
                for k in range(n, -1, -1)
            ]
        return a

    def on_equilibrium(self, region: Region, names: Mapping[sp.Symbol, sp.Symbol]) -> Region:
        """Return a region in which the symbols `names[x]` stand for this equilibrium."""
        conditions = []
        if self.unknown is None:
            needed = (signed(y, 1) for y in self.solution.values())
            conditions += [x for x in needed if not self.region.proves(x)]
        else:
            conditions.append(signed(self.polynomial.xreplace(names), 0))
            try:
                if (ceiling := self.interval[0]) is not None:
                    conditions.insert(0, names[self.unknown] < ceiling)
            except NoProof:
                pass
        solution = {names[x]: y.xreplace(names) for x, y in self.solution.items()}
        examples = tuple(
            values | {names[x]: y.evalf(20) for x, y in state.items()}
            for values, state in self._examples
        )
        return replace(region, solution=solution, conditions=tuple(conditions), examples=examples)

    @cached_property
    def _examples(self) -> list[tuple[Point, Point]]:
        """A few parameter values, each with its equilibrium."""
        parameters = sp.Tuple(self.polynomial, *self.solution.values()).free_symbols
        trials = examples_of(self.region.hypotheses, frozenset(parameters - self.solution.keys()))
        with suppress(NoProof, Undecided):
            return list(islice(((x, state) for x in trials for state in self.points(x)), 2))
        return []


def positivity(state: Mapping[sp.Symbol, sp.Expr], region: Region) -> list[Check]:
    """Show that each coordinate is positive."""
    return [region.show(signed(y, 1), f"${tex(x)}$ is positive") for x, y in state.items()]


@lru_cache(maxsize=512)
def reduced_in_time(
    equations: tuple[sp.Expr, ...], present: tuple[sp.Symbol, ...], last: sp.Symbol, region: Region
) -> Reduction | SolverError | None:
    """As `_reduced`. Running out of time is returned and not raised, so that it is remembered."""
    try:
        # The bounds alone usually fix the signs, and then other hypotheses share the work.
        if region.box != region and (
            found := reduced_in_time(equations, present, last, region.box)
        ):
            return found if isinstance(found, SolverError) else replace(found, region=region)
        return within(SECONDS, "the reduction", lambda: _reduced(equations, present, last, region))
    except SolverError as error:
        return error


def _reduced(
    equations: tuple[sp.Expr, ...], present: tuple[sp.Symbol, ...], last: sp.Symbol, region: Region
) -> Reduction | None:
    """Eliminate every state but `last`, if linear steps can."""
    if not all(map(is_rational, equations)):
        return None
    remaining = [_essential(f) for f in equations if not is_zero(f)]
    unsolved, pivots = [x for x in present if x != last], []
    while unsolved:
        if (choice := next(_pivots(remaining, unsolved, region), None)) is None:
            return None
        equation, pivot = choice
        remaining.remove(equation)
        unsolved.remove(pivot.state)
        pivots.append(pivot)
        # Otherwise the state is left in place, where it is known to be positive.
        if equation.has(*unsolved):
            value = {pivot.state: -pivot.offset / pivot.slope}
            remaining = [_essential(f.xreplace(value)) for f in remaining]
    solution = _back_substituted(pivots, last)
    if solution is None:
        return None
    left = [g for f in remaining if (g := _essential(f.xreplace(solution))) != 0]
    if len(left) != 1:
        return None
    unknown: sp.Symbol | None = last
    if (choice := next(_pivots(left, [last], region), None)) is not None:
        pivots.append(choice[1])
        closed = _back_substituted(pivots, None)
        if closed is None:
            return None
        solution, unknown = closed, None
    limits = tuple(pivot.limit.xreplace(solution) for pivot in pivots)
    checks = [pivot.check for pivot in pivots]
    residuals = [f.xreplace(solution) for f in equations]
    if unknown is None:
        checks.append(
            equal([0] * len(residuals), residuals, "The solved states meet the equations")
        )
    else:
        multiples = [_lowest_terms(f / left[0]) * left[0] for f in residuals]
        what = f"The solved states leave a polynomial in ${tex(last)}$"
        checks.append(equal(multiples, residuals, what))
    ordered = {x: solution[x] for x in present}
    return Reduction(region, ordered, unknown, left[0], limits, tuple(checks))


@lru_cache(maxsize=4096)
def _essential(expr: sp.Expr) -> sp.Expr:
    """Return the numerator, without the factors that are plainly not zero."""
    numerator = cancelled(expr)[0]
    if numerator == 0:
        return numerator
    return sp.Mul(*(f for f in irreducible_factors(numerator) if len(signs_by_form(f)) > 1))


def _lowest_terms(expr: sp.Expr) -> sp.Expr:
    top, bottom = cancelled(expr)
    return top / bottom


def _pivots(
    equations: Sequence[sp.Expr], unsolved: Sequence[sp.Symbol], region: Region
) -> Iterator[tuple[sp.Expr, Pivot]]:
    """Yield the equations that can be solved for a state, the simplest first."""
    linear = [(f, x) for f in equations for x in unsolved if f.has(x) and _degree(f, x) == 1]
    linear.sort(key=lambda pair: (len(pair[0].free_symbols & {*unsolved}), pair[0].count_ops()))
    for f, x in linear:
        slope, offset = derivative(f, x), f.subs(x, 0)
        for known, other in ((slope, offset), (offset, slope)):
            if sign := region.sign(known):
                check = region.show(signed(known, sign), f"An equation fixes ${tex(x)}$")
                yield f, Pivot(x, slope, offset, -sign * other, check)
                break


@lru_cache(maxsize=4096)
def _degree(polynomial: sp.Expr, x: sp.Symbol) -> int:
    top = as_fraction(polynomial)[0]
    return top.degree(top.ring.symbols.index(x))


def _back_substituted(pivots: Sequence[Pivot], last: sp.Symbol | None) -> Point | None:
    solution = {p.state: -p.offset / p.slope for p in pivots}
    done = {} if last is None else {last: last}
    while ready := [x for x, y in solution.items() if not y.free_symbols & solution.keys()]:
        for x in ready:
            done[x] = factored(solution.pop(x).xreplace(done))
    return None if solution or sp.Tuple(*done.values()).has(sp.nan, sp.zoo) else done

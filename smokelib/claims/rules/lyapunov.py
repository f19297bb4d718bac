"""Global stability, from a Lyapunov function and LaSalle's invariance principle."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.rational import cancelled, derivative
from smokelib.algebra.signs import Point
from smokelib.claims.checks import Check, equal
from smokelib.claims.context import Context, star
from smokelib.claims.rules.existence import MOST_STATES, faces, unwanted
from smokelib.claims.rules.flow import boundary_checks, never_zero
from smokelib.claims.rules.invariance import only_the_point
from smokelib.claims.rules.local import Linearised
from smokelib.claims.rules.reduction import positivity
from smokelib.claims.rules.region import NoProof, Region, signed
from smokelib.claims.rules.sites import Coordinates, Face
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.dynamics.conservation import conserved_totals
from smokelib.errors import ModelError
from smokelib.models.notation import tex


@dataclass(frozen=True)
class GloballyStable(Statement):
    """The equilibrium exists, is stable, and attracts every non-negative start.

    Only starts at which each of `seeded`, a state or a sum of states, is positive count: by
    default, the infected states that are positive at the equilibrium. A proof needs `lyapunov`, a
    sum of convex functions of one state each, in which `S_star` is the value of S at the
    equilibrium. If its derivative's sign is not found, give the derivative as a list of `terms`,
    none of them positive.
    """

    equilibrium: Any
    seeded: Sequence[Any] | None = None
    lyapunov: Any = None
    terms: Sequence[Any] | None = None
    rule = "globally stable"

    def _judged_in(self, context: Context) -> Rule:
        return _GloballyStable(self, context)


class _GloballyStable(Linearised):
    def __init__(self, statement: GloballyStable, context: Context) -> None:
        super().__init__(statement, context)
        present = self.site.present
        usual = [x for x in present if x in self.model.infected]
        sums = usual if statement.seeded is None else map(context.expression, statement.seeded)
        self.seeded = [[context.state(x) for x in sp.Add.make_args(total)] for total in sums]
        if not set().union(*self.seeded) <= {*present}:
            raise ModelError("a seeded state must be positive at the equilibrium.")
        self.rates = dict(zip(self.model.states, self.model.rhs, strict=True))
        self.centre = self.site.zeros | {x: star(x) for x in present}
        if isinstance(self.site, Coordinates):
            self.centre = self.site.state

    def conclusion(self) -> str:
        sums = ", ".join(f"${' + '.join(map(tex, group))} > 0$" for group in self.seeded)
        starts = f" with {sums}" * bool(sums)
        return f"{self.subject} is stable and attracts every non-negative start{starts}"

    @cached_property
    def _rivals(self) -> list[Face]:
        """The other faces that hold admissible starts."""
        if len(self.model.states) > MOST_STATES or conserved_totals(self.model):
            return []
        others = (x for x in faces(self.model, self.region) if x.present != self.site.present)
        return [face for face in others if all({*x} & {*face.present} for x in self.seeded)]

    def searches_first(self, hint: Any) -> bool:
        """The search visits every face, which costs more than to check a Lyapunov function."""
        return hint is not None or self.statement.lyapunov is None

    def fault(self, values: Point) -> Check | None:
        if (fault := self.eigenvalue_fault(values, asserts_stable=True)) is not None:
            return fault
        if not isinstance(self.site, Coordinates) and (count := len(self.site.points(values))) > 1:
            return self.site.count_check(count, "exactly 1", False)
        if isinstance(self.site, Coordinates) and any(
            y.xreplace(values) == 0 for x, y in self.site.state.items() if x in self.site.present
        ):
            return None  # the point has moved to another face
        return unwanted(self._rivals, values)

    def _hint(self, expr: Any) -> sp.Expr:
        stars = {star(x): y for x, y in self.centre.items()}
        return self.context.expression(expr).xreplace(stars)

    def proof(self) -> list[Check]:
        if self.statement.lyapunov is None:
            raise NoProof("give a Lyapunov function, with lyapunov=")
        model, site, V = self.model, self.site, self._hint(self.statement.lyapunov)
        checks = self.existence()
        if isinstance(site, Coordinates):
            if site.free:
                raise NoProof("the point is one of a family")
            checks += positivity({x: site.state[x] for x in site.present}, self.region)
            region = self.region
        else:
            region = next(site.regions(self.region, {x: star(x) for x in site.present}))
        slopes = {x: slope for x in model.states if (slope := factored(V.diff(x))) != 0}
        # V is infinite where these states are empty, so solutions keep away from there.
        barriers = {x for x, slope in slopes.items() if sp.denom(slope).subs(x, 0) == 0}
        checks += boundary_checks(model, self.region, strict=True)
        for x, slope in slopes.items():
            checks += self._has_its_minimum(x, slope, region)
        for start in product(*self.seeded):
            checks += self._become_positive(start, barriers)
        checks += self._follow(list(slopes), region)
        rate = sp.Add(*(slope * self.rates[x] for x, slope in slopes.items()))
        descent, vanishing = self._descent(rate, region)
        centre = {x: self.centre[x] for x in slopes}
        return [*checks, *descent, *only_the_point(vanishing, self.rates, centre, barriers, region)]

    def _has_its_minimum(self, x: sp.Symbol, slope: sp.Expr, region: Region) -> list[Check]:
        """Show that the part of V in x is least at the equilibrium, and grows without bound."""
        if slope.free_symbols & {*self.model.states} - {x} or not slope.is_rational_function(x):
            raise NoProof("V is not a sum of functions of one state each, with rational slopes")
        name = f"$V$ in ${tex(x)}$"
        checks = []
        if sp.denom(slope).has(x):
            checks.append(region.show_sign(sp.denom(slope), f"{name} has no pole")[1])
        if x in self.site.zeros:
            checks.append(region.show(signed(slope, 1), f"{name} rises from zero"))
        else:
            flat = signed(slope.subs(x, self.centre[x]), 0)
            checks.append(region.show(flat, f"{name} is flat at the equilibrium"))
        convex = signed(factored(slope.diff(x)), 1, strict=x in self.site.present)
        return [*checks, region.show(convex, f"{name} is convex")]

    def _become_positive(self, start: Sequence[sp.Symbol], needed: set[sp.Symbol]) -> list[Check]:
        """Show that V is finite at once, if the states in `start` are positive."""
        empty, checks = {*self.model.states} - {*start}, []
        for _ in self.model.states:
            for x in [x for x in self.model.states if x in empty and needed & empty]:
                try:
                    sign, steps = never_zero(self.rates[x].subs(x, 0), empty, self.region)
                except NoProof:
                    continue
                if sign > 0:
                    empty.remove(x)
                    checks += steps
        if stuck := sorted(needed & empty, key=str):
            raise NoProof(f"V is infinite where {stuck[0]} is empty, and it may stay empty")
        return checks

    def _follow(self, leaders: list[sp.Symbol], region: Region) -> list[Check]:
        """Show that the states outside V act on none inside, and converge when those do."""
        waiting, checks = [x for x in self.model.states if x not in leaders], []
        if not leaders or any(self.rates[x].has(*waiting) for x in leaders if waiting):
            raise NoProof("V leaves out a state that acts on the others")
        while waiting:
            ready = [x for x in waiting if not self.rates[x].free_symbols & {*waiting} - {x}]
            if not ready or (decay := self.rates[ready[0]].diff(ready[0])).has(ready[0]):
                raise NoProof("the states that V leaves out do not obey linear equations in turn")
            what = f"${tex(ready[0])}$ follows the others, with a linear decay"
            checks.append(region.show(signed(decay.xreplace(self.centre), -1), what))
            waiting.remove(ready[0])
        return checks

    def _descent(self, rate: sp.Expr, region: Region) -> tuple[list[Check], list[sp.Expr]]:
        """Show V′ ≤ 0, and return expressions that vanish wherever V′ does."""
        if self.statement.terms is not None:
            terms = [sp.factor(self._hint(term)) for term in self.statement.terms]
            same = sp.Eq(sp.Add(*terms), rate, evaluate=False)
            checks = [region.show(same, "$V'$ as a sum of terms")]
            return checks + [_not_positive(term, region) for term in terms], terms
        groups = _by_monomial(rate, list(self.site.zeros))
        terms = [monomial * c for monomial, c in groups.items()]
        checks = [equal(sp.Add(*terms), rate, "$V'$, collected")]
        inner = groups.pop(sp.S.One, sp.S.Zero)
        vanishing = [monomial * factored(c) for monomial, c in groups.items()]
        checks += [_not_positive(term, region) for term in vanishing]
        try:
            steps, equalities = self._means(inner, region)
        except NoProof:
            steps, equalities = [_not_positive(factored(inner), region)], [inner]
        return checks + steps, vanishing + equalities

    def _means(self, inner: sp.Expr, region: Region) -> tuple[list[Check], list[sp.Expr]]:
        """Apply the inequality of arithmetic and geometric means to a sum of monomials.

        With m a monomial scaled to 1 at the equilibrium, m − 1 ≥ ln m. If no coefficient is
        positive, the sum is at most a sum of logarithms, and these cancel as its gradient is zero.
        """
        present = [x for x in self.site.present if inner.has(x)]
        terms = _by_monomial(inner, present)
        terms.pop(sp.S.One, None)
        what = "Where the absent states are zero, $V'$"
        checks = [
            region.show(signed(inner.xreplace(self.centre), 0), f"{what} is zero at the point")
        ]
        for x in present:
            flat = signed(derivative(inner, x).xreplace(self.centre), 0)
            checks.append(region.show(flat, f"{what} is flat there in ${tex(x)}$"))
        equalities = []
        for monomial, c in terms.items():
            strict = region.proves(signed(c, -1))
            what = f"The inequality of the means, coefficient of ${tex(monomial)}$"
            checks.append(region.show(signed(c, -1, strict=strict), what))
            if strict:
                equalities.append(monomial - monomial.xreplace(self.centre))
        return checks, equalities


def _not_positive(term: sp.Expr, region: Region) -> Check:
    return region.show(signed(term, -1, strict=False), "A term of $V'$")


def _by_monomial(expr: sp.Expr, states: Sequence[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Collect an expression by products of powers of the states, which may be negative."""
    top, bottom = cancelled(expr)
    scale, divisor = factored(bottom).as_independent(*states, as_Add=False)
    if divisor.atoms(sp.Add):
        raise NoProof("V′ is not a sum of monomials: give it as terms=")
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in sp.Add.make_args(top):
        coefficient, monomial = term.as_independent(*states, as_Add=False)
        groups[monomial / divisor].append(coefficient)
    return {monomial: sp.factor_terms(sp.Add(*parts)) / scale for monomial, parts in groups.items()}

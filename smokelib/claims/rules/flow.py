"""Solutions stay non-negative, and bounded."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy as sp

from smokelib.algebra.signs import Point, true_at
from smokelib.claims.checks import Check, holds, point_text
from smokelib.claims.context import Context
from smokelib.claims.rules.region import NoProof, Region, signed
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.dynamics.stability import derivative_along
from smokelib.models.model import Model
from smokelib.models.notation import tex


@dataclass(frozen=True)
class NonNegative(Statement):
    """Solutions that start non-negative stay so. If `strict`, a positive state stays positive."""

    strict: bool = False
    rule = "non-negative"

    def _judged_in(self, context: Context) -> Rule:
        return _NonNegative(self, context)


@dataclass(frozen=True)
class Bounded(Statement):
    """Non-negative solutions are bounded.

    With `by`, the set where the total is at most `by` is invariant and attracts them; if `entered`,
    in finite time. With `rate` too, the total's excess over `by` falls at least at that rate.
    `total` is the sum of the states, unless you give a weighted sum.
    """

    by: Any = None
    rate: Any = None
    entered: bool = False
    total: Any = None
    rule = "bounded"

    def _judged_in(self, context: Context) -> Rule:
        return _Bounded(self, context)


def boundary_checks(model: Model, region: Region, *, strict: bool) -> list[Check]:
    """Show that no empty state falls, and if `strict` that none empties in finite time."""
    checks = [
        region.show(signed(inflow, 1, strict=False), _when_empty(x))
        for x, inflow in _inflows(model).items()
    ]
    # Smooth rates lose people at a bounded rate per head, so Grönwall's inequality applies.
    for x, rate in zip(model.states, model.rhs, strict=True) if strict else []:
        if not rate.is_rational_function(*model.states):
            raise NoProof(f"the rate of {x} is not a ratio of polynomials")
        if (denominator := sp.denom(sp.together(rate))).has(*model.states):
            _, steps = never_zero(denominator, set(model.states), region)
            checks += steps
    return checks


def never_zero(
    expr: sp.Expr, may_vanish: set[sp.Symbol], region: Region
) -> tuple[int, list[Check]]:
    """Show that an expression keeps a strict sign even where some states are zero."""
    weak = sorted(may_vanish & expr.free_symbols, key=str)
    if not expr.is_polynomial(*weak):
        raise NoProof(f"{expr} is not a polynomial in the states that may vanish")
    constant = expr.xreplace(dict.fromkeys(weak, sp.S.Zero))
    sign, check = region.show_sign(constant, "A factor that is never zero")
    if not weak:
        return sign, [check]
    rest = signed(sp.expand(expr - constant), sign, strict=False)
    return sign, [check, region.show(rest, "The rest of that factor")]


def _inflows(model: Model) -> dict[sp.Symbol, sp.Expr]:
    return {x: f.xreplace({x: sp.S.Zero}) for x, f in zip(model.states, model.rhs, strict=True)}


def _when_empty(x: sp.Symbol) -> str:
    return f"The rate of ${tex(x)}$ when it is empty"


def _trial_states(model: Model) -> Iterator[Point]:
    """Yield positive states: level ones, and ones in which a single compartment dominates."""
    for size in (sp.S.One, sp.Rational(1, 10**4), sp.Integer(10**4)):
        yield dict.fromkeys(model.states, size)
        yield from (dict.fromkeys(model.states, size / 1000) | {x: size} for x in model.states)


class _NonNegative(Rule):
    def conclusion(self) -> str:
        extra = ", and a state that starts positive stays positive" * self.statement.strict
        return f"solutions that start non-negative stay non-negative{extra}"

    def proof(self) -> list[Check]:
        return boundary_checks(self.model, self.region, strict=self.statement.strict)

    def fault(self, values: Point) -> Check | None:
        for x, inflow in _inflows(self.model).items():
            needed = signed(inflow.xreplace(values), 1, strict=False)
            for state in islice(_trial_states(self.model), None if needed.free_symbols else 1):
                if not true_at(needed, state):
                    what = f"{_when_empty(x)} ({point_text(state | {x: sp.S.Zero})})"
                    return holds(signed(inflow, 1, strict=False), what, at=values | state)
        return None


class _Bounded(Rule):
    def __init__(self, statement: Bounded, context: Context) -> None:
        super().__init__(statement, context)
        if statement.by is None and (statement.rate is not None or statement.entered):
            raise TypeError("rate= and entered= need the bound, by=.")
        self.by: Any
        self.rate: Any
        self.by, self.rate = (
            None if x is None else context.expression(x, self.auxiliary)
            for x in (statement.by, statement.rate)
        )
        whole = sp.Add(*self.model.states)
        self.total = whole if statement.total is None else context.expression(statement.total)
        self.growth = sp.expand(derivative_along(self.model, self.total))

    @cached_property
    def auxiliary(self) -> set[sp.Symbol]:
        """A rate may be named only in the hypotheses, as "any d below all the death rates"."""
        rate = self.statement.rate
        return (
            set()
            if rate is None
            else self.context.written_out(rate).free_symbols - self.context.known
        )

    def conclusion(self) -> str:
        if self.by is None:
            return "every non-negative solution is bounded"
        total, by = tex(self.total), self.context.text(self.by)
        reached = "enters" if self.statement.entered else "approaches"
        text = (
            rf"every non-negative solution {reached} the set ${total} \le {by}$, and none leaves it"
        )
        if self.rate is None:
            return text
        decay = tex(sp.exp(-(self.rate * sp.Symbol("t"))))
        return f"{text}; any excess over the bound shrinks at least by the factor ${decay}$"

    def proof(self) -> list[Check]:
        region, states = self.region, self.model.states
        checks = boundary_checks(self.model, region, strict=False)
        weights = {x: self.total.diff(x) for x in states}
        if sp.Tuple(*weights.values()).has(*states) or self.total.subs(dict.fromkeys(states, 0)):
            raise NoProof("the total is not a weighted sum of the states")
        for x, weight in weights.items():
            if not (weight.is_number and weight > 0):
                checks.append(region.show(signed(weight, 1), f"The weight of ${tex(x)}$"))
        if self.by is None and region.proves(falls := signed(self.growth, -1, strict=False)):
            return [*checks, region.show(falls, "The total never rises")]
        if self.rate is not None:
            checks.append(region.show(signed(self.rate, 1), "The rate"))
            checks += self._decay(weights)
        if self.rate is None or self.statement.entered:
            checks += self._losses(weights)
        return checks

    def _comparison(self) -> sp.Rel:
        return sp.Le(self.growth, self.rate * (self.by - self.total), evaluate=False)

    def _linear_bound(self) -> tuple[sp.Expr, Point, Check]:
        """Show total′ ≤ births − Σ cᵢxᵢ, and return the births and each loss per head cᵢ."""
        empty = dict.fromkeys(self.model.states, sp.S.Zero)
        births = self.growth.xreplace(empty)
        loss = {x: -self.growth.diff(x).xreplace(empty) for x in empty}
        linear = sp.Le(self.growth, births - sum(c * x for x, c in loss.items()), evaluate=False)
        return births, loss, self.region.show(linear, "The total's rate")

    def _decay(self, weights: Mapping[sp.Symbol, sp.Expr]) -> list[Check]:
        """Show total′ ≤ rate · (bound − total) from the bound up, term by term."""
        births, loss, check = self._linear_bound()
        steps = {"Births": sp.Le(births, self.rate * self.by, evaluate=False)}
        if not self.region.proves(steps["Births"]):  # the rate may be less than the losses allow
            steps = {
                f"Births, against the loss from ${tex(x)}$ at the bound": sp.Le(
                    births * weights[x], c * self.by, evaluate=False
                )
                for x, c in loss.items()
            }
        for x, c in loss.items():
            steps[f"The net loss per head from ${tex(x)}$"] = sp.Ge(
                c, self.rate * weights[x], evaluate=False
            )
        return [check, *(self.region.show(step, what) for what, step in steps.items())]

    def _losses(self, weights: Mapping[sp.Symbol, sp.Expr]) -> list[Check]:
        """Show that each loss per head would alone hold the total to the bound."""
        births, loss, check = self._linear_bound()
        region, checks = self.region, [check]
        for x, c in loss.items():
            checks.append(region.show(signed(c, 1), f"The net loss per head from ${tex(x)}$"))
            if self.by is not None:
                margin = signed(c * self.by / weights[x] - births, 1, strict=self.statement.entered)
                checks.append(region.show(margin, "It outweighs births at the bound"))
        return checks

    def fault(self, values: Point) -> Check | None:
        states = self.model.states
        if self.by is None:
            # Exponential growth: total′ ≥ c · total with c > 0.
            slopes = [(self.growth.diff(x) / self.total.diff(x)) for x in states]
            births = self.growth.xreplace(dict.fromkeys(states, sp.S.Zero)).xreplace(values)
            numbers = [slope.xreplace(values) for slope in slopes]
            if not all(x.is_number and x > 0 for x in numbers) or births < 0:
                return None
            least = signed(slopes[numbers.index(min(numbers))], -1, strict=False)
            return holds(least, "The total's least growth rate per head", at=values)
        for state in _trial_states(self.model):
            scale = (self.by / self.total).xreplace(values | state)
            if self.rate is None or scale > 1:  # below the bound, nothing is asserted
                state = {x: size * scale for x, size in state.items()}
            needed = (
                signed(self.growth, -1, strict=False) if self.rate is None else self._comparison()
            )
            if min(state.values()) >= 0 and not true_at(needed, values | state):
                return holds(needed, f"The total's rate ({point_text(state)})", at=values | state)
        return None

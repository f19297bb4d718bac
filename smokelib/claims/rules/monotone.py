"""How a quantity moves with a parameter, along an equilibrium where there is one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp

from smokelib.algebra.forms import sign_of
from smokelib.algebra.signs import Point
from smokelib.claims.checks import Check, holds
from smokelib.claims.context import Context, star
from smokelib.claims.rules.existence import AtEquilibrium
from smokelib.claims.rules.reduction import Reduction
from smokelib.claims.rules.region import NoProof, first_proof, reworded, signed
from smokelib.claims.rules.sites import Coordinates, one_root
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.errors import ModelError
from smokelib.models.notation import tex


@dataclass(frozen=True)
class _Moves(Statement):
    quantity: Any
    parameter: Any
    equilibrium: Any = None
    direction: ClassVar[int]

    def _judged_in(self, context: Context) -> Rule:
        return (_Explicit if self.equilibrium is None else _AlongEquilibrium)(self, context)


class RisesWith(_Moves):
    """The `quantity` rises with the `parameter`, or with a list of them moved in proportion.

    States in the quantity take their values at the `equilibrium`.
    """

    rule, direction = "rises with", 1


class FallsWith(_Moves):
    """As `RisesWith`, with the opposite sign."""

    rule, direction = "falls with", -1


class _Explicit(Rule):
    @cached_property
    def quantity(self) -> sp.Expr:
        unstarred = {star(x): x for x in self.model.states}
        return self.context.expression(self.statement.quantity).xreplace(unstarred)

    @cached_property
    def moved(self) -> Mapping[sp.Symbol, sp.Expr]:
        """Each parameter that moves, with its speed."""
        given = self.statement.parameter
        several = isinstance(given, list | tuple)
        parameters = [self.context.expression(p) for p in (given if several else [given])]
        if strangers := [p for p in parameters if p not in self.model.values]:
            raise ModelError(f"{strangers[0]} is not a parameter of the model.")
        return {p: p if several else sp.S.One for p in parameters}

    def derivative(self, expr: sp.Expr) -> sp.Expr:
        return sp.Add(*(speed * expr.diff(p) for p, speed in self.moved.items()))

    @cached_property
    def slope(self) -> sp.Expr:
        if self.quantity.has(*self.model.states):
            raise ModelError("the quantity holds a state: say at which equilibrium=.")
        return self.derivative(self.quantity)

    @property
    def needed(self) -> sp.Rel:
        return signed(self.slope, self.statement.direction)

    def conclusion(self) -> str:
        names = ", ".join(f"${tex(p)}$" for p in self.moved) + " in proportion" * (
            len(self.moved) > 1
        )
        return f"${self.context.text(self.statement.quantity)}$ {self.statement.rule} {names}"

    def proof(self) -> list[Check]:
        return [self.region.show(self.needed, "The slope")]

    def fault(self, values: Point) -> Check | None:
        # A slope of zero at one point refutes nothing, unless it is zero everywhere.
        sign = sign_of(self.slope.xreplace(values))
        if sign == -self.statement.direction or sign == 0 and sp.cancel(self.slope) == 0:
            wanted = "positive" if self.statement.direction > 0 else "negative"
            return reworded(holds(self.needed, "The slope", at=values), wanted)
        return None


class _AlongEquilibrium(_Explicit, AtEquilibrium):
    def conclusion(self) -> str:
        if isinstance(self.site, Coordinates):
            return f"{self.site} is a non-negative equilibrium, at which {super().conclusion()}"
        return f"there is an equilibrium {self.site}, at which {super().conclusion()}"

    @cached_property
    def slope(self) -> sp.Expr:
        if isinstance(self.site, Coordinates):
            return self.derivative(self.quantity.xreplace(self.site.state))
        if (reduction := next(self.site.reductions(), None)) is None:
            raise NoProof("the equilibrium was not reduced to one equation")
        top, bottom = self._quotient(reduction)
        return top / bottom

    def _quotient(self, reduction: Reduction) -> tuple[sp.Expr, sp.Expr]:
        """Return the slope as a quotient, by the implicit function theorem."""
        q = self.quantity.xreplace(self.site.zeros).xreplace(reduction.solution)
        g, u = reduction.polynomial, reduction.unknown
        if u is None:
            return self.derivative(q), sp.S.One
        return self.derivative(q) * g.diff(u) - q.diff(u) * self.derivative(g), g.diff(u)

    def proof(self) -> list[Check]:
        if isinstance(self.site, Coordinates):
            return self.existence() + super().proof()
        return first_proof(self._along, self.site.reductions(), "the slope's sign was not found")

    def _along(self, reduction: Reduction) -> list[Check]:
        region = reduction.on_equilibrium(self.region, {x: x for x in self.site.present})
        top, bottom = self._quotient(reduction)
        if self.assumed:
            sign, check = region.show_sign(bottom, "The root is simple")
            checks = [*reduction.checks, check]
        else:  # at its only root, a polynomial moves towards its last sign
            sign, checks = one_root(reduction, unique=True)
        needed = signed(top, (sign or 1) * self.statement.direction)
        return [
            *checks,
            region.show(needed, "The slope, times that of the polynomial" if sign else "The slope"),
        ]

    def fault(self, values: Point) -> Check | None:
        if (missing := self.site.fault(values)) is not None or not self.site.solved:
            return missing
        faults = (_Explicit.fault(self, values | state) for state in self.points(values))
        return next((fault for fault in faults if fault is not None), None)

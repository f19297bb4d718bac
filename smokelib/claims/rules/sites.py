"""The two ways to name an equilibrium: by its coordinates, or by the states that are positive."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from smokelib.algebra.forms import sign_of
from smokelib.algebra.signs import Point
from smokelib.claims.checks import Check, Side, holds
from smokelib.claims.context import Context
from smokelib.claims.rules.reduction import Reduction, positivity, reduced_in_time
from smokelib.claims.rules.region import (
    LONGEST_STEP,
    NoProof,
    Region,
    first_proof,
    reworded,
    signed,
)
from smokelib.dynamics.conservation import conserved_totals
from smokelib.dynamics.steady import equilibria
from smokelib.errors import ModelError, SmokelibError, SolverError, Undecided
from smokelib.models.expressions import exact
from smokelib.models.model import Model
from smokelib.models.notation import tex


class Face:
    """The equilibria at which exactly the `present` states are positive."""

    def __init__(self, model: Model, present: Any, region: Region) -> None:
        self.model, self.region = model, region
        self.present = tuple(x for x in model.states if x in present)
        self.zeros = {x: sp.S.Zero for x in model.states if x not in present}
        self.rates = {
            x: f.xreplace(self.zeros) for x, f in zip(model.states, model.rhs, strict=True)
        }

    def __str__(self) -> str:
        if not self.zeros:
            return "with all states positive"
        if not self.present:
            return "with no state positive"
        return f"with only {', '.join(f'${tex(x)}$' for x in self.present)} positive"

    @cached_property
    def equations(self) -> tuple[sp.Expr, ...]:
        """What must vanish. A conserved total replaces the one rate that it makes redundant."""
        rates, totals = dict(self.rates), conserved_totals(self.model)
        for x, (total, size) in zip(dependents(self.model), totals, strict=True):
            rates[x] = total.xreplace(self.zeros) - size
        return tuple(f for f in rates.values() if f != 0)

    def reductions(self) -> Iterator[Reduction]:
        """Yield a reduction for each state that can be the last unknown, the infected first."""
        for last in sorted(self.present, key=lambda x: x not in self.model.infected):
            found = reduced_in_time(self.equations, self.present, last, self.region)
            if isinstance(found, SolverError):  # another unknown would be no quicker
                return
            if found is not None:
                yield found

    @cached_property
    def obstacle(self) -> Check | None:
        """A proof that some equation has no solution on this face, if one is at hand."""
        for f in self.equations:
            if not f.has(sp.nan, sp.zoo) and (sign := self.region.box.sign(f)):
                return self.region.show(signed(f, sign), f"No equilibrium {self}: a rate")
        return None

    @cached_property
    def solved(self) -> bool:
        """Whether `points` is exact."""
        return bool(self.obstacle or not self.present or next(self.reductions(), None))

    def points(self, values: Point) -> list[Point]:
        """Return all the equilibria at some parameter values, or raise `Undecided`."""
        if self.obstacle or sp.Tuple(*self.equations).has(sp.nan, sp.zoo):
            return []
        if not self.present:
            return [] if any(f.xreplace(values) for f in self.equations) else [self.zeros]
        try:
            if self.solved:
                return [self.zeros | state for state in next(self.reductions()).points(values)]
            found = equilibria(self.model.at(**{p.name: values[p] for p in self.model.values}))
        except (NoProof, SmokelibError) as error:
            raise Undecided(str(error)) from None
        states = [{x: exact(e.state[x.name]) for x in self.model.states} for e in found]
        states = [y for y in states if tuple(x for x in y if y[x]) == self.present]
        if not states and not (found and all(e.method == "exact" and e.isolated for e in found)):
            raise Undecided("the list of equilibria may be incomplete.")
        return states

    def count_check(self, count: int, wanted: str, true: bool) -> Check:
        """Report how many equilibria `points` found."""
        what = f"The number of equilibria {self}"
        method: Any = "exact" if self.solved else "numerical"
        return Check(true, method, False, what, Side(wanted, wanted), Side(count, str(count)), 0)

    def fault(self, values: Point) -> Check | None:
        """Return a failed check if there is no such equilibrium at these values."""
        if self.points(values):
            return None
        reduction = None if self.obstacle else next(self.reductions(), None)
        if reduction is not None and reduction.unknown is None:
            for x, y in reduction.solution.items():
                if sign_of(y.xreplace(values)) <= 0:
                    check = holds(signed(y, 1), f"The equilibrium {self} needs", at=values)
                    return reworded(check, f"${tex(x)} > 0$")
        return self.count_check(0, "at least 1", False)

    def existence(self, *, unique: bool = False) -> list[Check]:
        """Prove that there is such an equilibrium, or exactly one."""
        if not self.present:
            return [self.region.show(signed(f, 0), "A rate vanishes") for f in self.rates.values()]
        goal = "exactly one equilibrium" if unique else "an equilibrium"
        return first_proof(
            lambda reduction: one_root(reduction, unique=unique)[1],
            self.reductions(),
            f"it was not shown that there is {goal} {self}",
        )

    def absence(self) -> list[Check]:
        """Prove that there is no such equilibrium."""
        if self.obstacle:
            return [self.obstacle]
        return first_proof(_no_root, self.reductions(), f"an equilibrium {self} was not excluded")

    def regions(self, region: Region, names: Mapping[sp.Symbol, sp.Symbol]) -> Iterator[Region]:
        """Yield regions in which the symbols `names[x]` stand for the equilibrium."""
        found = next(self.reductions(), None)
        yield region if found is None else found.on_equilibrium(region, names)


class Coordinates(Face):
    """A point given by formulas. A state that stands in them is free, and positive."""

    def __init__(self, model: Model, state: Point, region: Region) -> None:
        super().__init__(model, [x for x, y in state.items() if y != 0], region)
        self.state = self.zeros | {x: state[x] for x in self.present}
        self.residuals = {x: f.xreplace(self.state) for x, f in self.rates.items()}
        self.free = sp.Tuple(*self.state.values()).free_symbols & {*model.states}
        self.solved = True

    def __str__(self) -> str:
        return f"${tex(self.model.states)} = {tex([self.state[x] for x in self.model.states])}$"

    @cached_property
    def face(self) -> Face:
        """All the equilibria with the same states positive."""
        return Face(self.model, self.present, self.region)

    def _completed(self, values: Point) -> Point:
        return {x: self.model.initial.get(x) or sp.S.One for x in self.free} | values

    def points(self, values: Point) -> list[Point]:
        if self.fault(values) is not None:
            return []
        return [{x: y.xreplace(self._completed(values)) for x, y in self.state.items()}]

    def residual_fault(self, values: Point) -> Check | None:
        """Return a failed check if some rate does not vanish at these values."""
        values = self._completed(values)
        for x, f in self.residuals.items():
            if sign_of(f.xreplace(values)):
                check = holds(signed(f, 0), f"The rate of ${tex(x)}$ at this point", at=values)
                is_long = len(check.printed.text) > LONGEST_STEP
                return reworded(check, f"${tex(x)}' = 0$") if is_long else check
        return None

    def fault(self, values: Point) -> Check | None:
        if (fault := self.residual_fault(values)) is not None:
            return fault
        values = self._completed(values)
        for x, y in self.state.items():
            if sign_of(y.xreplace(values)) < 0:
                return holds(signed(y, 1, strict=False), f"${tex(x)}$ at this point", at=values)
        return None

    def at_rest(self) -> list[Check]:
        """Prove that all rates vanish."""
        return [
            self.region.show(signed(f, 0), f"The rate of ${tex(x)}$ vanishes")
            for x, f in self.residuals.items()
        ]

    def existence(self, *, unique: bool = False) -> list[Check]:
        checks = self.at_rest()
        nonzero = {x: self.state[x] for x in self.present}
        if unique:
            return checks + positivity(nonzero, self.region) + self.face.existence(unique=True)
        return checks + [
            self.region.show(signed(y, 1, strict=False), f"${tex(x)}$ is not negative")
            for x, y in nonzero.items()
        ]

    def regions(self, region: Region, names: Mapping[sp.Symbol, sp.Symbol]) -> Iterator[Region]:
        solution = {names[x]: self.state[x].xreplace(names) for x in self.present}
        yield replace(region, solution=solution)


def located(equilibrium: Any, context: Context, region: Region) -> Face:
    """Read an equilibrium: a mapping from states to formulas, or a list of the positive states."""
    if isinstance(equilibrium, Mapping):
        state = {context.state(x): context.expression(y) for x, y in equilibrium.items()}
        state = {x: sp.S.Zero if sp.cancel(y) == 0 else y for x, y in state.items()}
        return Coordinates(context.model, state, region)
    if isinstance(equilibrium, str | sp.Basic):
        raise ModelError("give an equilibrium as {state: formula}, or list its positive states.")
    return Face(context.model, [context.state(x) for x in equilibrium], region)


def dependents(model: Model) -> list[sp.Symbol]:
    """Choose for each conserved total a state that it alone holds, and so fixes."""
    totals = [total for total, _ in conserved_totals(model)]
    own = [x for x in model.states if sum(total.has(x) for total in totals) == 1]
    return [[x for x in own if total.has(x)][-1] for total in totals]


def one_root(reduction: Reduction, *, unique: bool) -> tuple[int, list[Check]]:
    """Prove a positive solution by Descartes' rule of signs. Also return its last sign."""
    region, checks = reduction.region, list(reduction.checks)
    if reduction.unknown is None:
        return 0, checks + positivity(reduction.solution, region)
    ceiling, inside = reduction.interval
    if len(coefficients := reduction.coefficients(ceiling)) < 2:
        raise NoProof("the last equation holds no state")
    first, *middle, last = coefficients
    sign, at_top = region.show_sign(first, "The polynomial's sign at the top of its interval")
    checks += [
        *inside,
        at_top,
        region.show(signed(last, -sign), "Its sign at zero: a root lies between"),
    ]
    if unique:
        # The signs change once if all but one coefficient side with their end of the list.
        what = "Descartes' rule of signs"
        for end, side in ((0, sign), (-1, -sign)):
            while len(middle) > 1 and region.proves(
                agrees := signed(middle[end], side, strict=False)
            ):
                checks.append(region.show(agrees, what))
                middle.pop(end)
        if len(middle) > 1:
            raise NoProof("the polynomial may have several roots")
    return sign, checks


def _no_root(reduction: Reduction) -> list[Check]:
    region, checks = reduction.region, list(reduction.checks)
    for needed in (*reduction.solution.values(), *reduction.limits):
        if region.proves(fails := signed(needed, -1, strict=False)):
            return [*checks, region.show(fails, "What would have to be positive is not")]
    if reduction.unknown is None:
        raise NoProof("no coordinate is always negative")
    ceiling, inside = reduction.interval
    a = reduction.coefficients(ceiling)
    sign = region.sign(sp.Add(*a))
    if sign is None:
        raise NoProof("the polynomial may have a root")
    checks += [*inside, region.show(signed(sp.Add(*a), sign), "The polynomial is not zero")]
    what = "Its coefficients have one sign, so it has no root"
    return checks + [region.show(signed(c, sign, strict=False), what) for c in a]

"""Find the infection-free state, at which R₀ is taken."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from smokelib.algebra.pieces import at_zero, in_case, is_undefined, with_exponents
from smokelib.dynamics.conservation import at_risk, everyone_at_risk
from smokelib.dynamics.formulas import compact
from smokelib.dynamics.steady import Balance, Equilibrium, Root
from smokelib.errors import ModelError, SolverError
from smokelib.models.model import Model, ask_infected, compiled, naming_infected
from smokelib.models.notation import as_text, by_name
from smokelib.models.terms import drivers

ROUNDING = 1e-3  # how far a number typed in [free] may be from the equilibrium that it means


class FreeState:
    """The equilibrium with no infected state, of a model in standard form.

    Of several, it is the one that [free] names, or else the one that is stable and not empty.
    `point` has the values of the `states` that are not infected.
    """

    def __init__(self, model: Model) -> None:
        if not model.infected:
            raise ModelError(f"R₀ needs the infected states. {ask_infected(model)}")
        _check_that_infection_stays_away(model)
        self.model = model
        sized = replace(model, initial=everyone_at_risk(model)) if model.initial else model
        self.balance = Balance(sized, model.infected)
        self.states = self.balance.states
        found, _ = self.balance.solve()
        self.equilibrium = self._named(found) if model.free else _settled(found, self.balance)
        self.point = np.array(list(self.equilibrium.state.values()))

    @property
    def state(self) -> dict[str, float]:
        """The value of every state, by name."""
        return {x.name: self.equilibrium.state.get(x.name, 0.0) for x in self.model.states}

    @cached_property
    def equations(self) -> tuple[sp.Expr, ...]:
        """Smooth equations that fix the state near its value, one a state."""
        case = next(iter(self.balance.cases_at(list(self.point))), {})
        return tuple(in_case(equation, case) for equation in self.balance.equations())

    @cached_property
    def formulas(self) -> dict[sp.Symbol, sp.Expr]:
        """Every state in terms of the parameters. Raises `SolverError` with no closed form."""
        model, empty = self.model, dict.fromkeys(self.model.states, sp.S.Zero)
        given = empty | {x: model.expand(value) for x, value in model.free.items()}
        for solution in [*_solutions(self.equations, self.states), given]:
            numbers = [solution.get(x, x).xreplace(model.values) for x in self.states]
            is_fixed = all(number.is_number and not is_undefined(number) for number in numbers)
            if is_fixed and np.allclose(
                [complex(x.evalf(30)) for x in numbers], self.point, 1e-8, 1e-90
            ):
                return empty | solution
        raise SolverError("the infection-free state has no closed form.")

    def at(self, values: Any) -> Any:
        """Follow `point` to nearby parameter values, by Newton's method. They may be complex."""
        point, n = self.point.astype(values.dtype), len(self.point)
        if not n:
            return point
        scale = np.where(self.point > 0, self.point, self.point.max() or 1)
        for _ in range(20):
            numbers = np.array(self._residual_and_slopes(*point, *values))
            residual, slopes = numbers[:n], numbers[n:].reshape(n, n).real * scale
            if not np.isfinite(numbers).all():
                break
            size = abs(slopes).sum(axis=1) + 1e-300
            step = np.linalg.pinv(slopes / size[:, None]) @ (residual / size)
            point = point - step * scale
            if abs(step).max() < 1e-10:
                return point
        return point * np.nan

    @cached_property
    def _residual_and_slopes(self) -> Any:
        slopes = (f.diff(x) for f in self.equations for x in self.states)
        return compiled((*self.equations, *slopes), (*self.states, *self.model.values))

    def notes(self) -> Iterator[str]:
        """Say where the state comes from, if the equations alone do not fix it."""
        model = self.model
        if self.balance.dependent and not model.free:
            totals = {as_text(x): float(size) for x, size in self.balance.totals() if size}
            yield (
                "With no infection the population keeps its size, so the infection-free state is "
                "taken from [initial], group by group, with everyone who is or has been infected "
                f"at risk again: {by_name(totals) or 'it is empty'}. In a model file, [free] "
                "overrules this."
            )
        if model.free and self.equilibrium.verdict == "unstable":
            yield (
                "The state in [free] is unstable even with no infection, so R0 tells only what "
                "happens while the population is near it."
            )

    def _named(self, found: list[Equilibrium]) -> Equilibrium:
        model = self.model
        given = {x: model.expand(model.free.get(x, sp.S.Zero)) for x in self.states}
        given = {x: value.xreplace(model.values) for x, value in given.items()}
        point = [float(value) for value in given.values()]
        if all(rate.xreplace(model.values).xreplace(given) == 0 for rate in self.balance.rates):
            return self.balance.judge(Root(point, len(point)), "exact") if point else found[0]
        for e in found:
            if np.allclose(point, list(e.state.values()), ROUNDING, 0):
                return e
        typed = by_name({x.name: float(value) for x, value in given.items()})
        raise ModelError(
            f"[free]: ({typed}) is not an equilibrium. With no infected state the model has "
            f"{_choices(found)}. Correct or remove [free], or make births balance deaths."
        )


def _settled(found: list[Equilibrium], balance: Balance) -> Equilibrium:
    """Of several states, as under logistic growth, take the one where the population settles."""
    settled = found if len(found) == 1 else [e for e in found if e.stable and any(e.state.values())]
    if len(settled) == 1 and (settled[0].isolated or balance.dependent and settled[0].stable):
        return settled[0]
    if not found:
        raise ModelError("no single infection-free state was found. Check the births and deaths.")
    raise ModelError(
        f"there is no single infection-free state: the model has {_choices(found)}. "
        "Choose one with a [free] table, in a model file."
    )


def _choices(found: list[Equilibrium]) -> str:
    return " or ".join(f"({by_name(e.state)})" for e in found[:4]) or "none that could be found"


def _inflows(model: Model, empty: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Return the rates at which some of the `empty` states change, though all are empty."""
    rates = {
        x: at_zero(with_exponents(rate, empty, model.values), empty).xreplace(model.values)
        for x, rate in zip(model.states, model.rhs, strict=True)
        if x in empty
    }
    return {x: rate for x, rate in rates.items() if rate != 0}


def _check_that_infection_stays_away(model: Model) -> None:
    infected = list(model.infected)
    if not (inflows := _inflows(model, infected)):
        return
    fed = next(iter(inflows))
    while inflows:  # look for the states, such as those who may relapse, that `infected` lacks
        feeders = sp.Tuple(*inflows.values()).free_symbols - {*infected, *_healthy(model)}
        if not feeders:
            raise ModelError(
                f"there is no infection-free state: {fed} changes even when every "
                "infected state is empty. Check `infected`, and the flows into it."
            )
        infected = [x for x in model.states if x in infected or x in feeders]
        inflows = _inflows(model, infected)
    missing = ", ".join(x.name for x in infected if x not in model.infected)
    raise ModelError(
        f"{fed} is fed by {missing}, which `infected` leaves out. {naming_infected(infected)}"
    )


def _healthy(model: Model) -> set[sp.Symbol]:
    """Return the states at risk, less any that a contact leads to: the latent can be reinfected."""
    infected, moves = {*model.infected}, (f for f in model.flows if f.source is not None)
    caught = {f.target for f in moves if drivers(model, f.rate) & (infected - {f.source})}
    return {*at_risk(model)} - caught


@lru_cache(maxsize=64)
def _solutions(equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]) -> list[Any]:
    try:
        found = sp.solve(equations, unknowns, dict=True, simplify=False, check=False)
    except NotImplementedError:
        return []
    return [{x: compact(value) for x, value in solution.items()} for solution in found]

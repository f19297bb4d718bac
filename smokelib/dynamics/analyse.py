"""Gather what can be said of any model: R₀, equilibria, invasions and sensitivities, as data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from math import isclose, isfinite, isnan

import mpmath
import numpy as np
import sympy as sp

from smokelib.algebra.deadline import within
from smokelib.algebra.elimination import DIGITS
from smokelib.dynamics.bifurcation import Bifurcation, bifurcation
from smokelib.dynamics.conservation import SEED, totals_of
from smokelib.dynamics.doubts import check_settles, check_threshold, slips
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.indices import Index, indices
from smokelib.dynamics.invasion import Invasion, invasions
from smokelib.dynamics.reproduction import Generations, drains
from smokelib.dynamics.seasons import long_run_note
from smokelib.dynamics.stability import largest
from smokelib.dynamics.standard import StandardForm, standard_form
from smokelib.dynamics.steady import Balance, Equilibrium, Root, is_at
from smokelib.errors import ModelError, SmokelibError, SolverError
from smokelib.models.expressions import MAX_LENGTH
from smokelib.models.model import Model
from smokelib.models.notation import as_text

FORMULA_SECONDS = 3
ELIMINATION_SECONDS = 3
BIFURCATION_SECONDS = 3
EQUILIBRIA_SECONDS = 15
TOTAL_SECONDS = 30


@dataclass
class Analysis:
    """The facts about a model. Where one is `None` or empty for a reason, `notes` gives it.

    `model` is the `given` one as analysed: with no counters, at t = 0, and perhaps in proportions.
    """

    given: Model
    model: Model
    notes: list[str]
    r0: float | None = None
    formula: sp.Expr | None = None
    free_state: dict[str, float] | None = None
    conserved: dict[sp.Expr, float] = field(default_factory=dict)
    method: str = "exact"
    equilibria: list[Equilibrium] = field(default_factory=list)
    invasions: list[list[Invasion]] = field(default_factory=list)  # a list for each equilibrium
    sensitivity: dict[str, float | None] = field(default_factory=dict)
    bifurcation: Bifurcation | None = None
    at_time_zero: bool = False
    in_proportions: bool = False


def analyse(model: Model) -> Analysis:
    """Return the facts about a model, or raise `ModelError` if its equilibria are out of reach."""
    try:
        with np.errstate(all="ignore"):
            return within(TOTAL_SECONDS, "the analysis", lambda: _analysis(model))
    except SmokelibError as error:
        raise ModelError(str(error)) from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ModelError(f"its numbers overflow or are not real ({error}). Rescale.") from None


def _analysis(model: Model) -> Analysis:
    form = standard_form(model)
    facts = Analysis(model, form.model, [*model.notes, *form.notes])
    facts.at_time_zero, facts.in_proportions = form.timed is not None, form.growth is not None
    free = None
    try:
        check_settles(found := FreeState(form.model))
        free = found
        facts.free_state = {x.name: free.state.get(x.name, 0.0) for x in model.states}
        facts.notes += [] if facts.in_proportions else free.notes()
        facts.notes += slips(free)
        generations = Generations(free)
        facts.notes += check_threshold(generations)
    except ModelError as error:
        facts.notes.append(f"No R0 is given: {error}".replace("R₀", "R0"))
    else:
        _add_threshold(facts, form, generations)
    try:
        within(EQUILIBRIA_SECONDS, "finding them", lambda: _add_equilibria(facts, free))
    except SolverError as error:
        facts.equilibria, facts.invasions, facts.method = [], [], "numerical"
        facts.notes.append(f"No equilibria are given: {error}")
    return facts


def _add_threshold(facts: Analysis, form: StandardForm, generations: Generations) -> None:
    facts.r0 = generations.r0
    with suppress(SolverError):
        formula = within(FORMULA_SECONDS, "the formula", generations.formula)
        facts.formula = formula if len(as_text(formula)) <= MAX_LENGTH else None
    if form.timed is not None:
        facts.notes.append(long_run_note(form.timed, generations.free))
    if form.growth is not None:
        facts.notes += _in_numbers(generations, form.growth)
    found = indices(generations)
    facts.sensitivity = {
        p: None if isnan(index.value) else index.value for p, index in found.items()
    }
    facts.notes += [_no_index(p, index) for p, index in found.items() if isnan(index.value)]
    # Where strains tie, only a rise of a parameter moves R₀.
    weights = {p: x.above if isnan(x.value) else x.value for p, x in found.items()}
    with suppress(SolverError):
        facts.bifurcation = within(
            BIFURCATION_SECONDS, "the bifurcation", lambda: bifurcation(generations, weights)
        )
    if facts.r0 and facts.bifurcation is None:
        facts.notes.append(
            "No single parameter was found that brings R0 to 1, so no bifurcation is given."
        )


def _in_numbers(generations: Generations, growth: sp.Expr) -> Iterator[str]:
    """Give the other threshold of a growing population, which leaves out dilution by growth."""
    model, free = generations.model, generations.free
    state = {x: free.state[x.name] for x in model.states}
    rate = float(model.expand(growth).xreplace({**model.values, **state}))
    F, V = generations.numbers(free.point, generations.values)
    if rate and drains(V := V - rate * np.eye(len(V))):
        number = largest(F @ np.linalg.inv(V))
        yield (
            f"With no infection the population changes at the rate {rate:.6g}. For the number of "
            f"cases, and not their proportion, the reproduction number is {number:.6g}."
        )


def _no_index(name: str, index: Index) -> str:
    if isfinite(index.below + index.above) and max(abs(index.below), abs(index.above)) < 1e4:
        return (
            f"The sensitivity to {name} is undefined, since R0 has a corner here: it is "
            f"{round(index.above, 4) + 0.0:+.4f} for a rise and {round(index.below, 4) + 0.0:+.4f} "
            "for a fall."
        )
    return f"The sensitivity to {name} is undefined: R0 jumps, or ceases to exist, as it changes."


def _add_equilibria(facts: Analysis, free: FreeState | None) -> None:
    model, balance = facts.model, Balance(facts.model)
    facts.conserved = {x: float(size.xreplace(model.values)) for x, size in balance.totals()}
    facts.equilibria, facts.method = balance.solve(ELIMINATION_SECONDS)
    point = list(free.state.values()) if free else []
    if any(point) and not any(is_at(e, point) for e in facts.equilibria):
        # It lies inside a family, which is shown by its ends, or a rate is 0/0 there.
        facts.equilibria = [e for e in facts.equilibria if not _stands_for(e, free)]
        with mpmath.workdps(DIGITS):
            facts.equilibria.insert(0, balance.judge(Root(point, len(point)), facts.method))
    facts.invasions = [invasions(model, e.state) for e in facts.equilibria]
    endemic = [e for e in facts.equilibria if any(e.state[x.name] for x in model.infected)]
    if facts.r0 is not None and facts.r0 < 1 and any(e.stable for e in endemic):
        facts.notes.append("R0 is below 1, yet an endemic state is stable: infection can persist.")
    if facts.conserved and not facts.in_proportions and facts.r0:
        facts.notes += _chance_totals(model, list(facts.conserved))
        facts.notes += _sizes_as_parameters(facts)


def _stands_for(e: Equilibrium, free: FreeState | None) -> bool:
    """Whether this is some other member of a family of infection-free states."""
    if free is None or e.isolated or not free.balance.dependent:
        return False
    return all(bool(e.state[name]) == bool(value) for name, value in free.state.items())


def _chance_totals(model: Model, totals: list[sp.Expr]) -> Iterator[str]:
    """Point out a population that keeps its size only because two parameters are equal."""
    always = totals_of(model, tuple(model.rhs))
    born = {flow.target for flow in model.flows if flow.source is None}
    for total in totals:
        is_population = total == sp.Add(*total.free_symbols) and total.free_symbols & born
        if is_population and total not in always:
            yield (
                f"{as_text(total)} is constant only because births balance deaths at these values. "
                "The sensitivities hold it fixed."
            )


def _sizes_as_parameters(facts: Analysis) -> Iterator[str]:
    """Point out an N that has the size of a closed population, but does not follow it."""
    model = facts.model
    for (total, size), (p, value) in product(facts.conserved.items(), model.values.items()):
        is_size = p.name[0] == "N" and isclose(size, value, rel_tol=SEED)
        if is_size and facts.sensitivity.get(p.name) and not sp.Tuple(*model.free.values()).has(p):
            yield (
                f"{p} is a parameter, so its sensitivity holds {as_text(total)} fixed. If it is "
                f'that total, move it to [definitions] in a model file: {p} = "{as_text(total)}".'
            )

"""Read a population's size as a paper means it, where the file gives it only by its values."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from smokelib.dynamics.conservation import SEED, populations, totals_of
from smokelib.dynamics.freestate import FreeState
from smokelib.errors import SmokelibError
from smokelib.models.model import Model
from smokelib.models.notation import tex


def with_equal_rates(model: Model) -> Model:
    """Make b another name for μ, if N′ = (b − μ)N and the two have the same value."""
    rates = dict(zip(model.states, model.rhs, strict=True))
    for group in populations(model):
        growth = sp.Add(*(sp.expand_mul(rates[x]) for x in group))
        names = sorted(growth.free_symbols & {*model.values}, key=str)
        if len(names) == 2 and model.values[names[0]] == model.values[names[1]]:
            births, deaths = names
            if growth.xreplace({births: deaths}) == 0:
                values = {p: x for p, x in model.values.items() if p != births}
                definitions = {**model.definitions, births: deaths}
                return with_equal_rates(replace(model, values=values, definitions=definitions))
    return model


def with_named_sizes(model: Model) -> Model:
    """Give each closed population the size N, or 1, that its initial values add up to."""
    totals = totals_of(model, tuple(model.rhs))
    closed = [group for group in populations(model) if sp.Add(*group) in totals]
    if model.free or not model.initial or not closed:
        return model
    sizes = {p: x for p, x in model.values.items() if p.name[0] in "Nn" and x} | {sp.S.One: 1}
    with suppress(SmokelibError):
        free = dict(FreeState(model).formulas)
        for group in closed:
            total = sum(model.initial.get(x, 0) for x in group)
            near = [p for p in sizes if abs(total / sizes[p] - 1) <= SEED]
            # Two populations of one size: take the name that this one's own rates use.
            used = model.expand(sp.Tuple(*(f.rate for f in model.flows if f.target in group)))
            for size in sorted(near, key=lambda p: p not in used.free_symbols)[:1]:
                free |= {x: free[x] * size / total for x in group}
        return replace(model, free=free)
    return model


def resting_sizes(model: Model) -> list[sp.Rel]:
    """Return what papers often take for granted: that each population rests at its N, or at 1."""
    free, groups, found = FreeState(model).formulas, populations(model), []
    names = [p for p in model.values if p.name[0] == "N"]
    for group in groups:
        total = sp.factor(sum(free[x] for x in group))
        fitting = [p for p in (*names, sp.S.One) if (total - p).xreplace(model.values) == 0]
        usual = [*names, sp.S.One] if len(groups) == 1 else []
        for size in [*fitting, *usual][:1]:
            if total != 0 and not sp.cancel(total / size).is_number:
                found.append(sp.Eq(total, size, evaluate=False))
    return found


def only_where(sizes: list[sp.Rel]) -> str:
    """Put `resting_sizes` in words."""
    conditions = " and ".join(f"${tex(size)}$" for size in sizes)
    return f"{conditions}, where the population with no infection rests"

"""Find the totals that never change, such as the size of a closed population."""

from collections.abc import Sequence
from functools import lru_cache
from random import Random

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import connected_components

from smokelib.errors import ModelError
from smokelib.models.model import Flow, Model, Values
from smokelib.models.terms import drivers

SEED = 0.02  # the share by which the first cases may swell a population, as in S = N and I = 1


def conserved_totals(model: Model) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pair each linear total that is conserved for all parameter values with its size.

    The size comes from [free], or else from [initial]. With neither, this raises `ModelError`.
    """
    return [(total, size_of(total, model)) for total in totals_of(model, tuple(model.rhs))]


def size_of(total: sp.Expr, model: Model) -> sp.Expr:
    """Return the value of a total in [free], or else in [initial]."""
    given = model.free or model.initial
    if not given:
        raise unsized(total, model)
    return total.xreplace({x: model.expand(given.get(x, sp.S.Zero)) for x in model.states})


def unsized(total: sp.Expr, model: Model) -> ModelError:
    """Return the error for a total of unknown size, with lines that would mend the file."""
    entries = [
        next((x for x in group if x in at_risk(model)), None) for group in populations(model)
    ]
    size = float(model.values.get(sp.Symbol("N"), 1))
    lines = " and ".join(
        f"{x} = {size:.12g}" for x in [x for x in entries if x] or model.states[:1]
    )
    return ModelError(
        f"{total} never changes, and the results depend on its size. Give that under [initial], "
        f"such as {lines}{' if the states are fractions' * (size == 1)}."
    )


def at_risk(model: Model) -> list[sp.Symbol]:
    """Return the states, other than infected ones, that new cases come from."""
    sources = set().union(*(_sources(model, flow) for flow in model.flows if flow.new))
    return [x for x in model.states if x in sources and x not in model.infected]


def _sources(model: Model, flow: Flow) -> set[sp.Symbol]:
    return {flow.source} if flow.source else drivers(model, flow.rate) - {*model.infected}


def totals_of(model: Model, rates: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """Return a basis of the totals that `rates` conserve. Whole populations come first."""
    candidates = [sp.Add(*group) for group in populations(model)]
    return list(_basis(rates, model.states, tuple(candidates)))


def populations(model: Model) -> list[list[sp.Symbol]]:
    """Group the states that flows join, such as the hosts and the vectors."""
    links = [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]
    return connected_components((model.states, links))


def everyone_at_risk(model: Model, start: Values | None = None) -> dict[sp.Symbol, sp.Expr]:
    """Return `start` or [initial], with the infected and their successors at risk again.

    Each population keeps its size, and its states at risk keep their proportions.
    """
    state = {x: (start or model.initial).get(x, sp.S.Zero) for x in model.states}
    links = [(flow.source, flow.target) for flow in model.flows if flow.source and flow.target]
    for flow in model.flows:  # new cases written as a gain, whose loss stands in another flow
        if flow.new and not flow.source and len(sources := _sources(model, flow)) == 1:
            links.append((sources.pop(), flow.target))
    exposed, touched = at_risk(model), {*model.infected}
    for _ in model.states:
        touched |= {end for start, end in links if start in touched and end not in exposed}
    touched |= {*_tallies(model, touched)}
    for group in connected_components((model.states, links)):
        homes = [x for x in group if x in exposed]
        returning = sum(state[x] for x in group if x in touched)
        present = sum(state[x] for x in homes)
        for x in homes:
            state[x] += returning * (state[x] / present if present else int(x == homes[0]))
    return state | dict.fromkeys(touched, sp.S.Zero)


def _tallies(model: Model, touched: set[sp.Symbol]) -> list[sp.Symbol]:
    """Return the states, such as the cases reported so far, that only infection adds to."""
    healthy = dict.fromkeys(touched, sp.S.Zero)
    born = {flow.target for flow in model.flows if flow.source is None}
    rising = born - {flow.source for flow in model.flows} - {*at_risk(model)}
    rates = zip(model.states, model.rhs, strict=True)
    return [x for x, rate in rates if x in rising and rate != 0 and rate.xreplace(healthy) == 0]


def weights(totals: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> sp.Matrix:
    """Return a row for each total, with the weight of each state in it."""
    return sp.Matrix(len(totals), len(states), lambda i, j: totals[i].coeff(states[j]))


@lru_cache(maxsize=256)
def _basis(
    rates: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...], preferred: tuple[sp.Expr, ...]
) -> tuple[sp.Expr, ...]:
    samples = _samples(rates)
    laws = DomainMatrix.from_Matrix(samples).to_field().nullspace().rref()[0].to_Matrix()
    basis = [total for total in preferred if not any(samples * weights([total], states).T)]
    for total in laws * sp.Matrix(states):
        if len(basis) < laws.rows and weights([*basis, total], states).rank() > len(basis):
            basis.append(total)
    return tuple(basis)


def _samples(rates: tuple[sp.Expr, ...]) -> sp.Matrix:
    """Evaluate the rates exactly at random points, a row a point.

    A weighted sum that is not zero everywhere is all but sure to show it in some row.
    """
    rng = Random(0)
    unknowns = sorted(set().union(*map(_unknowns, rates)), key=sp.default_sort_key)
    points = [{x: sp.Integer(rng.getrandbits(32) + 1) for x in unknowns} for _ in (*rates, None)]
    return sp.Matrix([[rate.xreplace(point) for rate in rates] for point in points])


def _unknowns(expr: sp.Expr) -> set[sp.Expr]:
    """Return the names, and the parts such as exp(x), of which `expr` is a rational function."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow and expr.exp.is_Integer:
        return set().union(*map(_unknowns, expr.args))
    return set() if expr.is_Rational else {expr}

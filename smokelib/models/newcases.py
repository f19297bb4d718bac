"""Decide which flows are new cases, and which states are infected, where a file does not say."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from smokelib.models.model import Flow, Model, Values
from smokelib.models.notation import as_text
from smokelib.models.terms import drivers


def marked(model: Model, flows: Sequence[Flow]) -> list[Flow]:
    """Mark the flows that infected people cause, into an infected state from any other.

    A gain from outside that is proportional to one other state is shedding or progression, and
    not new, unless it is a share of the births or the only kind of gain that there is.
    """
    infected = {*model.infected}
    births = [f.rate for f in flows if f.source is None and f.target not in infected]
    birth_rates = model.expand(sp.Tuple(*births)).free_symbols - {*model.states}
    caused, plain = [], []
    for flow in flows:
        causes = drivers(model, flow.rate)
        if flow.target in infected and flow.source not in infected and causes & infected:
            caused.append(flow)
            is_contact = flow.source is not None or len(causes) > 1 or flow.target in causes
            if is_contact or model.expand(flow.rate).free_symbols & birth_rates:
                plain.append(flow)
    return [replace(flow, new=flow in (plain or caused)) for flow in flows]


def describe(model: Model, origin: str) -> Iterator[str]:
    """Say which flows are new cases, and point out the gains that could be read another way."""
    cases = "; ".join(_arrow(flow) for flow in model.flows if flow.new)
    yield f"The new cases are {cases}. {origin}"
    for flow in model.flows:
        unpaired = flow.source is None and flow.target in model.infected
        if unpaired and drivers(model, flow.rate) & {*model.infected}:
            yield (
                f"{flow.target} gains {as_text(flow.rate)}, which no other state loses. "
                f"It is {'' if flow.new else 'not '}counted as new cases."
            )


def _arrow(flow: Flow) -> str:
    start = "into" if flow.source is None else f"{flow.source} →"
    return f"{start} {flow.target} at {as_text(flow.rate)}"


def infected_states(model: Model, flows: Sequence[Flow]) -> tuple[sp.Symbol, ...]:
    """Return the states on a cycle of infection, or none where that is not plain.

    A contact moves people at a rate that another state drives. The cycle leads from that state to
    those whom it moves, and back by progression, shedding or further contacts.
    """
    contacts, steps = set(), set()
    for flow in flows:
        causes = drivers(model, flow.rate) - {flow.source}
        if flow.source is not None and flow.target is not None and causes:
            contacts |= {(cause, flow.target) for cause in causes}
        elif flow.target is not None:
            steps |= {(x, flow.target) for x in causes or {flow.source} - {None}}
    edges = sorted(contacts | steps, key=str)
    cycles = map(set, strongly_connected_components((list(model.states), edges)))
    found = set().union(*(part for part in cycles if any({*edge} <= part for edge in contacts)))
    while idle := {x for x in found if not _sustains(model, flows, x, found)}:
        found -= idle
    entries = [f for f in flows if f.target in found and f.source not in found]
    empty = dict.fromkeys(found, sp.S.Zero)
    stays_empty = all(
        emptied(model, flow.rate, empty).xreplace(model.values) == 0 for flow in entries
    )
    is_plain = stays_empty and any(flow.source is not None for flow in entries)
    return tuple(x for x in model.states if x in found) if is_plain else ()


def _sustains(model: Model, flows: Sequence[Flow], x: sp.Symbol, cycle: set[sp.Symbol]) -> bool:
    """Whether x alone feeds the cycle, unlike a state that only scales a rate, as R does in N."""
    others = dict.fromkeys(cycle - {x}, sp.S.Zero)
    return any(
        emptied(model, flow.rate, others) != emptied(model, flow.rate, {**others, x: sp.S.Zero})
        for flow in flows
        if flow.target in cycle and (flow.source, flow.target) != (None, x)
    )


def emptied(model: Model, rate: sp.Expr, zeros: Values) -> sp.Expr:
    """Return a rate with some states empty. A share of nobody, 0/0, counts as 0."""
    try:
        value = model.expand(rate).xreplace(zeros)
    except (TypeError, ValueError):  # 0/0 in a comparison
        return sp.S.Zero
    powers = [x for x in value.atoms(sp.Pow) if x.base == 0]  # 0^p, with p a name
    return value.xreplace(dict.fromkeys([*powers, sp.nan], sp.S.Zero))

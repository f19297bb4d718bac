"""Check R₀ before it is shown: against the growth of a few cases, and for slips in `new`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from smokelib.dynamics.conservation import at_risk, everyone_at_risk
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.probe import Probe, growth_rate
from smokelib.dynamics.reproduction import Generations, drains
from smokelib.dynamics.stability import largest
from smokelib.errors import ModelError
from smokelib.models.model import Flow, Model
from smokelib.models.notation import as_text
from smokelib.models.terms import Splitter, drivers


def check_settles(free: FreeState) -> None:
    """Raise `ModelError` if the only infection-free state is one that the population leaves."""
    if free.equilibrium.verdict == "unstable" and not free.model.free:
        raise ModelError(
            "with no infection the population grows without end or never settles, so there is no "
            "state at which to take R₀. Do births balance deaths?"
        )


def check_threshold(generations: Generations) -> list[str]:
    """Return notes on what R₀ means here. Raise `ModelError` if it is not a threshold at all."""
    model, free, number = generations.model, generations.free, generations.r0
    is_empty = bool(free.states) and not free.point.any()
    probe = Probe(model, free.state)
    infected = [model.states.index(x) for x in model.infected]
    involved = np.flatnonzero(probe.effects[infected].any(axis=0)).tolist()
    slopes = probe.slopes[np.ix_(involved, infected)]
    if not np.isfinite(slopes).all():
        raise ModelError("a rate has no finite slope at the infection-free state.")
    rate = growth_rate(probe.effects[np.ix_(infected, involved)], slopes)
    if rate and abs(number - 1) > 1e-9 and (rate > 0) != (number > 1):
        raise ModelError(
            f"the next-generation matrix gives {number:.6g}, but a few cases "
            f"{'grow' if rate > 0 else 'die out'} (at the rate {rate:.6g}), so that number is no "
            "threshold. Check the signs of the rates, and which flows are new cases."
        )
    notes = [
        f"The rate {_arrow(model.flows[i])} has no derivative at the infection-free state: its "
        "slope depends on the mix of the first cases. R0 takes the slope along each state while "
        "the others are empty, and need not be the threshold for other mixes."
        for i in probe.bent_flows()
        if i in involved
    ]
    if is_empty:
        notes.append("With no infection the population dies out. Do births balance deaths?")
    elif not number and (risk := at_risk(model)) and not any(free.state[x.name] for x in risk):
        notes.append(
            f"R0 is 0 because {', '.join(x.name for x in risk)} empties even with no infection. "
            f"An outbreak may still come before that.{_at_the_start(generations)}"
        )
    return notes


def _at_the_start(generations: Generations) -> str:
    start = everyone_at_risk(generations.model)
    point = np.array([start[x] for x in generations.free.states], float)
    F, V = both = generations.numbers(point, generations.values)
    if not (point.any() and np.isfinite(both).all() and drains(V)):
        return ""
    number = largest(F @ np.linalg.inv(V))
    return f" With those at risk as in [initial], the reproduction number is {number:.6g}."


def slips(free: FreeState) -> list[str]:
    """Point out the flows whose mark as new cases is unusual, and give R₀ with the usual marks."""
    model, flows, remarks = free.model, [], []
    for flow in model.flows:
        usual, remark = _as_usual(model, flow)
        if remark and _changes_new_cases(free, flow, usual):
            remarks.append(remark)
        flows += usual
    if remarks:
        with suppress(ModelError):
            number = Generations(free, replace(model, flows=tuple(flows))).r0
            remarks[-1] += f" With the usual marks, R0 = {number:.6g}."
    return remarks


def _as_usual(model: Model, flow: Flow) -> tuple[list[Flow], str | None]:
    """Return a flow as most authors would mark it, with a remark if that is another way."""
    if flow.target not in model.infected:
        return [flow], None
    causes, infected = drivers(model, flow.rate), {*model.infected}
    if not flow.new:
        is_contact = flow.source not in infected and causes & infected and causes - infected
        remark = f"The flow {_arrow(flow)} looks like infection, but is not counted as new cases."
        return ([replace(flow, new=True)], remark) if is_contact else ([flow], None)
    if flow.source in infected and causes == {flow.source}:
        remark = f"The flow {_arrow(flow)} counts as new cases, but moves only the infected."
        return [replace(flow, new=False)], remark
    if flow.source is None and (losses := sp.Add(*_losses(model, flow))) != 0:
        remark = (
            f"The new cases {_arrow(flow)} are a net rate, with the loss {as_text(losses)} taken "
            "off. A loss is usually a flow of its own."
        )
        return [replace(flow, rate=flow.rate + losses), Flow(flow.target, None, losses)], remark
    return [flow], None


def _losses(model: Model, flow: Flow) -> Iterator[sp.Expr]:
    terms = Splitter(model, {flow.target: flow.rate}).terms(flow.target, flow.rate)
    return (term.rate for term in terms if not term.gain and term.shape == flow.target)


def _changes_new_cases(free: FreeState, flow: Flow, usual: list[Flow]) -> bool:
    """Reinfection of a state that is empty, for one, has no effect on R₀ however it is marked."""
    found = []
    for flows in ((flow,), tuple(usual)):
        alone = Generations(free, replace(free.model, flows=flows))
        if alone.F.has(sp.nan, sp.zoo) or alone.V.has(sp.nan, sp.zoo):
            return False
        found.append(alone.numbers(free.point, alone.values)[0])
    return not np.allclose(found[0], found[1], 1e-12, 0)


def _arrow(flow: Flow) -> str:
    ends = f"{flow.source} → {flow.target}" if flow.target else f"out of {flow.source}"
    return f"{ends if flow.source else f'into {flow.target}'} at {as_text(flow.rate)}"

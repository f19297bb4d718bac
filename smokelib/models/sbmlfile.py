"""Build a model from an SBML file, which does not say who is infected or what is a new case."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from smokelib.errors import ModelError
from smokelib.models import reactions
from smokelib.models.equations import merged, paired
from smokelib.models.expressions import substitute
from smokelib.models.fields import known, place, read_text
from smokelib.models.model import Model, ask_infected, with_time
from smokelib.models.newcases import describe, infected_states, marked
from smokelib.models.quantities import Quantities
from smokelib.models.sbml import NAMESPACE
from smokelib.models.sbmltext import read_document
from smokelib.models.terms import Splitter

MAX_STATES = 300


def read_sbml(raw: bytes, stem: str, infected: Sequence[str] | None) -> Model:
    """Return the model of an SBML document. Its notes say how it was read."""
    document = read_document(raw)  # it owns `sbml`, so it must outlive it
    sbml = document.getModel()
    marks = _marks(sbml)
    labels = {
        item.getId(): read_text(item.getName())
        for item in [*sbml.getListOfSpecies(), *sbml.getListOfParameters()]
        if item.isSetName()
    }
    found = Quantities(sbml, labels if marks else {})  # `to_sbml` gives β the id beta
    model = _without_flows(sbml, found, stem, labels)
    if infected is not None:
        model = replace(model, infected=_named(model, infected))
    elif marks.get("infected"):
        ids = [known(id_, found.names, "species") for id_ in marks["infected"]]
        model = replace(model, infected=_named(model, [found.names[id_].name for id_ in ids]))
    new = marks.get("new", []) if infected is None else []
    steps = [found.reaction(r.getId(), r.getId() in new) for r in sbml.getListOfReactions()]
    return with_time(_with_flows(model, found, steps, is_marked=bool(new)))


def _marks(sbml: Any) -> dict[str, list[str]]:
    """Return the ids of the infected states and of the new cases, if `to_sbml` wrote the file."""
    annotation = sbml.getAnnotation()
    for i in range(annotation.getNumChildren() if annotation is not None else 0):
        if (node := annotation.getChild(i)).getURI() == NAMESPACE:
            return {key: node.getAttrValue(key).split() for key in ("infected", "new")}
    return {}


def _without_flows(sbml: Any, found: Quantities, stem: str, labels: dict[str, str]) -> Model:
    if not found.states:
        raise ModelError("nothing in it changes: it has no free species and no rate rule.")
    if len(found.states) > MAX_STATES:
        raise ModelError(f"its {len(found.states)} states pass the limit of {MAX_STATES}.")
    events = tuple(
        read_text(event.getId() or event.getName() or f"event {number}")
        for number, event in enumerate(sbml.getListOfEvents(), 1)
    )
    notes = list(found.notes)
    if events:
        notes.append(
            f"The file's events are set aside: {', '.join(events)}. "
            "The analysis is of the model at time 0, before any of them."
        )
    if sbml.getNumConstraints():
        notes.append("The file's constraints are not checked.")
    if scaled := [x.name for x in found.states if found.scales.get(x, 1) != 1]:
        notes.append(
            f"{', '.join(scaled)}: each is in the units that it has in the file's formulas, "
            "a concentration unless the species has only substance units."
        )
    numbers = found.values | found.initial
    kept = {*found.states, *found.values, *found.definitions}
    return Model(
        name=read_text(sbml.getName() or sbml.getId() or stem),
        states=tuple(found.states),
        infected=(),
        flows=(),
        values=found.values,
        initial=found.initial,
        definitions=found.definitions,
        bounds={x.name: (-math.inf, math.inf) for x, value in numbers.items() if value < 0},
        descriptions={
            x.name: label
            for id_, label in labels.items()
            if (x := found.names[id_]) in kept and label != x.name
        },
        time=found.time,
        events=events,
        notes=tuple(notes),
    )


def _named(model: Model, names: Sequence[str]) -> tuple[sp.Symbol, ...]:
    """Return the states with these ids, or else with these names."""
    ids = [x.name for x in model.states]
    labels = [model.descriptions.get(id_) for id_ in ids]
    with place("infected"):
        chosen = [
            ids[labels.index(name)] if name not in ids and labels.count(name) == 1 else name
            for name in names
        ]
        chosen = [known(name, ids, "state") for name in chosen]
        if not chosen or len({*chosen}) < len(chosen):
            raise ModelError("list each infected state once, and at least one.")
    return tuple(map(sp.Symbol, chosen))


def _with_flows(
    model: Model, found: Quantities, steps: list[reactions.Reaction], is_marked: bool
) -> Model:
    meanings = {**model.values, **model.definitions}
    for x, formula in [*found.rules.items(), *found.slopes.items(), *found.scales.items()]:
        with place(f"{x}, at the given values"):
            substitute(formula, meanings)
    splitter = Splitter(model, found.slopes)
    terms = [term for x, side in found.slopes.items() for term in splitter.terms(x, side)]
    ruled = list(paired(splitter, terms))
    if not is_marked:
        steps = [part for step in steps for part in reactions.one_way(splitter, step)]
    is_inferred = not model.infected
    if is_inferred:
        arrows = [arrow for step in steps for arrow in reactions.arrows(splitter, step)]
        model = replace(model, infected=infected_states(model, [*arrows, *ruled]))
    moved = [flow for step in steps for flow in reactions.transfers(splitter, step, model.infected)]
    flows = [*moved, *ruled] if is_marked else marked(model, [*moved, *ruled])
    moved, ruled = flows[: len(moved)], list(merged(splitter, flows[len(moved) :]))
    # Notes speak of the reactions as the file has them, before a change of units splits any.
    notes = _notes(replace(model, flows=(*moved, *ruled)), is_inferred, is_marked)
    moved = [part for flow in moved for part in reactions.scaled(flow, found.scales)]
    only_rules = found.slopes.keys() == {*model.states}
    return replace(
        model,
        flows=tuple(flow for flow in [*moved, *ruled] if flow.rate != 0),
        equations={x: found.slopes[x] for x in model.states} if only_rules else {},
        notes=(*notes, *model.notes),
    )


def _notes(model: Model, is_inferred: bool, is_marked: bool) -> list[str]:
    if not model.infected:
        return ["The file does not make plain which states are infected, so none is taken to be."]
    listed = ", ".join(x.name for x in model.infected)
    if not any(flow.new for flow in model.flows):
        raise ModelError(
            f"with {listed} infected, nothing is new cases: a gain of an infected state, from "
            f"outside them, that needs infected people. {ask_infected(model)}"
        )
    if is_marked:
        return []
    notes = list(describe(model, "R0 depends on this reading."))
    inferred = (
        f"The infected states are inferred to be {listed}: they lie on the cycle of infection. "
        "States that infect nobody are left out. To choose others, use --infected, or `infected` "
        "in `load`."
    )
    return [inferred, *notes] if is_inferred else notes

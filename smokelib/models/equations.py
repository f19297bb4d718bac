"""Recover the flows of a model from its differential equations, whose sums they preserve."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import sympy as sp

from smokelib.errors import ModelError
from smokelib.models.model import Flow, Model, Values, naming_infected
from smokelib.models.newcases import describe, infected_states, marked
from smokelib.models.notation import as_text
from smokelib.models.terms import Splitter, Term


def with_equations(model: Model, equations: Values, new: Values | None = None) -> Model:
    """Give a model the flows of its equations, and notes on how they were read.

    `new` holds, for some infected states, the terms that are new cases. Without it they are found.
    """
    if missing := [x.name for x in model.states if x not in equations]:
        raise ModelError(f"[equations]: {', '.join(missing)} has no equation. Add it.")
    equations = {x: equations[x] for x in model.states}
    # A name that a set reads in another way must survive in the flows.
    kept = {sp.Symbol(name) for chosen in model.sets.values() for name in chosen.reading}
    splitter = Splitter(model, equations, kept)
    named = {x: splitter.terms(x, side) for x, side in (new or {}).items()}
    newborns = _infected_births(splitter, equations)
    apart = {x: [*named.get(x, ()), *newborns * (x in model.infected)] for x in equations}
    terms = [term for x, side in equations.items() for term in splitter.terms(x, side, apart[x])]
    if new is None:
        flows = marked(model, list(paired(splitter, terms)))
    else:
        flows = list(paired(splitter, terms, set(_chosen(splitter, terms, named))))
    if not any(flow.new for flow in flows):
        raise ModelError(
            "[equations]: no term is new cases, that is, a gain of an infected state that needs "
            f"infected people. {_advice(model, flows)}"
        )
    model = replace(model, flows=merged(splitter, flows), equations=equations)
    origin = "[new] gives them." if new else "R0 depends on this reading, and [new] overrules it."
    notes = (
        "The flows are read from the equations: a term that one state loses and another gains "
        "moves people between them.",
        *describe(model, origin),
    )
    return replace(model, notes=(*model.notes, *notes))


def _advice(model: Model, flows: list[Flow]) -> str:
    cycle = infected_states(model, flows)
    if {*cycle} - {*model.infected}:
        return naming_infected([x for x in model.states if x in (*cycle, *model.infected)])
    return "Check `infected` and the signs, or name the terms under [new]."


def _infected_births(splitter: Splitter, equations: Values) -> list[Term]:
    """Return the losses, such as pμI, of the uninfected. Their gains are not just fewer deaths."""
    infected = splitter.model.infected
    terms = (splitter.terms(x, side) for x, side in equations.items() if x not in infected)
    return [term for term in chain(*terms) if not term.gain and term.shape in infected]


def _chosen(
    splitter: Splitter, terms: list[Term], named: dict[sp.Symbol, list[Term]]
) -> Iterator[Term]:
    expand = splitter.model.expand
    for x, cases in named.items():
        gains = [term for term in terms if term.state == x and term.gain]
        listed = ", ".join(as_text(term.rate) for term in gains) or "nothing"
        for wanted in cases:
            found = [term for term in gains if expand(term.rate) == expand(wanted.rate)]
            if not (found and wanted.gain):
                typed = as_text(wanted.rate if wanted.gain else -wanted.rate)
                raise ModelError(f"[new]: {x} does not gain {typed}. Its equation gains {listed}.")
            gains.remove(found[0])
            yield found[0]


def paired(splitter: Splitter, terms: list[Term], new: Iterable[Term] = ()) -> Iterator[Flow]:
    """Pair losses with gains. What is left over comes from outside, or leaves the model."""
    expand = splitter.model.expand
    used = set().union(*(expand(term.rate).free_symbols for term in terms))
    alike: dict[sp.Expr, list[Term]] = defaultdict(list)
    # A state that no rate uses may only be counting a flow between two others, so it waits.
    for term in sorted(terms, key=lambda term: term.state not in used):
        alike[expand(term.shape)].append(term)
    for group in alike.values():
        gains = [term for term in group if term.gain]
        gained = {expand(term.coefficient) for term in gains}
        losses = [term for term in group if not term.gain]
        for loss in sorted(losses, key=lambda term: expand(term.coefficient) not in gained):
            shares = _shares(splitter, loss, gains)
            for gain in shares:
                gains.remove(gain)
                yield Flow(loss.state, gain.state, gain.rate, gain in new)
            if sp.expand(left := 1 - sp.Add(*shares.values())) != 0:
                yield Flow(loss.state, None, left * loss.rate)
        yield from (Flow(None, gain.state, gain.rate, gain in new) for gain in gains)


def _shares(splitter: Splitter, loss: Term, gains: list[Term]) -> dict[Term, sp.Expr]:
    """Return the gains that a loss feeds, each with its share of it."""
    offers = {gain: splitter.share(gain, loss) for gain in gains if gain.state != loss.state}
    whole = [gain for gain, share in offers.items() if share == 1]
    parts: dict[Term, sp.Expr] = {}
    for gain, share in offers.items():
        if share not in (None, 1) and splitter.size(sp.Add(share, *parts.values())) <= 1:
            parts[gain] = share
    if not whole:
        return parts
    is_split = sp.expand(sp.Add(*parts.values())) == 1
    comes_first = is_split and min(map(gains.index, parts)) < gains.index(whole[0])
    return parts if comes_first else {whole[0]: sp.S.One}


def merged(splitter: Splitter, flows: Iterable[Flow]) -> tuple[Flow, ...]:
    """Add up the flows of each arrow, in the file's own words where it has them.

    Births come first and deaths last.
    """
    totals: dict[Flow, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for flow in flows:
        totals[replace(flow, rate=sp.S.Zero)] += flow.rate
    places = {x: i for i, x in enumerate([None, *splitter.model.states])}
    arrows = sorted(totals, key=lambda f: (f.target is None, places[f.source], places[f.target]))
    return tuple(
        replace(arrow, rate=splitter.as_typed.get(total) or _gathered(total))
        for arrow in arrows
        if (total := totals[arrow]) != 0
    )


def _gathered(total: sp.Expr) -> sp.Expr:
    """Take the common factors out of a sum, and leave its insides alone."""
    terms = [set(sp.Mul.make_args(term)) for term in sp.Add.make_args(total)]
    common = set.intersection(*terms)
    return sp.Mul(*common, sp.Add(*(sp.Mul(*(factors - common)) for factors in terms)))

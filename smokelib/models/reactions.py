"""Turn reactions, which may move several states at once, into flows from one state to another."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from smokelib.models.model import Flow
from smokelib.models.terms import Splitter, drivers


@dataclass(frozen=True)
class Reaction:
    """At each occurrence, each state in `changes` changes by its net stoichiometry."""

    rate: sp.Expr
    changes: Mapping[sp.Symbol, sp.Expr]
    new: bool = False  # as the file says, if smokelib wrote it

    def sides(self, splitter: Splitter) -> tuple[list[sp.Symbol], list[sp.Symbol]]:
        """Return the states that lose, and those that gain."""
        losers = [x for x, change in self.changes.items() if splitter.size(change) < 0]
        return losers, [x for x in self.changes if x not in losers]


def one_way(splitter: Splitter, reaction: Reaction) -> list[Reaction]:
    """Split a net rate such as βSI − γI into its two directions, since only one is infection."""
    model = splitter.model
    subtracts = any(number < 0 for number in model.expand(reaction.rate).atoms(sp.Number))
    if not (subtracts and reaction.changes):
        return [reaction]
    losers = {*reaction.sides(splitter)[0]}
    terms = splitter.terms(next(iter(reaction.changes)), reaction.rate)
    back = [term for term in terms if not term.gain and not drivers(model, term.rate) & losers]
    if not back:
        return [reaction]
    forward = sp.Add(*(x.rate if x.gain else -x.rate for x in terms if x not in back))
    opposite = {x: -change for x, change in reaction.changes.items()}
    return [replace(reaction, rate=forward), Reaction(sp.Add(*(x.rate for x in back)), opposite)]


def arrows(splitter: Splitter, reaction: Reaction) -> list[Flow]:
    """Return an arrow from each state that loses to each that gains: who may become what."""
    losers, gainers = reaction.sides(splitter)
    return [Flow(x, y, reaction.rate) for x in losers or [None] for y in gainers or [None]]


def transfers(
    splitter: Splitter, reaction: Reaction, infected: Collection[sp.Symbol]
) -> Iterator[Flow]:
    """Pair what is lost with what is gained. The rest comes from outside, or leaves the model."""
    losers, gainers = reaction.sides(splitter)
    # In S + V → I + C it is S that becomes I: the virus V is used up, and C only counts.
    losers.sort(key=lambda x: x in infected)
    gainers.sort(key=lambda x: x not in infected)
    wanted = {y: reaction.changes[y] for y in gainers}
    for x in losers:
        left = -reaction.changes[x]
        for y in gainers:
            if left != 0 and wanted[y] != 0:
                moved = wanted[y] if splitter.size(left - wanted[y]) >= 0 else left
                left, wanted[y] = left - moved, wanted[y] - moved
                yield Flow(x, y, moved * reaction.rate, reaction.new)
        if left != 0:
            yield Flow(x, None, left * reaction.rate)
    for y, rest in wanted.items():
        if rest != 0:
            yield Flow(None, y, rest * reaction.rate, reaction.new)


def scaled(flow: Flow, scales: Mapping[sp.Symbol, sp.Expr]) -> list[Flow]:
    """Turn a flow of amounts into the units of its states: two flows, if those differ."""
    ends = [scales.get(x, sp.S.One) for x in (flow.source, flow.target) if x is not None]
    if ends[0] == ends[-1]:
        return [replace(flow, rate=ends[0] * flow.rate)]
    return [
        Flow(flow.source, None, ends[0] * flow.rate),
        Flow(None, flow.target, ends[1] * flow.rate, flow.new),
    ]

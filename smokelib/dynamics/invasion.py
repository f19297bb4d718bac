"""At an equilibrium where some states are empty, find those that can invade."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from smokelib.dynamics.probe import Probe, growth_rate
from smokelib.dynamics.reproduction import drains
from smokelib.dynamics.stability import largest
from smokelib.models.model import Model


@dataclass(frozen=True)
class Invasion:
    """Absent `states` that renew one another, and how they fare when a few are introduced.

    Each generation is `number` times the last, and they grow exponentially at `growth_rate`.
    Either is `None` where it is not finite.
    """

    states: tuple[str, ...]
    number: float | None
    growth_rate: float | None
    invades: bool


def invasions(model: Model, state: Mapping[str, float]) -> list[Invasion]:
    """Return an invasion for each group of absent states that can recruit at an equilibrium."""
    absent = np.flatnonzero([not state[x.name] for x in model.states])
    if not len(absent):
        return []
    probe = Probe(model, state)
    links = abs(probe.effects[absent]) @ (probe.slopes[:, absent] != 0)
    count, labels = connected_components(links, connection="strong")
    groups = sorted((absent[labels == label] for label in range(count)), key=min)
    found = (_invasion(probe, group) for group in groups)
    return [invasion for invasion in found if invasion]


def _invasion(probe: Probe, group: Any) -> Invasion | None:
    flows, members = probe.model.flows, [probe.model.states[i] for i in group]
    names = tuple(x.name for x in members)
    involved = probe.effects[group].any(axis=0)
    effects, slopes = probe.effects[group], np.where(involved[:, None], probe.slopes[:, group], 0)
    enters = np.array([f.target in members and f.source not in members for f in flows])
    if np.isinf(slopes).any():  # then recruiting outruns every loss, unless a loss is as steep
        only_gains = not np.isinf(slopes[~enters]).any() and slopes[enters].min(initial=0) >= 0
        return Invasion(names, None, None, True) if only_gains else None
    is_new = np.array([f.new and f.target in members for f in flows])
    is_recruited = enters & [f.source is not None for f in flows]
    jacobian, rate = effects @ slopes, growth_rate(effects, slopes)
    # A gain from outside, such as shedding, is a birth only if nothing else keeps the group up.
    for births in (is_new | is_recruited, is_new | enters):
        F = (effects * births).clip(min=0) @ slopes
        if F.any() and (F >= 0).all() and drains(F - jacobian):
            number = largest(F @ np.linalg.inv(F - jacobian))
            if rate == 0 or (number > 1) == (rate > 0):
                return Invasion(names, number, rate, rate > 0)
    return Invasion(names, None, rate, True) if rate > 0 else None

"""Place the states of a model that has no [layout] on a grid, for its transfer diagram."""

import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from smokelib.dynamics.conservation import at_risk
from smokelib.models.model import Model

WIDEST = 5  # columns of boxes that fit the page
COLUMN = 1.3  # its width, in rows
MOVES = 600  # that are tried, for each state
Cell = tuple[int, int]


def layout(model: Model) -> dict[str, tuple[float, float]]:
    """Return a place for each state."""
    index = {x: i for i, x in enumerate(model.states)}
    links = {(index[f.source], index[f.target]) for f in model.flows if f.source and f.target}
    ordered = _in_order(model)
    cells: Sequence[Cell] = [ordered[x] for x in model.states]
    arrows = np.array(sorted(links)).reshape(-1, 2)
    if len(cells) > 3 and tangles(np.array(cells), arrows):
        cells = _untangled(cells, arrows)
    return {x.name: (COLUMN * at[0], -at[1]) for x, at in zip(model.states, cells, strict=True)}


def _in_order(model: Model) -> Mapping[sp.Symbol, Cell]:
    """Put each state one column after the first that feeds it, and fold long chains."""
    column: dict[sp.Symbol, int] = {}
    entries = {*at_risk(model), *(flow.target for flow in model.flows if flow.source is None)}
    for first in sorted(model.states, key=lambda x: x not in entries or x in model.infected):
        queue = [] if first in column else [first]
        column.setdefault(first, 0)
        for x in queue:
            for flow in model.flows:
                if flow.source == x and flow.target not in (None, *column):
                    column[flow.target] = column[x] + 1
                    queue.append(flow.target)
    cells: dict[sp.Symbol, Cell] = {}
    for x in sorted(model.states, key=column.__getitem__):
        fold, step = divmod(column[x], WIDEST)
        across, row = WIDEST - 1 - step if fold % 2 else step, fold
        while (across, row) in cells.values():
            row += 1
        cells[x] = (across, row)
    return cells


def tangles(cells: Any, arrows: Any) -> int:
    """Count the arrows that cross, and those that run over or graze a box."""
    start, along = cells[arrows[:, 0]], cells[arrows[:, 1]] - cells[arrows[:, 0]]
    offsets, lengths = cells[None] - start[:, None], (along**2).sum(axis=1)[:, None]
    ahead = (offsets * along[:, None]).sum(axis=2)
    aside = along[:, None, 0] * offsets[..., 1] - along[:, None, 1] * offsets[..., 0]
    grazed = (ahead > 0) & (ahead < lengths) & (aside**2 < 0.15 * lengths)
    parts = aside[:, arrows[:, 0]] * aside[:, arrows[:, 1]] < 0  # one's line parts the other's ends
    return int(grazed.sum() + (parts & parts.T).sum() // 2)


def _untangled(cells: Sequence[Cell], arrows: Any) -> Sequence[Cell]:
    """Anneal, towards short and straight arrows that run to the right and do not tangle."""
    rng, rows, steps = random.Random(0), 2 + len(cells) // 4, MOVES * len(cells)

    def cost(trial: Sequence[Cell]) -> float:
        places = np.array(trial)
        right, down = (places[arrows[:, 1]] - places[arrows[:, 0]]).T
        each = np.hypot(right, down) + 0.6 * (right < 0) + 0.1 * (down != 0)
        return float(each.sum() + 4 * tangles(places, arrows) + 0.02 * places.sum())

    best = now = cost(cells), cells
    for step in range(steps):
        old, new = rng.choice(now[1]), (rng.randrange(WIDEST), rng.randrange(rows))
        trial = [{old: new, new: old}.get(cell, cell) for cell in now[1]]
        heat = 2 * 0.03 ** (step / steps)
        if (price := cost(trial)) < now[0] - heat * math.log(1 - rng.random()):
            now = price, trial
            best = min(best, now, key=lambda option: option[0])
    return best[1]

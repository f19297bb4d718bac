"""Draw a model's flows as boxes and arrows."""

from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from smokelib.models.model import Model
from smokelib.models.notation import tex

HALF_BOX = 0.14  # in grid steps, like all lengths here
STUB = 0.42
_SIDES = {"left": (-1, 0), "up": (0, 1), "down": (0, -1), "right": (1, 0)}


def draw(ax: Axes, model: Model) -> None:
    """Draw the transfer diagram, and size the figure to fit it."""
    place = {
        x: np.array(model.layout.get(x.name, (i, 0)), dtype=float)
        for i, x in enumerate(model.states)
    }
    rates: dict[tuple[Any, Any], sp.Expr] = {}
    for flow in model.flows:
        rates[flow.source, flow.target] = rates.get((flow.source, flow.target), 0) + flow.rate
    new = {(flow.source, flow.target) for flow in model.flows if flow.new}
    taken: dict[sp.Symbol, list[Any]] = {x: [] for x in place}
    extent = list(place.values())

    for (a, b), rate in sorted(rates.items(), key=lambda item: None in item[0]):
        colour, label = "#D55E00" if (a, b) in new else "#444444", f"${tex(sp.factor_terms(rate))}$"
        if a is not None and b is not None:
            start, end = place[a], place[b]
            along = (end - start) / np.linalg.norm(end - start)
            across = np.array([-along[1], along[0]])
            blocked = any(_between(start, end, point) for point in place.values())
            if not blocked and (b, a) not in rates and across @ (0.1, 1) < 0:
                across = -across
            bend = 0.5 if blocked else 0.0
            start, end = (point + 0.05 * across * ((b, a) in rates) for point in (start, end))
            leave = along + 1.5 * blocked * across, -along + 1.5 * blocked * across
            start, end = start + _to_edge(leave[0]), end + _to_edge(leave[1])
            taken[a].append(leave[0])
            taken[b].append(leave[1])
            spot = (start + end) / 2 + (bend + 0.03) * across
            _arrow(ax, start, end, colour, 2 * bend / np.linalg.norm(end - start))
        else:
            state = a if b is None else b
            across = _free_side(taken[state], outward=b is None)
            taken[state].append(across)
            near, spot = place[state] + _to_edge(across), place[state] + STUB * across
            _arrow(ax, *((near, spot) if b is None else (spot, near)), colour, 0)
        _label(ax, spot, across, label, colour)
        extent.append(spot + across * (0.3, 0.14))

    for x, point in place.items():
        fill = "#FBE3C4" if x in model.infected else "white"
        size = 2 * HALF_BOX - 0.06
        ax.add_patch(FancyBboxPatch(point - size / 2, size, size, "round,pad=0.03", fc=fill))
        ax.text(point[0], point[1], f"${tex(x)}$", ha="center", va="center", size=13)
    low, high = np.min(extent, axis=0) - (0.3, 0.05), np.max(extent, axis=0) + (0.3, 0.05)
    low[1], high[1] = min(low[1], -0.2 + min(p[1] for p in place.values())), high[1] + 0.15
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    fig: Any = ax.figure
    fig.set_figheight(min(1.7, fig.get_figwidth() / (high - low)[0]) * (high - low)[1] + 0.1)


def _between(start: Any, end: Any, point: Any) -> bool:
    before, after = np.linalg.norm(point - start), np.linalg.norm(end - point)
    return bool(before * after > 0 and before + after < np.linalg.norm(end - start) + 0.02)


def _to_edge(direction: Any) -> Any:
    return direction / np.abs(direction).max() * (HALF_BOX + 0.01)


def _free_side(taken: list[Any], outward: bool) -> Any:
    """Choose the side of a box that is furthest from its other arrows."""
    order = ("down", "up", "right", "left") if outward else ("left", "up", "down", "right")
    sides = [np.array(_SIDES[name], dtype=float) for name in order]
    return min(sides, key=lambda s: max([0.5, *(s @ d / np.linalg.norm(d) for d in taken)]))


def _arrow(ax: Axes, start: Any, end: Any, colour: str, bend: float) -> None:
    style: Any = {"arrowstyle": "-|>", "mutation_scale": 12, "shrinkA": 0, "shrinkB": 0, "lw": 1.2}
    ax.add_patch(
        FancyArrowPatch(start, end, color=colour, connectionstyle=f"arc3,rad={-bend}", **style)
    )


def _label(ax: Axes, spot: Any, away: Any, text: str, colour: str) -> None:
    x, y = np.round(away + 0.2 * np.sign(away)).astype(int).clip(-1, 1)
    ha, va = ("center", "left", "right")[x], ("center", "bottom", "top")[y]
    ax.text(*(spot + 0.015 * away), text, ha=ha, va=va, color=colour, size=9.5)  # type: ignore

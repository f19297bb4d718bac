"""Draw a model's flows as boxes and arrows."""

from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from smokelib.display.labels import Label, Spot, write
from smokelib.models.model import Model
from smokelib.models.notation import tex

HALF_BOX = 0.14  # in grid steps, like all lengths here
STUB = 0.42
_SIDES = {"left": (-1, 0), "up": (0, 1), "down": (0, -1), "right": (1, 0)}
_SHARES = (0.5, 0.35, 0.65, 0.2, 0.8)  # how far along its arrow a rate may stand
_Places = dict[sp.Symbol, Any]
_Taken = dict[sp.Symbol, list[Any]]  # the directions in which arrows leave each box


class _Curve(NamedTuple):
    """An arrow whose middle is moved off the straight line by the vector `bow`."""

    start: Any
    end: Any
    bow: Any

    def at(self, share: Any) -> Any:
        return self.start + share * (self.end - self.start) + 4 * share * (1 - share) * self.bow


def draw(ax: Axes, model: Model) -> str:
    """Draw the transfer diagram, and size the figure to fit it.

    Return sentences, with LaTeX, that give the rates for which a number had to stand.
    """
    place = {
        x: np.array(model.layout.get(x.name, (i, 0)), dtype=float)
        for i, x in enumerate(model.states)
    }
    rates: dict[tuple[Any, Any], sp.Expr] = {}
    for flow in model.flows:
        rates[flow.source, flow.target] = rates.get((flow.source, flow.target), 0) + flow.rate
    new = {(flow.source, flow.target) for flow in model.flows if flow.new}
    taken: _Taken = {x: [] for x in place}
    labels = []

    for (a, b), rate in sorted(rates.items(), key=lambda item: None in item[0]):
        if a is None or b is None:
            curve, spots = _stub(place, taken, a or b, outward=b is None)
        else:
            curve, spots = _link(place, taken, a, b, two_way=(b, a) in rates)
        colour = "#D55E00" if (a, b) in new else "#444444"
        _draw_arrow(ax, curve, colour)
        line = Path(curve.at(np.linspace(0, 1, 9)[:, None]))
        labels.append(Label(f"${tex(sp.factor_terms(rate))}$", colour, line, spots))

    for x, point in place.items():
        fill = "#FBE3C4" if x in model.infected else "white"
        size = 2 * HALF_BOX - 0.06
        ax.add_patch(FancyBboxPatch(point - size / 2, size, size, "round,pad=0.03", fc=fill))
        ax.text(point[0], point[1], f"${tex(x)}$", ha="center", va="center", size=13)
    inches = _frame(ax, list(place.values()), [label.spots[0] for label in labels])
    boxes = [Bbox([point - HALF_BOX, point + HALF_BOX]) for point in place.values()]
    numbered = enumerate(write(ax, labels, boxes, inches), 1)
    return "".join(f" Rate ({number}) is {rate}." for number, rate in numbered)


def _link(
    place: _Places, taken: _Taken, a: sp.Symbol, b: sp.Symbol, two_way: bool
) -> tuple[_Curve, list[Spot]]:
    """Return an arrow between two states, which bows round any box in its way."""
    start, end = place[a], place[b]
    along = (end - start) / np.linalg.norm(end - start)
    across = np.array([-along[1], along[0]])
    blocked = any(_between(start, end, point) for point in place.values())
    if not (blocked or two_way) and across @ (0.1, 1) < 0:
        across = -across
    start, end = (point + 0.05 * across * two_way for point in (start, end))
    leave = along + 1.5 * blocked * across, -along + 1.5 * blocked * across
    taken[a].append(leave[0])
    taken[b].append(leave[1])
    curve = _Curve(start + _to_edge(leave[0]), end + _to_edge(leave[1]), 0.5 * blocked * across)
    sides = [across] if blocked or two_way else [across, -across]
    return curve, [Spot(curve.at(share) + 0.03 * x, x) for share in _SHARES for x in sides]


def _stub(
    place: _Places, taken: _Taken, state: sp.Symbol, outward: bool
) -> tuple[_Curve, list[Spot]]:
    """Return an arrow between a state and the world outside."""
    side = _free_side(taken[state], outward)
    taken[state].append(side)
    near, far = place[state] + _to_edge(side), place[state] + STUB * side
    for x, point in place.items():  # a neighbour's stub must not come to meet this one
        if x != state and np.allclose(point, far + side * STUB, atol=0.25):
            taken[x].append(-side)
    return _Curve(*((near, far) if outward else (far, near)), np.zeros(2)), [Spot(far, side)]


def _frame(ax: Axes, centres: list[Any], spots: list[Spot]) -> float:
    """Fit the axes and the figure to the boxes and the labels. Return the inches to a grid step."""
    extent = [*centres, *(spot.point + spot.away * (0.3, 0.14) for spot in spots)]
    low, high = np.min(extent, axis=0) - (0.3, 0.05), np.max(extent, axis=0) + (0.3, 0.05)
    low[1], high[1] = min(low[1], -0.2 + min(p[1] for p in centres)), high[1] + 0.15
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    fig: Any = ax.figure
    inches = min(1.7, fig.get_figwidth() / (high - low)[0])
    fig.set_figheight(inches * (high - low)[1] + 0.1)
    return float(inches)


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


def _draw_arrow(ax: Axes, curve: _Curve, colour: str) -> None:
    bend = 2 * np.linalg.norm(curve.bow) / np.linalg.norm(curve.end - curve.start)
    style: Any = {"arrowstyle": "-|>", "mutation_scale": 12, "shrinkA": 0, "shrinkB": 0, "lw": 1.2}
    arc = f"arc3,rad={-bend}"
    ax.add_patch(
        FancyArrowPatch(curve.start, curve.end, color=colour, connectionstyle=arc, **style)
    )

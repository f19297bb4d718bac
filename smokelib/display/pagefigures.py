"""The figures of the page that `--html` writes, for a model with no layout or horizon given."""

from dataclasses import replace
from typing import Any

import sympy as sp
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from smokelib.display.diagram import draw
from smokelib.display.figures import COLOURS, figure, trajectories
from smokelib.dynamics.branches import Diagram
from smokelib.dynamics.simulation import simulate
from smokelib.models.model import Model
from smokelib.models.notation import tex

WIDEST = 5  # columns of boxes that fit the page


def flow_diagram(model: Model) -> Figure:
    """Draw the flows."""
    fig, ax = figure()
    draw(ax, model if model.layout else replace(model, layout=_layout(model)))
    return fig


def _layout(model: Model) -> dict[str, tuple[float, float]]:
    """Put each state one column after the first that feeds it, and fold long chains."""
    column: dict[sp.Symbol, int] = {}
    born = [flow.target for flow in model.flows if flow.source is None]
    for first in sorted(model.states, key=lambda x: x not in born or x in model.infected):
        queue = [] if first in column else [first]
        column.setdefault(first, 0)
        for x in queue:
            for flow in model.flows:
                if flow.source == x and flow.target not in (None, *column):
                    column[flow.target] = column[x] + 1
                    queue.append(flow.target)
    places: dict[str, tuple[float, float]] = {}
    for x in sorted(model.states, key=column.__getitem__):
        fold, step = divmod(column[x], WIDEST)
        across, row = WIDEST - 1 - step if fold % 2 else step, fold
        while (1.3 * across, -row) in places.values():
            row += 1
        places[x.name] = (1.3 * across, -row)
    return places


def run(model: Model, t_end: float) -> Figure:
    """Draw the states against time."""
    fig, ax = figure()
    trajectories(ax, simulate(model, t_end))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + len(model.states) // 12)
    return fig


def bifurcation(found: Diagram) -> Figure:
    """Draw the infected total at each equilibrium against a parameter."""
    fig, ax = figure()
    styles: Any = {True: ("stable", COLOURS[0], "-"), False: ("unstable", COLOURS[2], "--")}
    for branch in found.branches:
        _, colour, dashes = styles[branch.stable]
        values, infected = zip(*((p.value, p.infected) for p in branch.points), strict=True)
        ax.plot(values, infected, color=colour, linestyle=dashes)
    marks = [
        ax.axvline(found.critical, color="0.5", linestyle=":", linewidth=1, label="$R_0 = 1$"),
        ax.axvline(found.value, color=COLOURS[3], linewidth=1, label="the file's value"),
    ]
    lines = [Line2D([], [], label=x, color=c, linestyle=d) for x, c, d in styles.values()]
    ax.legend(handles=lines + marks, loc="center left", bbox_to_anchor=(1, 0.5))
    ax.set(xlabel=f"${tex(sp.Symbol(found.parameter))}$", ylabel="Infected, at equilibrium")
    return fig

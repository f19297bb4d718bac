"""The figures of the page that `--html` writes, for a model with no layout or horizon given."""

import re
from dataclasses import replace
from itertools import chain, count
from typing import Any

import sympy as sp
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from smokelib.display.diagram import draw
from smokelib.display.figures import COLOURS, figure, trajectories
from smokelib.display.layout import layout
from smokelib.dynamics.branches import Diagram
from smokelib.dynamics.simulation import simulate
from smokelib.models.model import Model
from smokelib.models.notation import tex


def short_names(model: Model) -> dict[sp.Symbol, sp.Symbol]:
    """Give each state whose name is a word, too long for its box, its first free letters."""
    taken, found = {x.name for x in (*model.states, *model.values, *model.definitions)}, {}
    for x in (x for x in model.states if re.match("[A-Za-z]{4}", tex(x))):
        numbered = (f"{x.name[0]}{i}" for i in count(1))
        name = next(y for y in chain([x.name[0], x.name[:2]], numbered) if y not in taken)
        taken.add(name)
        found[x] = sp.Symbol(name)
    return found


def flow_diagram(model: Model) -> tuple[Figure, str]:
    """Draw the flows, with `short_names`. Also return the key to any numbered rates."""
    fig, ax = figure()
    names: dict[Any, Any] = {None: None} | {x: x for x in model.states} | short_names(model)
    places = model.layout or layout(model)
    flows = (
        replace(f, source=names[f.source], target=names[f.target], rate=f.rate.xreplace(names))
        for f in model.flows
    )
    shown = replace(
        model,
        states=tuple(names[x] for x in model.states),
        infected=tuple(names[x] for x in model.infected),
        flows=tuple(flows),
        layout={names[x].name: places[x.name] for x in model.states if x.name in places},
    )
    return fig, draw(ax, shown)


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

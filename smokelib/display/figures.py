"""One style for every figure: labelled axes, colour-blind safe, and on white."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from smokelib.display.diagram import draw
from smokelib.display.prose import publish, say
from smokelib.dynamics.simulation import Run
from smokelib.models.model import Model
from smokelib.models.notation import tex

COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
DASHES = ("-", "--", "-", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), "--")
WIDTH = 7.2  # inches: the book's text column
DPI = 200  # two pixels to each of the page's, for dense screens
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed height spares Matplotlib a layout pass
    "axes.formatter.useoffset": False,
    "figure.facecolor": "white",
    "font.size": 9.5,
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.7,
}


def figure(rows: int = 1, columns: int = 1, *, height: float = 0, **options: Any) -> Any:
    """Return `(figure, axes)` in the book's style. `options` go to Matplotlib's `subplots`."""
    mpl.rcParams.update(_STYLE)
    fig = Figure(figsize=(WIDTH, height or 0.8 + 2.2 * rows), dpi=DPI, layout="constrained")
    return fig, fig.subplots(rows, columns, **options)


def trajectories(
    ax: Axes, run: Run, states: Sequence[Any] = (), *, legend: bool = True, **line: Any
) -> None:
    """Draw states against time. Each state keeps its colour and dashes in every figure."""
    for i, x in enumerate(run.model.states):
        if not states or x.name in map(str, states):
            style: Any = {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i % len(DASHES)]}
            style["label"] = f"${tex(x)}$" if legend else None
            ax.plot(run.t, run[x], **(style | line))
    across, up = (text.replace("$", r"\$") for text in axis_labels(run.model))
    ax.set(xlabel=across, ylabel=up)
    if legend:
        ax.legend(ncols=2 if len(ax.lines) > 3 else 1)


def axis_labels(model: Model) -> tuple[str, str]:
    """Return the labels for time and for the states, with the model's units."""
    people = model.units.get("population", "people")
    return f"Time ({model.units.get('time', 'model units')})", people[:1].upper() + people[1:]


def png(fig: Figure) -> bytes:
    """Render a figure. A panel with no label on an axis is refused."""
    for ax in fig.axes:
        if ax.axison and ax.get_label() != "<colorbar>":
            across = ax.get_shared_x_axes().get_siblings(ax)
            up = ax.get_shared_y_axes().get_siblings(ax)
            if not (any(a.get_xlabel() for a in across) and any(a.get_ylabel() for a in up)):
                raise ValueError("label both axes of every panel, with units.")
    buffer = io.BytesIO()
    FigureCanvasAgg(fig).print_png(buffer, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def show(fig: Figure, *, caption: str, alt: str) -> None:
    """Show a figure with a Markdown `caption`, and `alt` text for those who cannot see it."""
    image = base64.b64encode(png(fig)).decode()
    publish({"image/png": image}, {"image/png": {"alt": alt, "width": int(100 * WIDTH)}})
    say(caption)


def diagram(model: Model, *, caption: str = "**Transfer diagram.**") -> None:
    """Show the transfer diagram. A model file's `[layout]` places the states on a grid."""
    fig, ax = figure()
    numbered = draw(ax, model)
    moves = [f"{f.source} to {f.target}" for f in model.flows if None not in (f.source, f.target)]
    key = "Shaded boxes are the infected states, and orange arrows are new cases." + numbered
    show(fig, caption=f"{caption} {key}", alt=f"Transfer diagram with flows {', '.join(moves)}.")

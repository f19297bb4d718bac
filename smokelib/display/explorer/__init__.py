"""Let a reader move a model's values in the page, with a still figure to fall back on."""

from html import escape
from typing import Any

from smokelib.display.explorer.presets import Presets, Thresholds, chosen, gather
from smokelib.display.figures import figure, show, trajectories
from smokelib.display.prose import publish, say, table
from smokelib.dynamics.reproduction import r0
from smokelib.dynamics.simulation import simulate
from smokelib.dynamics.steady import equilibria
from smokelib.models.model import Model
from smokelib.models.notation import tex


def explore(
    model: Model,
    *,
    t_end: float,
    presets: Presets | None = None,
    thresholds: Thresholds | None = None,
    opening: str | None = None,
    **values: Any,
) -> None:
    """Show R₀, the equilibria and a run at other values. `initial_S=5` sets a state.

    In a browser the reader gets sliders. Print, and a page without JavaScript, get a table and a
    still figure. Both start from the preset named by `opening` (or else from `model`), changed by
    `values` and `t_end`.

    Each of the file's `[sets]` is a preset, so pass the model as loaded. `presets` maps a name to
    a dictionary that adds a preset or amends a set, or to `None` to leave a set out. The menu
    lists these first. Every key is optional, but a preset that is not a set needs `model`:

    - `title`, `note`: plain text for the menu, and a sentence on what to see (`R_0` is R₀).
    - `model`: the model at the preset's values, perhaps under another `reading`.
    - `t_end`, `thresholds`: in place of the common ones.
    - `show`: a list of the states to draw at first. `log`: true for a logarithmic axis.
    - `sliders`: a list of the values to put first, such as `["beta", "initial_S"]`.

    `thresholds` maps a label, such as `"R_1"` or `"Printed R_0"`, to an expression in the
    parameters, shown beside the derived R₀. One that needs a name which a preset reads as a
    function of the states is left out there. With no `thresholds`, the page shows the invasion
    number at each equilibrium where only some infected states are occupied.

    Prose links to a setting with `<a href="#explore=figure-4">`, or with changed values, as in
    `<a href="huo2013.ipynb#explore=figure-4&beta1=0.2&initial_S=1&t_end=50">`.
    """
    offered = gather(model, t_end, presets, thresholds)
    model = (model if opening is None else chosen(offered, opening).model).varied(**values)
    _still(model, t_end)
    anchors = "".join(f'<span id="explore={escape(slug)}"></span>' for slug in offered)
    publish({"text/html": anchors})


def _still(model: Model, t_end: float) -> None:
    say(f"At these values $R_0 = {tex(r0(model))}$, and the equilibria are:")
    table(
        [
            *(f"${tex(x)}$" for x in model.states),
            r"Largest $\operatorname{Re}\lambda$",
            "Stability",
        ],
        [
            [*e.state.values(), e.eigenvalues[0].real if e.eigenvalues else "", e.verdict]
            for e in equilibria(model)
        ],
        digits=4,
    )
    fig, ax = figure()
    trajectories(ax, simulate(model, t_end))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))  # the curves could be anywhere
    names = ", ".join(x.name for x in model.states)
    show(fig, caption="**The run at these values.**", alt=f"{names} against time.")

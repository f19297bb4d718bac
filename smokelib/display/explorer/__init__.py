"""Let a reader move a model's values in the page, with a still figure to fall back on."""

from dataclasses import replace
from html import escape
from typing import Any

from smokelib.display.explorer.defaults import horizon, with_start
from smokelib.display.explorer.markup import markup
from smokelib.display.explorer.presets import Preset, Presets, Thresholds, chosen, gather, matching
from smokelib.display.explorer.still import still
from smokelib.display.prose import publish
from smokelib.models.model import Model

OWN = "The model’s own values"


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
    if opening is None:
        opening = matching(offered, model.varied(**values)) or matching(offered, model)
        changed = model.varied(**values)
    else:
        changed = chosen(offered, opening).model.varied(**values)
    if opening is None:
        opening, offered = _with_own(offered, Preset(OWN, model, t_end, thresholds=thresholds))
    html = markup(offered, opening, changed, t_end)
    # The script hides what lies between this mark and itself.
    anchors = "".join(f'<span id="explore={escape(slug)}"></span>' for slug in offered)
    publish({"text/html": f'<div class="explorer-still">{anchors}</div>'})
    still(replace(offered[opening], model=changed, t_end=t_end))
    publish({"text/html": html})


def fragment(model: Model, t_end: float | None = None) -> str:
    """Return an explorer as HTML that needs no other file, with the file's sets as presets.

    It shows nothing in print or without JavaScript, so put a still figure before it. All that
    follows `<div class="explorer-still"></div>`, up to the explorer, is hidden once that starts.
    A model that the browser cannot run, such as one with events, raises `ModelError`.
    """
    model, note = with_start(model)
    t_end = horizon(model) if t_end is None else t_end
    offered = gather(model, t_end, {slug: {"note": note} for slug in model.sets}, None)
    opening = matching(offered, model)
    if opening is None:
        opening, offered = _with_own(offered, Preset(OWN, model, t_end, note))
    return markup(offered, opening, model, t_end)


def _with_own(offered: dict[str, Preset], own: Preset) -> tuple[str, dict[str, Preset]]:
    """Put the model's own values at the top of the menu, under a name that is free."""
    slug = "model"
    while slug in offered:
        slug += "-own"
    return slug, {slug: own, **offered}

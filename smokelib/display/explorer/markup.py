"""Write an explorer as HTML, with its data, script and style inline."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

from smokelib.display.explorer import controls
from smokelib.display.explorer.equations import Code, anonymous, system
from smokelib.display.explorer.presets import Preset, formulas
from smokelib.display.figures import axis_labels
from smokelib.dynamics.simulation import position
from smokelib.errors import ModelError
from smokelib.models.model import Model

# In one scope, and each may use those before it.
SCRIPTS = "matrices solver equilibria reproduction text setting sliders chart readings page"


def markup(presets: Mapping[str, Preset], opening: str, model: Model, t_end: float) -> str:
    """Return an explorer that opens on a preset, changed to the values of `model` and `t_end`."""
    if model.events:
        raise ModelError(f"{model.name!r} has events, which the explorer cannot follow.")
    code = Code()
    own = controls.values(presets[opening].model, presets[opening].t_end)
    changes = {key: x for key, x in controls.values(model, t_end).items() if x != own[key]}
    data = {
        "name": model.name,
        "states": [
            {
                "name": x.name,
                "label": controls.label(x.name),
                "description": model.descriptions.get(x.name, ""),
            }
            for x in model.states
        ],
        "axes": dict(zip(["time", "population"], axis_labels(model), strict=True)),
        "opening": "#" + urlencode([("explore", opening), *changes.items()]),
        **_presets(presets, code),
    }
    # Without "<", no text from a file can end the script.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c")
    script = "\n".join(_source(f"{name}.js") for name in SCRIPTS.split())
    start = f"mount(document.currentScript.parentElement, {text}, {code});"
    return (
        '<div class="explorer tex2jax_ignore mathjax_ignore">'
        f"<style>{_source('explorer.css')}</style>"
        f'<script>(() => {{\n"use strict";\n{script}\n{start}\n}})();</script></div>'
    )


@cache
def _source(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def _presets(presets: Mapping[str, Preset], code: Code) -> dict[str, Any]:
    """Describe the presets, and once each the systems of equations that they use."""
    everyone = [controls.values(preset.model, preset.t_end) for preset in presets.values()]
    numbers: dict[Any, int] = {}
    systems: list[dict[str, Any]] = []
    described = []
    for slug, preset in presets.items():
        model = preset.model
        tables = (model.definitions, model.free, model.bounds)
        form = (model.flows, model.infected, (*model.values,), *((*x.items(),) for x in tables))
        if form not in numbers:
            numbers[form] = len(systems)
            systems.append(system(model, code) | {"controls": controls.controls(model)})
        described.append(
            {
                "slug": slug,
                "title": preset.title,
                "note": preset.note,
                "system": numbers[form],
                "ranges": controls.ranges(preset, everyone),
                "leading": controls.leading(preset, everyone),
                "show": sorted({position(model, x) for x in preset.show or model.states}),
                "log": bool(preset.log),
                "thresholds": _thresholds(preset, code),
            }
        )
    return {"systems": systems, "presets": described}


def _thresholds(preset: Preset, code: Code) -> dict[str, Any] | None:
    if preset.thresholds is None:
        return None
    shown, names = formulas(preset), anonymous(preset.model)
    return {"labels": [*shown], "values": code.add([x.xreplace(names) for x in shown.values()])}

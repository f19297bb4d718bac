"""The sliders: their names, their ranges, and which come first."""

import re
from collections.abc import Sequence
from math import inf, isfinite
from typing import Any

from sympy.printing.pretty.pretty_symbology import greek_unicode

from smokelib.display.explorer.presets import Preset
from smokelib.errors import ModelError, suggest
from smokelib.models.model import Model, initial_values

LEADING = 5  # sliders in view at first, beside the one for time
REACH = 100  # a logarithmic slider goes this many times below and above its value


def label(name: str) -> str:
    """Write `beta1` as β_1. The page sets what follows an underscore low."""
    first, *rest = re.sub(r"^([^\W\d_]+)(\d+)$", r"\1_\2", name).split("_")
    return "_".join(greek_unicode.get(part, part) for part in [first, *rest])


def controls(model: Model) -> list[dict[str, Any]]:
    """Describe the parameters, then the initial values, then the length of the run."""
    taken = {p.name for p in model.values}

    def control(kind: str, key: str, text: str, name: str = "") -> dict[str, Any]:
        while kind != "parameter" and key in taken:  # a parameter may be named t_end
            key += "."
        low, high = (x if isfinite(x) else None for x in model.bounds.get(name, (0, inf)))
        return {
            "kind": kind,
            "key": key,
            "label": text,
            "description": model.descriptions.get(name, ""),
            "unit": model.units.get("time" if kind == "time" else name, ""),
            "low": low,
            "high": high,
        }

    return [
        *(control("parameter", p.name, label(p.name), p.name) for p in model.values),
        *(control("initial", f"initial_{x}", f"{label(x.name)}(0)", x.name) for x in model.states),
        control("time", "t_end", "Length of the run"),
    ]


def values(model: Model, t_end: float) -> dict[str, float]:
    """Return the value of each control, by its key."""
    numbers = [*model.values.values(), *initial_values(model), t_end]
    return {x["key"]: float(value) for x, value in zip(controls(model), numbers, strict=True)}


def ranges(preset: Preset, others: Sequence[dict[str, float]]) -> list[dict[str, Any]]:
    """Give each control its value and its slider's ends. A 0 takes its scale from the `others`."""
    own = values(preset.model, preset.t_end)
    population = max(abs(float(x)) for x in preset.model.initial.values()) or 1
    result = []
    for control in controls(preset.model):
        key = control["key"]
        usual = population / REACH if control["kind"] == "initial" else 0
        scale = abs(own[key]) or usual or max(abs(other.get(key, 0)) for other in others)
        low = -inf if control["low"] is None else control["low"]
        high = inf if control["high"] is None else control["high"]
        result.append({"value": own[key], **_ends(own[key], scale, low, high)})
    return result


def _ends(value: float, scale: float, low: float, high: float) -> dict[str, Any]:
    """A value that fills much of its bounds moves evenly, as does one that may be negative."""
    if high - low <= 10 * scale or (not scale and isfinite(high - low)):
        return {"from": low, "to": high, "log": False}
    scale = scale or 1
    if low < 0:
        reach = 2 * scale
        return {"from": max(low, value - reach), "to": min(high, value + reach), "log": False}
    top = high if high <= 10 * REACH * scale else min(REACH * scale, 1e308)
    return {"from": max(low, scale / REACH), "to": top, "log": True}


def leading(preset: Preset, others: Sequence[dict[str, float]]) -> list[int]:
    """Return the places of the sliders in view.

    Unless the preset names them, parameters that differ among the `others` or make new cases lead.
    """
    model = preset.model
    keys = list(values(model, preset.t_end))
    if preset.sliders:
        places = [_place(str(name), keys) for name in preset.sliders]
    else:
        new = {x for flow in model.flows if flow.new for x in model.expand(flow.rate).free_symbols}
        interest = [len({x.get(p.name) for x in others}) + 2 * (p in new) for p in model.values]
        places = sorted(sorted(range(len(interest)), key=lambda i: -interest[i])[:LEADING])
    return list(dict.fromkeys([*places, len(keys) - 1]))


def _place(name: str, keys: list[str]) -> int:
    for spelling in (name, name.removesuffix("_")):
        if spelling in keys:
            return keys.index(spelling)
    raise ModelError(f"there is no slider {name!r}. {suggest(name, keys)}")

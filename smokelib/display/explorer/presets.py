"""The settings that an explorer offers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from smokelib.dynamics.simulation import position, time_grid
from smokelib.errors import ModelError, suggest
from smokelib.models.expressions import parse
from smokelib.models.model import Model

Presets = Mapping[str, Mapping[str, Any] | None]
Thresholds = Mapping[str, Any]


@dataclass(frozen=True)
class Preset:
    """A model at some values, and how to look at it. `explore` describes the fields."""

    title: str
    model: Model
    t_end: float
    note: str = ""
    show: Sequence[Any] = ()
    log: bool = False
    sliders: Sequence[Any] = ()
    thresholds: Thresholds | None = None

    def __post_init__(self) -> None:
        time_grid(self.t_end)
        for state in self.show:
            position(self.model, state)


def gather(
    model: Model, t_end: float, given: Presets | None, thresholds: Thresholds | None
) -> dict[str, Preset]:
    """Return the `given` presets in their order, then the model file's other sets."""
    entries = dict(given or {})
    entries |= {slug: {} for slug in model.sets if slug not in entries}
    keys = [field.name for field in fields(Preset)]
    presets = {}
    for slug, entry in entries.items():
        if entry is None:
            continue
        if slug not in model.sets and not re.fullmatch(r"[\w.-]+", slug):
            raise ModelError(f"name the preset {slug!r} with letters, digits and hyphens.")
        for key in entry:
            if key not in keys:
                raise ModelError(f"the preset {slug!r} has no key {key!r}. {suggest(key, keys)}")
        title = slug in model.sets and model.sets[slug].at or slug
        defaults = {"title": title, "t_end": t_end, "thresholds": thresholds}
        if "model" not in entry:
            defaults["model"] = model.using(slug)
        options: dict[str, Any] = {**defaults, **entry}
        presets[slug] = Preset(**options)
        if presets[slug].model.states != model.states:
            raise ModelError(f"the preset {slug!r} has other states than {model.name!r}.")
    return presets


def chosen(presets: Mapping[str, Preset], slug: str) -> Preset:
    """Return a preset by its name."""
    if slug not in presets:
        raise ModelError(f"there is no preset {slug!r}. {suggest(slug, presets)}")
    return presets[slug]


def matching(presets: Mapping[str, Preset], model: Model) -> str | None:
    """Return the name of the first preset that is this model at these values."""
    return next((slug for slug, preset in presets.items() if preset.model == model), None)


def formulas(preset: Preset) -> dict[str, sp.Expr]:
    """Return those of a preset's thresholds that its parameters alone decide."""
    model, shown = preset.model, {}
    names = {x.name: x for x in [*model.values, *model.definitions]}
    for label, given in (preset.thresholds or {}).items():
        expr = parse(given, names) if isinstance(given, str) else sp.sympify(given, strict=True)
        for name in sorted({x.name for x in expr.free_symbols} - names.keys()):
            hint = suggest(name, names)
            raise ModelError(f"the threshold {label!r} has {name}, which is no parameter. {hint}")
        expr = model.expand(expr.xreplace({x: names[x.name] for x in expr.free_symbols}))
        if expr.free_symbols <= model.values.keys():
            shown[label] = expr
    return shown

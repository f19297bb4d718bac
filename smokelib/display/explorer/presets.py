"""The settings that an explorer offers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from smokelib.dynamics.simulation import position, time_grid
from smokelib.errors import ModelError, suggest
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
    return presets


def chosen(presets: Mapping[str, Preset], slug: str) -> Preset:
    """Return a preset by its name."""
    if slug not in presets:
        raise ModelError(f"there is no preset {slug!r}. {suggest(slug, presets)}")
    return presets[slug]

"""The API page: every public name, with its docstring."""

import inspect
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from typing import Any

from smokelib.models.model import Model

_CONSTANTS = {
    "plots.COLOURS": "The book's colours, which are safe for colour-blind readers.",
    "plots.DASHES": "The line styles that go with them.",
}


@cache
def markdown() -> str:
    """Return the public names as definition lists, one for each layer."""
    # These two lie above every layer: the page only reads their lists of names.
    smokelib, plots = import_module("smokelib"), import_module("smokelib.plots")
    public = {name: getattr(smokelib, name) for name in smokelib.__all__}
    public |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    layers: dict[str, list[str]] = {}
    for name, item in public.items():
        layer = "display" if name in _CONSTANTS else item.__module__.split(".")[1]
        layers.setdefault(layer, []).extend(_entries(name, item))
    return "\n\n".join(x for layer, own in layers.items() for x in [f"## {layer.title()}", *own])


def _entries(name: str, item: Any) -> Iterator[str]:
    text = _CONSTANTS.get(name) or inspect.getdoc(item) or ""
    text = text.replace("$LaTeX$", "LaTeX between dollar signs").replace("\n", "\n  ")
    yield f"`{name}{_arguments(item)}`\n: {text}"
    for key, member in inspect.getmembers(item) if inspect.isclass(item) else []:
        method = inspect.isfunction(member) or isinstance(member, property | cached_property)
        if method and not key.startswith("_"):
            yield from _entries(f"{name}.{key}", member)


def _arguments(item: Any) -> str:
    # A model comes from `load`, and an error from the library: neither is for a user to construct.
    made_by_us = inspect.isclass(item) and issubclass(item, Model | Exception)
    if made_by_us or not callable(item):
        return ""
    given = inspect.signature(item).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in given if p.name != "self"])
    )

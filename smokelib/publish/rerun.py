"""Rerun one notebook with other values, into a copy."""

import ast
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat

from smokelib.dynamics.reproduction import r0
from smokelib.errors import SmokelibError, suggest
from smokelib.models.expressions import normalise, parse
from smokelib.models.modelfile import load
from smokelib.publish import SOURCE
from smokelib.publish.execute import execute


def defaults(notebook: Path) -> dict[str, float]:
    """Return the values in a notebook's `parameters` cell."""
    cells = nbformat.read(notebook, 4).cells
    code = "\n".join(cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    lines: list[Any] = ast.parse(code).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def rerun(paper: str, settings: Sequence[Sequence[str]], out: Path) -> Path:
    """Check the values, run the notebook with them, and return the path of the copy."""
    notebooks = {path.stem: path for path in sorted((SOURCE / "notebooks").glob("*.ipynb"))}
    if paper not in notebooks:
        raise SmokelibError(f"there is no notebook {paper!r}. {suggest(paper, notebooks)}")
    known = defaults(notebooks[paper])
    values = dict(_setting(name, text, known) for name, text in settings)
    if values:
        _require_possible(paper, known | values)
    copy = out / "rerun" / f"{paper}.ipynb"
    copy.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=copy.parent) as work:  # a failed run keeps the last good copy
        execute(notebooks[paper], Path(work) / copy.name, values)
        return (Path(work) / copy.name).replace(copy)


def _setting(name: str, text: str, known: dict[str, float]) -> tuple[str, float]:
    name = normalise(name)
    name = f"{name}_" if f"{name}_" in known else name  # `lambda` is a word of Python's
    if name not in known:
        raise SmokelibError(f"there is no parameter {name!r}. {suggest(name, known)}")
    try:
        return name, float(parse(text, {}))
    except SmokelibError:
        example = f"Give one such as {known[name]}."
        raise SmokelibError(f"{name} = {text!r} is not a finite number. {example}") from None


def _require_possible(paper: str, values: dict[str, float]) -> None:
    if not 0 < values.pop("t_end") < float("inf"):
        raise SmokelibError("t_end is impossible: it must be greater than 0.")
    model = load(paper).varied(**values)  # raises, naming the value
    # The notebooks take R₀ with a total such as N held at its initial size.
    totals = {x.name: model.expand(x).xreplace(model.initial) for x in model.definitions}
    r0(model.reading(**totals))  # raises, naming the cause

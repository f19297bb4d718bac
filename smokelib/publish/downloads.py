"""The files that readers download: the ledger, the notebooks and the models."""

import csv
import io
import json
import shutil
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import nbformat

from smokelib.claims import ledger
from smokelib.models.modelfile import PAPER_FILES, PAPERS, load
from smokelib.models.sbml import to_sbml
from smokelib.publish import obligations

COLUMNS = (
    "id paper location statement printed derived method verdict correction consequence slips "
    "rule formal finding effect"
)
_REQUIRE = """\
import importlib.util
import pathlib

if not importlib.util.find_spec("smokelib"):
    raise ModuleNotFoundError(
        "This notebook needs smokelib. Run this line in a new cell, then restart the kernel:\\n"
        "%pip install {package}"
    )
"""
_WRITE = """\
if not pathlib.Path({name!r}).exists():
    pathlib.Path({name!r}).write_text({text}, "utf-8")
"""


def write(
    folder: Path,
    claims: Sequence[ledger.Claim],
    results: Sequence[ledger.Result],
    notebooks: Mapping[Path, nbformat.NotebookNode],
    repository: str | None,
) -> None:
    """Fill the site's download folder."""
    folder.mkdir()
    (folder / "claims.json").write_bytes(ledger.to_json(claims, results).encode())
    (folder / "claims.csv").write_bytes(to_csv(claims))
    chapters = [x for path, x in notebooks.items() if path.parent.name == "notebooks"]
    obligations.write(folder / "obligations.zip", chapters)
    for path, notebook in notebooks.items():
        copy = standalone(notebook, path.parent, repository)
        copy.metadata.papermill.update(input_path=path.name, output_path=path.name)
        nbformat.write(copy, folder / path.name)
        for model_file in path.parent.glob("*.toml"):
            shutil.copyfile(model_file, folder / model_file.name)
    for paper in PAPERS:
        shutil.copyfile(PAPER_FILES / f"{paper}.toml", folder / f"{paper}.toml")
        model = load(paper)
        for name in model.sets:
            (folder / f"{paper}-{name}.xml").write_bytes(to_sbml(model.using(name)).encode())


def standalone(
    notebook: nbformat.NotebookNode, folder: Path, repository: str | None
) -> nbformat.NotebookNode:
    """Return a copy that runs in an empty folder, or else says what to install.

    Its first code cell writes those files of `folder` that the code names.
    """
    copy = deepcopy(notebook)
    cells = [cell for cell in copy.cells if cell.cell_type == "code"]
    code = "\n".join(cell.source for cell in cells)
    package = f"git+{repository}" if repository else "PATH/TO/A/CLONE/OF/THE/BOOK"
    parts = [_REQUIRE.format(package=package)]
    for path in sorted([*folder.glob("*.toml"), *folder.glob("*.xml")]):
        if path.name in code:
            parts.append(_WRITE.format(name=path.name, text=_quoted(path.read_text("utf-8"))))
    for cell in cells:
        # A cell magic must come first in its cell, and papermill reads the parameters.
        if not cell.source.startswith("%%") and "parameters" not in cell.metadata.get("tags", []):
            cell.source = "\n".join([*parts, cell.source])
            break
    return copy


def _quoted(text: str) -> str:
    """Return text as a Python literal, line by line where that is possible."""
    return f"r'''{text}'''" if text.endswith("\n") and "'''" not in text else repr(text)


def to_csv(claims: Sequence[ledger.Claim]) -> bytes:
    """Return the ledger as CSV, with the byte-order mark that tells a spreadsheet it is UTF-8."""
    text = io.StringIO()
    rows = [[_cell(getattr(claim, name)) for name in COLUMNS.split()] for claim in claims]
    csv.writer(text).writerows([COLUMNS.split(), *rows])
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> str:
    text = value if isinstance(value, str) else "" if value is None else json.dumps(value)
    # A spreadsheet would run such a cell as a formula.
    return "'" + text if text.lstrip().startswith(tuple("=+-−@")) else text

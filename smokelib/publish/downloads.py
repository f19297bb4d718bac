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


def write(
    folder: Path,
    claims: Sequence[ledger.Claim],
    results: Sequence[ledger.Result],
    notebooks: Mapping[Path, nbformat.NotebookNode],
) -> None:
    """Fill the site's download folder."""
    folder.mkdir()
    (folder / "claims.json").write_bytes(ledger.to_json(claims, results).encode())
    (folder / "claims.csv").write_bytes(to_csv(claims))
    chapters = [x for path, x in notebooks.items() if path.parent.name == "notebooks"]
    obligations.write(folder / "obligations.zip", chapters)
    for path, notebook in notebooks.items():
        copy = deepcopy(notebook)
        copy.metadata.papermill.update(input_path=path.name, output_path=path.name)
        nbformat.write(copy, folder / path.name)
        for model_file in path.parent.glob("*.toml"):
            shutil.copyfile(model_file, folder / model_file.name)
    for paper in PAPERS:
        shutil.copyfile(PAPER_FILES / f"{paper}.toml", folder / f"{paper}.toml")
        model = load(paper)
        for name in model.sets:
            (folder / f"{paper}-{name}.xml").write_bytes(to_sbml(model.using(name)).encode())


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

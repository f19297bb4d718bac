"""Turn an executed notebook into a page of the book."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from smokelib.claims.ledger import MIME_TYPE, Claim
from smokelib.models.modelfile import PAPERS
from smokelib.publish.findings import tally


def outputs(notebook: NotebookNode) -> Iterator[NotebookNode]:
    """Yield all that a notebook displays."""
    return (x for cell in notebook.cells for x in cell.get("outputs", []) if "data" in x)


def as_page(
    name: str, notebook: NotebookNode, claims: Sequence[Claim], repository: str | None
) -> NotebookNode:
    """Add the tally and the links under the first cell, and prepare the outputs for MyST."""
    page = deepcopy(notebook)
    del page.metadata["papermill"]
    for output in outputs(page):
        output.data.pop(MIME_TYPE, None)
        if "text/markdown" in output.data:
            output.data["text/markdown"] = _relinked(output.data["text/markdown"])
    for cell in page.cells:
        if cell.cell_type == "markdown":
            cell.source = _relinked(cell.source)
    first, *rest = page.cells
    page.cells = [first, new_markdown_cell(_heading(name, page, claims, repository))]
    page.cells += [part for cell in rest for part in _one_figure_each(cell)]
    return page


def _relinked(markdown: str) -> str:
    """Point links to another chapter's claims at its page. MyST leaves HTML links alone."""
    return re.sub(r'(href="\w+)\.ipynb#', r"\1.html#", markdown)


def _heading(name: str, page: NotebookNode, claims: Sequence[Claim], repository: str | None) -> str:
    links = [f'<a href="../downloads/{name}.ipynb" download>Download the executed notebook</a>']
    for file in re.findall(r'load\("(\w+\.toml)"', "".join(cell.source for cell in page.cells)):
        links.append(f'It needs <a href="../downloads/{file}" download>{file}</a> beside it')
    summary = colab = ""
    if name in PAPERS:
        summary = tally(name, claims)
        links.append(f'<a href="../book/errata-{name}.html">Errata sheet</a>')
        links.append('<a href="../book/downloads.html">Model file and SBML</a>')
    if repository and "//github.com/" in repository:
        colab = f"<br>On Colab, first run <code>%pip install git+{repository}</code>"
    return (
        f'<div class="chapter-head">{summary}<p class="links">{" · ".join(links)}{colab}</p></div>'
    )


def _one_figure_each(cell: NotebookNode) -> list[NotebookNode]:
    """MyST reads alt text from the cell, so each further figure moves to a cell of its own."""
    parts, shown = [cell], cell.get("outputs", [])
    if shown:
        cell.outputs = []
    for output in shown:
        if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
            if "mystnb" in parts[-1].metadata:
                # MyST drops a cell with no source, outputs and all.
                parts.append(new_code_cell("# continued", metadata={"tags": ["remove-input"]}))
            parts[-1].metadata["mystnb"] = {"image": {"alt": alt}}
        parts[-1].outputs.append(output)
    return parts

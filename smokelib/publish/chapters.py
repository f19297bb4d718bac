"""Turn an executed notebook into a page of the book."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from smokelib.claims import obligations
from smokelib.claims.ledger import MIME_TYPE, RESULT_MIME_TYPE, Claim, Result
from smokelib.display import boxes
from smokelib.models.modelfile import PAPERS
from smokelib.publish.findings import about, tally

_FENCE_OR_HEADING = re.compile(r"^(`{3,}|:{3,}).*?^\1|^(#{2,} )", re.MULTILINE | re.DOTALL)


def outputs(notebook: NotebookNode) -> Iterator[NotebookNode]:
    """Yield all that a notebook displays."""
    return (x for cell in notebook.cells for x in cell.get("outputs", []) if "data" in x)


def claims_in(notebook: NotebookNode) -> list[Claim]:
    """Return the claims that an executed notebook shows."""
    return [Claim(**x.data[MIME_TYPE]) for x in outputs(notebook) if MIME_TYPE in x.data]


def results_in(notebook: NotebookNode) -> list[Result]:
    """Return the results of our own that an executed notebook shows."""
    shown = (output.data for output in outputs(notebook))
    return [Result(**data[RESULT_MIME_TYPE]) for data in shown if RESULT_MIME_TYPE in data]


def as_page(name: str, notebook: NotebookNode, claims: Sequence[Claim]) -> NotebookNode:
    """Add the tally and the links under the first cell, and prepare the outputs for MyST."""
    page = deepcopy(notebook)
    del page.metadata["papermill"]
    first, *rest = page.cells
    page.cells = [first, new_markdown_cell(_heading(name, claims))]
    for section in _sections(rest):
        if name in PAPERS:
            _gather_routine(section, name)
        _gather_code(section)
        page.cells += [part for cell in section for part in _one_figure_each(cell)]
    for output in outputs(page):
        output.data.pop(MIME_TYPE, None)
        output.data.pop(RESULT_MIME_TYPE, None)
        output.data.pop(obligations.MIME_TYPE, None)
        if "text/markdown" in output.data:
            output.data["text/markdown"] = _relinked(output.data["text/markdown"])
    for cell in page.cells:
        if cell.cell_type == "markdown":
            cell.source = _relinked(cell.source)
    return page


def _sections(cells: Sequence[NotebookNode]) -> Iterator[list[NotebookNode]]:
    """Group the cells, starting afresh at each that holds a heading."""
    section: list[NotebookNode] = []
    for cell in cells:
        marks = _FENCE_OR_HEADING.finditer(cell.source)
        if cell.cell_type == "markdown" and any(mark[2] for mark in marks):
            yield section
            section = []
        section.append(cell)
    yield section


def _gather_routine(section: Sequence[NotebookNode], paper: str) -> None:
    """Fold a section's routine confirmations into one line, where the last of them stood."""

    def routine(output: NotebookNode) -> bool:
        record = output.get("data", {}).get(MIME_TYPE)
        return bool(record) and boxes.is_routine(Claim(**record), about(paper))

    found = [(cell, x) for cell in section for x in cell.get("outputs", []) if routine(x)]
    if found:
        claims = [Claim(**output.data[MIME_TYPE]) for _, output in found]
        found[-1][1].data["text/html"] = boxes.fold(claims, "of this section")
        for cell, output in found[:-1]:
            cell.outputs.remove(output)


def _gather_code(section: Sequence[NotebookNode]) -> None:
    """Put all the folded code of a section behind one bar, at the last cell that had one."""
    folded = [cell for cell in section if "hide-input" in cell.metadata.get("tags", [])]
    if len(folded) > 1:
        *earlier, last = folded
        last.source = "\n\n\n".join(cell.source for cell in folded)
        last.metadata.setdefault("mystnb", {})["code_prompt_show"] = "Show this section’s code"
        for cell in earlier:
            cell.metadata.tags.remove("hide-input")
            cell.metadata.tags.append("remove-input" if cell.outputs else "remove-cell")


def _relinked(markdown: str) -> str:
    """Point links to another chapter's claims at its page. MyST leaves HTML links alone."""
    return re.sub(r'(href="\w+)\.ipynb#', r"\1.html#", markdown)


def _heading(name: str, claims: Sequence[Claim]) -> str:
    links = [f'<a href="../downloads/{name}.ipynb" download>Download the executed notebook</a>']
    summary = ""
    if name in PAPERS:
        summary = tally(name, claims)
        links.append(f'<a href="../book/errata-{name}.html">Errata sheet</a>')
        links.append('<a href="../book/downloads.html">Model file and SBML</a>')
    return f'<div class="chapter-head">{summary}<p class="links">{" · ".join(links)}</p></div>'


def _one_figure_each(cell: NotebookNode) -> list[NotebookNode]:
    """MyST reads alt text from the cell, so each further figure moves to a cell of its own."""
    parts, shown = [cell], cell.get("outputs", [])
    if shown:
        cell.outputs = []
    for output in shown:
        if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
            if "image" in parts[-1].metadata.get("mystnb", {}):
                # MyST drops a cell with no source, outputs and all.
                parts.append(new_code_cell("# continued", metadata={"tags": ["remove-input"]}))
            parts[-1].metadata.setdefault("mystnb", {})["image"] = {"alt": alt}
        parts[-1].outputs.append(output)
    return parts

"""Build the book in a scratch folder, and put it in place only when all went well."""

import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import yaml

from smokelib.claims import ledger
from smokelib.claims.ledger import Claim, Result
from smokelib.errors import SmokelibError
from smokelib.models.modelfile import PAPERS
from smokelib.publish import INSTALLED, SOURCE, chapters, downloads, pages, printing, reference
from smokelib.publish.execute import execute_all
from smokelib.publish.typesetter import Typesetter

_REPOSITORY = re.compile(r"https://(github\.com|gitlab\.com)/[\w.-]+/[\w.-]+")


def build(
    out: Path,
    *,
    update: bool = False,
    repository: str | None = None,
    pdf: bool = False,
    source: Path = SOURCE,
    typesetter: Typesetter | None = None,
) -> Path:
    """Run the notebooks, check the ledger, and return the folder of the new site."""
    site = out / "html"
    if repository is not None:
        repository = repository.rstrip("/").removesuffix(".git")
        if not _REPOSITORY.fullmatch(repository):
            raise SmokelibError(
                "give the repository as https://github.com/OWNER/NAME, or GitLab's."
            )
    if site.exists() and any(site.iterdir()) and not (site / "downloads/claims.json").exists():
        raise SmokelibError(f"{site} holds other files than this book. Choose another --out.")
    if any(out.resolve().is_relative_to(source / name) for name in ("book", "notebooks")):
        raise SmokelibError(f"{out} lies among the book's sources. Choose another --out.")
    if update and INSTALLED:
        raise SmokelibError("--update-ledger needs a clone, and this copy is installed.")
    if pdf:
        printing.require_browser()
    recorded = source / "book/claims.json"
    committed = None if update else (ledger.read(recorded), ledger.read_results(recorded))

    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".building-", dir=out.resolve()) as scratch:
        work = stage(source, Path(scratch) / "book")
        paths = [work / f"{page}.ipynb" for page in contents(work)]
        with ThreadPoolExecutor(1) as pool:
            pool.submit(reference.markdown)  # it imports the whole library, so start it early
            notebooks = execute_all([path for path in paths if path.exists()])
        claims, results = gather(notebooks)
        if committed:
            _require_unchanged(committed, claims, results)
        print(f"Checked {len(claims)} claims. Building the pages.", file=sys.stderr)
        fresh = render(work, notebooks, claims, results, repository, typesetter)
        if pdf:
            print("Printing the PDF.", file=sys.stderr)
            printing.to_pdf(fresh, contents(work), work / "book.pdf")
            (work / "book.pdf").replace(out / "book.pdf")
        if update:
            recorded.write_bytes(ledger.to_json(claims, results).encode())
        if site.exists():
            site.rename(work / "previous")
        fresh.rename(site)
    return site


def render(
    work: Path,
    notebooks: Mapping[Path, nbformat.NotebookNode],
    claims: Sequence[Claim],
    results: Sequence[Result],
    repository: str | None,
    typesetter: Typesetter | None = None,
) -> Path:
    """Make the site from staged sources and executed notebooks, and return its folder."""
    pages.write(work / "book", claims, results, notebooks, repository)
    for path, notebook in notebooks.items():
        nbformat.write(chapters.as_page(path.stem, notebook, claims), path)
    if repository:
        _add_launch_buttons(work / "_config.yml", repository)
    aside = work.with_name("downloads")  # or Sphinx would take its notebooks for sources
    with ThreadPoolExecutor(1) as pool:
        written = pool.submit(downloads.write, aside, claims, results, notebooks, repository)
        site = sphinx(work, typesetter)
        written.result()
    aside.rename(site / "downloads")
    return site


def stage(source: Path, work: Path) -> Path:
    """Copy the book's sources, so that a build never writes among them."""
    for name in ("book", "notebooks"):
        shutil.copytree(source / name, work / name, ignore=shutil.ignore_patterns(".*"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copyfile(source / name, work / name)
    return work


def contents(source: Path) -> list[str]:
    """Return the pages of `_toc.yml` in reading order."""
    return re.findall(r"(?:root|file): *(\S+)", (source / "_toc.yml").read_text("utf-8"))


def sphinx(work: Path, typesetter: Typesetter | None = None) -> Path:
    """Run Jupyter Book, or one that is waiting already, and return the folder of its HTML."""
    with typesetter or Typesetter() as ready:
        return ready.html(work)


def gather(notebooks: Mapping[Path, nbformat.NotebookNode]) -> tuple[list[Claim], list[Result]]:
    """Return the papers' claims and our own results. The manual's examples are neither."""
    own = {path.stem: x for path, x in notebooks.items() if path.parent.name == "notebooks"}
    claims = [claim for paper in PAPERS for claim in chapters.claims_in(own[paper])]
    results = [(name, result) for name, x in own.items() for result in chapters.results_in(x)]
    faults = ledger.faults(claims, [result for _, result in results]) + [
        f'{result.id}: it is shown in {name}.ipynb, so record it with Audit("{name}")'
        for name, result in results
        if result.chapter != name
    ]
    if faults:
        raise SmokelibError("the notebooks' records do not fit together:\n  " + "\n  ".join(faults))
    return claims, [result for _, result in results]


def _require_unchanged(
    committed: tuple[list[Claim], list[Result]], claims: list[Claim], results: list[Result]
) -> None:
    changes = ledger.differences(committed[0], claims) + ledger.differences(committed[1], results)
    if changes:
        raise SmokelibError(
            "the notebooks disagree with book/claims.json:\n  "
            + "\n  ".join(changes)
            + "\nIf that is intended, run `smokelib build --update-ledger`."
        )


def _add_launch_buttons(path: Path, repository: str) -> None:
    config = yaml.safe_load(path.read_text("utf-8"))
    config["repository"] = {"url": repository, "branch": "main"}
    config["html"]["use_repository_button"] = True
    config["launch_buttons"] = {
        "notebook_interface": "jupyterlab",
        "binderhub_url": "https://mybinder.org",
        "colab_url": "",  # Colab would open the notebook with neither smokelib nor its files
    }
    path.write_text(yaml.safe_dump(config), "utf-8")

"""Build the book in a scratch folder, and put it in place only when all went well."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import yaml

from smokelib.claims import ledger
from smokelib.claims.ledger import Claim
from smokelib.errors import SmokelibError
from smokelib.models.modelfile import PAPERS
from smokelib.publish import INSTALLED, SOURCE, chapters, downloads, pages, printing
from smokelib.publish.execute import execute_all

_REPOSITORY = re.compile(r"https://(github\.com|gitlab\.com)/[\w.-]+/[\w.-]+")


def build(
    out: Path,
    *,
    update: bool = False,
    repository: str | None = None,
    pdf: bool = False,
    source: Path = SOURCE,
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
    committed = [] if update else ledger.read(source / "book/claims.json")

    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".building-", dir=out.resolve()) as scratch:
        work = stage(source, Path(scratch) / "book")
        paths = [work / f"{page}.ipynb" for page in contents(work)]
        notebooks = execute_all([path for path in paths if path.exists()])
        claims = _gather({path.stem: notebook for path, notebook in notebooks.items()})
        if not update and (changes := ledger.differences(committed, claims)):
            raise SmokelibError(
                "the notebooks disagree with book/claims.json:\n  "
                + "\n  ".join(changes)
                + "\nIf that is intended, run `smokelib build --update-ledger`."
            )
        print(f"Checked {len(claims)} claims. Building the pages.", file=sys.stderr)
        pages.write(work / "book", claims, notebooks, repository)
        for path, notebook in notebooks.items():
            nbformat.write(chapters.as_page(path.stem, notebook, claims, repository), path)
        if repository:
            _add_launch_buttons(work / "_config.yml", repository)
        fresh = sphinx(work)
        downloads.write(fresh / "downloads", claims, notebooks)
        if pdf:
            print("Printing the PDF.", file=sys.stderr)
            printing.to_pdf(fresh, contents(work), work / "book.pdf")
            (work / "book.pdf").replace(out / "book.pdf")
        if update:
            (source / "book/claims.json").write_bytes(ledger.to_json(claims).encode())
        if site.exists():
            site.rename(work / "previous")
        fresh.rename(site)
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


def sphinx(work: Path) -> Path:
    """Run Jupyter Book with warnings as errors, and return the folder of its HTML."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    command += ["build", "-q", "-W", "-n", "--keep-going", str(work)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=work)
    if done.returncode:
        report = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).partition("Traceback")[0] or done.stderr
        raise SmokelibError(f"Jupyter Book failed:\n{report.replace(str(work), '.').strip()}")
    return work / "_build/html"


def _gather(notebooks: Mapping[str, nbformat.NotebookNode]) -> list[Claim]:
    outputs = [output for paper in PAPERS for output in chapters.outputs(notebooks[paper])]
    claims = [Claim(**x.data[ledger.MIME_TYPE]) for x in outputs if ledger.MIME_TYPE in x.data]
    if twice := [id for id, count in Counter(claim.id for claim in claims).items() if count > 1]:
        raise SmokelibError(f"two claims share the id {', '.join(twice)}.")
    return claims


def _add_launch_buttons(path: Path, repository: str) -> None:
    config = yaml.safe_load(path.read_text("utf-8"))
    config["repository"] = {"url": repository, "branch": "main"}
    config["html"]["use_repository_button"] = True
    config["launch_buttons"] = {
        "notebook_interface": "jupyterlab",
        "binderhub_url": "https://mybinder.org",
        "colab_url": "https://colab.research.google.com" * ("//github.com/" in repository),
    }
    path.write_text(yaml.safe_dump(config), "utf-8")

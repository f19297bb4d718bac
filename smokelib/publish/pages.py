"""Write the generated pages, and the fragments that the prose pages include."""

import json
import platform
import subprocess
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import distribution, version
from pathlib import Path

from nbformat import NotebookNode

from smokelib.claims.ledger import Claim, Result
from smokelib.display.boxes import GRADES
from smokelib.display.prose import literal, markdown_table
from smokelib.models.modelfile import PAPERS, load
from smokelib.publish import INSTALLED, SOURCE, findings, reference

_PACKAGES = "smokelib sympy numpy scipy matplotlib papermill ipykernel jupyter-book python-libsbml"


def write(
    book: Path,
    claims: Sequence[Claim],
    results: Sequence[Result],
    notebooks: Mapping[Path, NotebookNode],
    repository: str | None,
) -> None:
    """Write everything that is made from the ledger, the models or this run."""
    commit = _commit()
    edition = f"version {version('smokelib')}" + (f", commit {commit}" if commit else "")
    fragments = {
        "totals": findings.totals(claims),
        "main-results": _main_results(claims),
        "by-rule": findings.by_rule(claims),
        "models": _models(),
        "build": _provenance(commit, notebooks),
        "cite-book": _bibtex("smoking-epidemic", edition, repository),
        "cite-claim": _bibtex(
            "smoking-epidemic-huo5", f"Claim huo2013/theorem-5, {edition}", repository
        ),
        "cite-result": _cite_result(results, edition, repository),
        "api": reference.markdown(),
    }
    (book / "generated").mkdir()
    for name, text in fragments.items():
        (book / f"generated/{name}.md").write_text(text + "\n", "utf-8")
    for name, text in {
        "claims": findings.claims_table(claims, results),
        "results": findings.results_table(results),
        "score-key": findings.key(claims),
        **{f"score-{paper}": findings.score(paper, claims) for paper in PAPERS},
    }.items():
        (book / f"generated/{name}.html").write_text(text, "utf-8")
    for paper in PAPERS:
        (book / f"errata-{paper}.md").write_text(findings.errata(paper, claims, edition), "utf-8")


def _commit() -> str | None:
    if INSTALLED:  # pip records the commit when it installs from git
        origin = json.loads(distribution("smokelib").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id", "")[:12] or None
    git = ["git", f"--git-dir={SOURCE / '.git'}", "describe", "--always", "--dirty", "--abbrev=12"]
    try:
        return subprocess.check_output(
            git, cwd=SOURCE, text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def _provenance(commit: str | None, notebooks: Mapping[Path, NotebookNode]) -> str:
    origin = f"from commit `{commit}`" if commit else "from a copy that records no commit"
    times = [
        [f"`{path.name}`", f"{x.metadata.papermill.duration:.1f}"] for path, x in notebooks.items()
    ]
    return (
        f"Built on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC {origin}, with Python "
        f"{platform.python_version()} on {platform.system()} ({platform.machine()}).\n\n"
        + markdown_table(["Notebook", "Run time (s)"], times)
        + "\n\n"
        + markdown_table(["Package", "Version"], [[x, version(x)] for x in _PACKAGES.split()])
    )


def _main_results(claims: Sequence[Claim]) -> str:
    marks = {claim.id: GRADES[claim.grade][1] for claim in claims}
    rows = [
        [
            findings.about(paper)["label"],
            ", ".join(
                f"{findings.link(f'{paper}/{id}', id)}&nbsp;{marks[f'{paper}/{id}']}"
                for id in findings.about(paper)["main_results"]
            ),
        ]
        for paper in PAPERS
    ]
    used = dict.fromkeys(claim.grade for claim in claims)
    key = ", ".join(f"{mark}&nbsp;{word}" for x, (word, mark, _) in GRADES.items() if x in used)
    return markdown_table(["Paper", "Main results"], rows) + f"\n\nThe marks are {key}."


def _models() -> str:
    sections = []
    for paper in PAPERS:
        model = load(paper)
        rows = [
            [
                f'<a href="../downloads/{paper}-{name}.xml" download>{name}</a>',
                literal(chosen.at),
                literal(", ".join(chosen.inferred)) or "none",
            ]
            for name, chosen in model.sets.items()
        ]
        sections.append(
            f"### {model.paper['label']}\n\n{literal(model.name)}: "
            f'<a href="../downloads/{paper}.toml" download>model file</a>, '
            f'<a href="../downloads/{paper}.ipynb" download>executed notebook</a>.\n\n'
            + markdown_table(["SBML", "Parameter set", "Values that we inferred"], rows)
        )
    return "\n\n".join(sections)


def _bibtex(key: str, note: str, repository: str | None) -> str:
    fields = {
        "author": "{The smokelib developers}",
        "title": "Smoking as an epidemic: a replication of five models",
        "year": "2026",
        "note": note[0].upper() + note[1:],
        "url": repository,
    }
    lines = "".join(f"  {name:6} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"```bibtex\n@misc{{{key},\n{lines}}}\n```"


def _cite_result(results: Sequence[Result], edition: str, repository: str | None) -> str:
    if not results:
        return "This edition records none."
    id, status = results[0].id, results[0].status
    note = f"Result {id} ({status}), {edition}".replace("_", r"\_")
    return _bibtex("smoking-epidemic-result", note, repository)

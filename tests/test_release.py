"""What was written against the first release still works. It is read from the git history."""

import json
import subprocess

import pytest

import smokelib as sl
from smokelib.claims import ledger
from smokelib.models.modelfile import PAPERS
from smokelib.publish import SOURCE
from smokelib.publish.chapters import claims_in
from smokelib.publish.execute import execute

RELEASE = "6113974"


def git(*words):
    done = subprocess.run(["git", *words], cwd=SOURCE, capture_output=True)
    if done.returncode:
        pytest.skip("this copy has no git history")
    return done.stdout


def released(name, folder):
    (path := folder / name.rpartition("/")[2]).write_bytes(git("show", f"{RELEASE}:{name}"))
    return path


def test_the_released_ledger_opens_and_every_id_is_still_a_claim(tmp_path, claims):
    old = ledger.read(released("book/claims.json", tmp_path))
    assert len(old) == 295
    assert {claim.id for claim in old} <= {claim.id for claim in claims}


@pytest.mark.parametrize("paper", PAPERS)
def test_a_released_model_file_gives_the_same_model(tmp_path, paper):
    old, new = sl.load(released(f"smokelib/papers/{paper}.toml", tmp_path)), sl.load(paper)
    for name in old.sets:
        assert (old.using(name).rhs, old.using(name).values) == (
            new.using(name).rhs,
            new.using(name).values,
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(f"notebooks/{x}" for x in (*PAPERS, "comparison", "oscillation", "education")),
        *("book/primer", "book/sixth-paper"),
    ],
)
def test_a_released_notebook_runs_and_reaches_its_verdicts(tmp_path, name):
    for model_file in ("book/primer.toml", "book/relapse.toml"):
        released(model_file, tmp_path)
    notebook = execute(released(f"{name}.ipynb", tmp_path), tmp_path / "executed.ipynb")
    old = json.loads(released("book/claims.json", tmp_path).read_bytes())["claims"]
    assert {x.id: x.verdict for x in claims_in(notebook) if x.paper in PAPERS} == {
        row["id"]: row["verdict"] for row in old if name.endswith(row["paper"])
    }

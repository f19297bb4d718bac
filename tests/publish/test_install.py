"""A stranger's install: pip, a clean environment, another folder, and the whole book."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from smokelib.claims import ledger
from smokelib.publish import SOURCE
from smokelib.publish.site import contents

REPOSITORY = "https://github.com/OWNER/NAME"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted work is tested too."""
    folder = tmp_path_factory.mktemp("clone") / "book"
    skipped = shutil.ignore_patterns(".*", "_build", "__pycache__", "dist")
    shutil.copytree(SOURCE, folder, ignore=skipped)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *step)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_builds_the_whole_book(route, clone, tmp_path, claims, hostile_jupyter):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    pip = [tmp_path / "env/bin/python", "-m", "pip"]
    package = f"git+{clone.as_uri()}"
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, clone)
        (package,) = tmp_path.glob("*.whl")
    run(*pip, "install", "--constraint", SOURCE / "requirements.lock", package)

    flags = ["--repository", REPOSITORY] if route == "wheel" else []
    run(tmp_path / "env/bin/smokelib", "build", *flags, cwd=tmp_path, env=hostile_jupyter)

    site = tmp_path / "_build/html"
    assert all((site / f"{page}.html").exists() for page in contents(SOURCE))
    assert len(ledger.read(site / "downloads/claims.json")) == len(claims)
    if route == "wheel":
        chapter = (site / "notebooks/habte.html").read_text("utf-8")
        assert (
            "mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/notebooks/habte.ipynb" in chapter
        )
        assert f"%pip install git+{REPOSITORY}" in (site / "downloads/habte.ipynb").read_text(
            "utf-8"
        )
    else:
        commit = run("git", "-C", clone, "rev-parse", "HEAD")[:12]
        assert commit in (site / "book/build.html").read_text("utf-8")
    shutil.rmtree(tmp_path / "env")


def test_python_flint_changes_no_result(tmp_path):
    """SymPy takes its integers from python-flint wherever that is installed."""
    run(sys.executable, "-m", "pip", "install", "--target", tmp_path, "python-flint==0.9.0")
    env = {**os.environ, "PYTHONPATH": str(tmp_path)}
    ground = "from sympy.external.gmpy import GROUND_TYPES; print(GROUND_TYPES)"
    assert run(sys.executable, "-c", ground, env=env).strip() == "flint"

    command = "from smokelib.cli import main; main(['analyse', 'book/primer.toml', '--json'])"
    facts = json.loads(run(sys.executable, "-c", command, env=env, cwd=SOURCE))
    # R₀ = β/(γ + μ) = 2.5, and at the endemic state P = 1/R₀ and S = μ(R₀ − 1)/β.
    assert (facts["r0"], facts["method"]) == (pytest.approx(2.5), "exact")
    assert facts["equilibria"][1]["state"] == pytest.approx({"P": 0.4, "S": 0.15, "Q": 0.45})

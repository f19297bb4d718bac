import subprocess
import sys

import nbformat
import pytest

import smokelib as sl
from smokelib.claims import ledger
from smokelib.cli import main
from smokelib.models.modelfile import PAPERS
from smokelib.publish import SOURCE, rerun
from smokelib.publish.chapters import claims_in, outputs


def sources():
    files = [*SOURCE.glob("notebooks/*.ipynb"), *SOURCE.glob("smokelib/papers/*")]
    return {path: path.read_bytes() for path in [*files, SOURCE / "book/claims.json"]}


@pytest.mark.slow
def test_other_values_reach_the_last_section_and_no_claim(tmp_path, claims, hostile_jupyter):
    before = sources()
    command = [sys.executable, "-m", "smokelib", "run", "xiao2018", "--out", str(tmp_path)]
    values = {"beta": "0.5", "lambda": "0.1", "q": "1", "gamma": "0", "mu": "1/40"}
    command += [word for name, value in values.items() for word in ("-p", name, value)]
    subprocess.run(command, check=True, env=hostile_jupyter)
    shown = [x.data for x in outputs(nbformat.read(tmp_path / "rerun/xiao2018.ipynb", 4))]
    # With no education and no quitting, R₀ = β/(μ + λ).
    assert any("At these values $R_0 = 4$" in data.get("text/markdown", "") for data in shown)
    checked = claims_in(nbformat.read(tmp_path / "rerun/xiao2018.ipynb", 4))
    assert ledger.differences([c for c in claims if c.paper == "xiao2018"], checked) == []
    assert sources() == before


@pytest.mark.slow
def test_braces_in_a_path_are_no_template(tmp_path, monkeypatch):
    source = tmp_path / "{gamma} {"
    (source / "notebooks").mkdir(parents=True)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("6 * 7")])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, source / "notebooks/small.ipynb")
    monkeypatch.setattr(rerun, "SOURCE", source)
    monkeypatch.chdir(tmp_path)
    assert main(["run", "small", "--out", "o{x}"]) == 0
    (shown,) = outputs(nbformat.read(tmp_path / "o{x}/rerun/small.ipynb", 4))
    assert shown.data["text/plain"] == "42"


@pytest.mark.parametrize("paper", PAPERS)
def test_the_parameters_cell_offers_every_value_of_the_model(paper):
    offered = rerun.defaults(SOURCE / f"notebooks/{paper}.ipynb")
    model = sl.load(paper)
    wanted = {"t_end", *map(str, model.values), *(f"initial_{x}" for x in model.states)}
    assert wanted <= {name.removesuffix("_") for name in offered}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("huo", "Choose from: comparison"),
        ("huo2013 -p beta 1", "Choose from: b, beta1"),
        ("huo2013 -p gamma -1e-3", "at least 0"),
        ("huo2013 -p gamma nan", "not a finite number"),
        ("huo2013 -p gamma 0,5", "not a finite number"),
        ("huo2013 -p initial_S -1", "at least 0"),
        ("huo2013 -p t_end 0", "greater than 0"),
        ("habte -p xi 1.5", "from 0 to 1"),
        ("habte -p mu 0", "smokelib: "),
        ("comparison -p mu 1", "no parameter"),
    ],
)
def test_a_wrong_request_is_refused_before_the_kernel_starts(words, message, monkeypatch, capsys):
    monkeypatch.setattr(rerun, "execute", lambda *_: pytest.fail("the kernel started"))
    assert main(["run", *words.split()]) == 1
    assert message in capsys.readouterr().err

import json
import re
from pathlib import Path

import pytest

import smokelib as sl
from smokelib.cli import main
from smokelib.display.report import as_json, as_report
from smokelib.dynamics import analyse
from smokelib.dynamics.reproduction import Generations
from smokelib.models.expressions import parse
from smokelib.publish import SOURCE

MODELS = Path(__file__).parents[1] / "files"


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "m.toml").write_text(text, "utf-8")
        return str(tmp_path / "m.toml")

    return file


def text(name):
    return (MODELS / f"{name}.toml").read_text("utf-8")


def facts(path):
    return json.loads(as_json(analyse.analyse(sl.load(path))))


def printed(path):
    return as_report(analyse.analyse(sl.load(path)))


def test_the_json_of_the_example(capsys):
    assert main(["analyse", str(MODELS / "relapse.toml"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    # R0 = β(α + μ)/(μ(α + γ + μ)), and P = N/R0 at the endemic state.
    assert found["r0"] == pytest.approx(5.625)
    assert found["sensitivity"] == pytest.approx(
        {"beta": 1, "gamma": -10 / 16, "alpha": 5 / 6 - 5 / 16, "mu": 1 / 6 - 1 - 1 / 16}
    )
    assert found["conserved"] == {"P + Q + S": 1000}
    assert [(e["state"]["P"], e["stable"], e["isolated"]) for e in found["equilibria"]] == [
        (1000, False, False),
        (pytest.approx(1000 / 5.625), True, False),
    ]


def test_the_manual_shows_the_real_report_and_every_field(file):
    page = (SOURCE / "book/model-file.md").read_text("utf-8")
    example = file(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    page = (SOURCE / "book/analyse.md").read_text("utf-8")
    assert f"```text\n{printed(example)}\n```" in page
    found = facts(example)
    assert [key for key in [*found, *found["equilibria"][0]] if f"`{key}`" not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tuberculosis", "dengue", "two_strains", "two_sexes"])
def test_the_printed_formula_reads_back_as_r0(name):
    path = MODELS / f"{name}.toml"
    found, values = facts(path), {p.name: x for p, x in sl.load(path).values.items()}
    assert float(parse(found["r0_formula"], values)) == pytest.approx(found["r0"], rel=1e-10)


@pytest.mark.slow
def test_a_search_says_that_it_may_miss_some_and_nothing_of_smoking():
    report = printed(str(MODELS / "cholera.toml"))
    assert "by numerical search: there may be others" in report
    assert "smok" not in report.lower()


@pytest.mark.slow
def test_no_closed_form_gives_numbers_and_says_so():
    report = printed(str(MODELS / "three_groups.toml"))
    assert re.search(r"R0 = 2\.\d+\n   No short closed form", report)


@pytest.mark.parametrize("name", ["seir", "relapse", "closed_outbreak"])
def test_initial_values_are_not_needed(file, name):
    without = re.sub(r"\[initial\][^\[]*", "", text(name))
    assert not sl.load(file(without)).initial
    assert facts(file(without)) == facts(MODELS / f"{name}.toml")


def test_a_model_of_infected_fractions_alone(file):
    found = facts(
        file("""states = ["x"]
        infected = ["x"]
        flows = [{to = "x", rate = "4*x*(1 - x)", new = true}, {from = "x", rate = "x"}]""")
    )
    assert found["r0"] == 4
    assert [e["state"] for e in found["equilibria"]] == [{"x": 0}, {"x": 0.75}]


def test_the_free_state_is_listed_when_it_lies_inside_a_family(file):
    found = facts(
        file("""states = ["S", "I"]
        infected = ["I"]
        flows = [{from = "S", to = "I", rate = "S*I", new = true}, {from = "I", rate = "I"}]
        free = {S = 3}""")
    )
    listed = [(e["state"]["S"], e["stable"], e["isolated"]) for e in found["equilibria"]]
    assert listed == [(3, False, False), (0, True, False)]


def test_at_the_threshold_stability_is_undecided(file):
    report = printed(file(text("sir").replace("0.0005", "0.0002")))
    assert "1. undecided" in report


def test_an_empty_free_state_is_pointed_out():
    assert "That state is empty" in printed("zaman2011")


def spin(*_):
    while True:
        sum(range(100))


def test_a_slow_formula_gives_way_to_the_number(monkeypatch):
    monkeypatch.setattr(analyse, "FORMULA_SECONDS", 0)
    monkeypatch.setattr(Generations, "formula", spin)
    found = facts(MODELS / "sir.toml")
    assert (found["r0"], found["r0_formula"]) == (pytest.approx(2.5), None)


def test_slow_equilibria_leave_r0_standing(monkeypatch):
    monkeypatch.setattr(analyse, "EQUILIBRIA_SECONDS", 0)
    monkeypatch.setattr(analyse, "invasions", spin)
    found = facts(MODELS / "sir.toml")
    assert (found["r0"], found["equilibria"]) == (pytest.approx(2.5), [])
    assert found["notes"][0].startswith("No equilibria are given")


def test_an_endless_analysis_is_stopped(monkeypatch):
    monkeypatch.setattr(analyse, "TOTAL_SECONDS", 0)
    monkeypatch.setattr(analyse, "FreeState", spin)
    with pytest.raises(sl.ModelError, match="the analysis passed the limit"):
        facts(MODELS / "sir.toml")


@pytest.mark.parametrize("new", ["bta*S*I", "beta*S*I(t - 1)"])
def test_an_error_is_one_line_and_status_1(file, capsys, new):
    path = file(text("sir").replace("beta*S*I", new))
    assert main(["analyse", path]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith(f"smokelib: {path}: ")


def test_a_published_model_gives_its_published_r0():
    found = facts(MODELS / "sidarthe.toml")
    assert round(found["r0"], 2) == 2.38
    assert not any(e["isolated"] for e in found["equilibria"])


def test_a_weighted_total_is_printed_in_short(file):
    # Of those who fall ill, the share γ/(γ + α) = 0.987654321 recover, and the rest die.
    path = file("""
        states = ["S", "I", "R"]
        infected = ["I"]
        flows = [
          { from = "S", to = "I", rate = "2*S*I", new = true },
          { from = "I", to = "R", rate = "0.987654321*I" },
          { from = "I", rate = "0.012345679*I" },
        ]
        free = { S = 1 }
    """)
    assert facts(path)["conserved"] == {"I + 1.0125*R + S": 1}

"""What Python hands to the explorer. tests/publish runs it in a browser."""

import json
from dataclasses import replace

import pytest
import sympy as sp

import smokelib as sl
from smokelib import plots
from smokelib.display import explorer
from smokelib.display.explorer.controls import label
from smokelib.display.explorer.defaults import horizon, with_start
from smokelib.models.model import Flow


def data_in(html):
    return json.JSONDecoder().raw_decode(html.partition("currentScript.parentElement, ")[2])[0]


@pytest.fixture
def explored(monkeypatch):
    """Call `explore` without drawing the still figure, and return the explorer's data."""
    outputs = []
    monkeypatch.setattr(explorer, "publish", outputs.append)
    monkeypatch.setattr(explorer, "still", lambda preset: None)

    def call(model, **options):
        plots.explore(model, **{"t_end": 100, **options})
        return data_in(outputs[-1]["text/html"])

    return call


@pytest.fixture(scope="module")
def zaman():
    return sl.load("zaman2011")


def test_given_presets_come_before_the_other_sets(explored, zaman):
    presets = {"example-b": {"title": "Slow"}, "mine": {"model": zaman.at(b=0)}, "example-c": None}
    data = explored(zaman, presets=presets)
    slugs = ["example-b", "mine", "table-1", "constant-n", "example-a", "figures-repaired"]
    assert [x["slug"] for x in data["presets"]] == slugs
    assert [x["title"] for x in data["presets"][:3]] == ["Slow", "mine", "Table 1; Figures 1 to 4"]
    assert len(data["systems"]) == 2  # N as the total, and N as a constant


@pytest.mark.parametrize(
    ("options", "address"),
    [
        ({}, "table-1"),
        ({"beta1": 0.84, "initial_S": 78}, "example-a"),
        ({"gamma": 0.5}, "table-1&gamma=0.5"),
        ({"opening": "constant-n", "N": 300, "initial_L": 1}, "constant-n&N=300.0&initial_L=1.0"),
        ({"presets": {"table-1": {"t_end": 5}}}, "table-1&t_end=100.0"),
        ({"presets": {"table-1": None}}, "model"),
    ],
)
def test_the_opening_setting(explored, zaman, options, address):
    assert explored(zaman, **options)["opening"] == f"#explore={address}"


def test_a_threshold_that_needs_the_states_is_left_out(explored, zaman):
    thresholds = {"R": "beta1*N", "R_1": 2 * sp.Symbol("mu", positive=True)}
    labels = {
        x["slug"]: x["thresholds"]["labels"]
        for x in explored(zaman, thresholds=thresholds)["presets"]
    }
    assert (labels["table-1"], labels["constant-n"]) == (["R_1"], ["R", "R_1"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"opening": "table1"}, "Did you mean 'table-1'"),
        ({"presets": {"table-1": {"titel": ""}}}, "Did you mean 'title'"),
        ({"presets": {"new": {}}}, "no parameter set 'new'"),
        ({"presets": {"table-1": {"show": ["X"]}}}, "no state 'X'"),
        ({"presets": {"table-1": {"sliders": ["gama"]}}}, "Did you mean 'gamma'"),
        ({"thresholds": {"R": sp.Symbol("L")}}, "no parameter"),
        ({"t_end": -1}, "positive end time"),
        ({"gamma": -1}, "impossible"),
    ],
)
def test_a_mistake_is_named(explored, zaman, options, message):
    with pytest.raises(sl.ModelError, match=message):
        explored(zaman, **options)


@pytest.mark.parametrize(
    ("value", "bounds", "ends"),
    [
        (0.2, (0, float("inf")), (0.002, 20, True)),
        (0.2, (0, 1), (0, 1, False)),
        (0.002, (0, 1), (0.00002, 1, True)),
        (0, (0, 1), (0, 1, False)),
        (-1, (-2, float("inf")), (-2, 1, False)),
    ],
)
def test_a_slider_suits_its_value_and_bounds(explored, sir, value, bounds, ends):
    model = replace(sir, bounds={"beta": bounds}).at(beta=value)
    slider = explored(model)["presets"][0]["ranges"][[*model.values].index(sp.Symbol("beta"))]
    assert (slider["from"], slider["to"], slider["log"]) == pytest.approx(ends)


def test_labels():
    names = ["beta1", "lambda", "Lambda", "P_N", "mu_beta", "rate"]
    assert [label(name) for name in names] == ["β_1", "λ", "Λ", "P_N", "μ_β", "rate"]


def test_a_file_without_initial_values_gets_some_and_says_so(sir):
    model, note = with_start(replace(sir, initial={}))
    assert all(model.initial[x] > 0 for x in model.states)
    assert "P, S, Q" in note
    assert with_start(sir) == (sir, "")


def test_the_length_of_the_run_follows_the_pace_of_the_model(sir):
    assert horizon(sir) == 10 * horizon(sir.at(beta=2, gamma=0.6, mu=0.2))


def test_events_are_refused(sir):
    with pytest.raises(sl.ModelError, match="events"):
        explorer.fragment(replace(sir, events=("lockdown",)), 10)


@pytest.mark.slow
def test_the_still_figure_gives_the_thresholds_or_says_why_not(sir, capsys):
    plots.explore(sir, t_end=50, thresholds={"Printed R_0": "beta/gamma"}, beta=0.12)
    assert "At these values $R_0 = 1.5$. Printed $R_0$ is $2$." in capsys.readouterr().out
    immigrants = Flow(None, sp.Symbol("S"), sp.Rational(1, 100))
    plots.explore(replace(sir, flows=(*sir.flows, immigrants)), t_end=50)
    assert "no $R_0$ is given" in capsys.readouterr().out

"""Exported SBML is valid, and gives our trajectories in libroadrunner."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import libsbml
import numpy as np
import pytest
import roadrunner
from numpy.testing import assert_allclose

from smokelib import ModelError, load, simulate, to_sbml
from smokelib.models.modelfile import PAPERS

CASES = [(paper, name) for paper in PAPERS for name in [None, *load(paper).sets]]
AWKWARD = """
states = ["time", "Σ", "population"]
infected = ["Σ"]
flows = [
  { to = "time", rate = "lambda + pi*exp + TRUE/(inf + 1)" },
  { from = "time", to = "Σ", rate = "β*time*Σ/exported + beta*flow_1", new = true },
  { from = "Σ", to = "population", rate = "sqrt(Σ)*ln(1 + time)*Σ^pi/3 + 2^(-time)*Σ" },
  { from = "population", rate = "率*population^2 + time_*population" },
]
initial = { time = 5, "Σ" = "1/3", population = 0 }

[definitions]
exported = "flow_1 + time"
flow_1 = "Σ + population"

[parameters]
lambda = 0.7
pi = 0.4
exp = "1/70"
TRUE = 0.30000000000000004
inf = 12345678901234567890
"β" = 2
beta = "exp(-3)"
"率" = 1e-30
time_ = 0.25
"""


def read(text):
    """Validate. Units in a model file are free text, so warnings about units remain."""
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    tolerated = (libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, libsbml.LIBSBML_CAT_MODELING_PRACTICE)
    wrong = [e for e in found if not (e.isWarning() and e.getCategory() in tolerated)]
    assert [e.getMessage() for e in wrong] == []
    return document


def assert_same_trajectories(model, end):
    text = to_sbml(model)
    document = read(text)
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-12
    # Some sets dip to 1e-209 and return, but CVODE cannot leave 0 under so small a tolerance.
    runner.integrator.absolute_tolerance = 1e-300 if all(model.initial.values()) else 1e-100
    runner.integrator.maximum_num_steps = 1_000_000
    ids = {species.getName(): species.getId() for species in document.getModel().species}
    theirs = np.array(runner.simulate(0, end, 501, [ids[x.name] for x in model.states]))
    scale = abs(theirs).max(axis=0) + 1e-12
    assert_allclose(simulate(model, end).values / scale, theirs / scale, rtol=0, atol=1e-6)


@pytest.fixture
def awkward(tmp_path):
    (tmp_path / "awkward.toml").write_text(AWKWARD, encoding="utf-8")
    return load(tmp_path / "awkward.toml")


@pytest.mark.parametrize(("paper", "name"), CASES)
@pytest.mark.slow
def test_every_paper_and_set_agrees_with_libroadrunner(paper, name):
    assert_same_trajectories(load(paper).using(name) if name else load(paper), 200)


def test_no_name_is_special(awkward):
    assert_same_trajectories(awkward, 10)
    document = read(to_sbml(awkward))
    ids = {p.getName(): p.getId() for p in document.getModel().parameters}
    assert (ids["beta"], ids["β"], ids["time_"]) == ("beta", "beta_", "time_")


def test_time_waves_and_caps_are_exported(tmp_path):
    rate = "min(Σ, 1/2)*max(1, 2*cos(t)) + tanh(Σ)*sin(t)^2"
    (tmp_path / "m.toml").write_text(AWKWARD.replace("2^(-time)*Σ", rate), encoding="utf-8")
    runner = roadrunner.RoadRunner(to_sbml(load(tmp_path / "m.toml")))
    runner.model.setTime(0.5)
    x = 1 / 3
    expected = x**0.9 * math.log(6) / 3 + x * 2 * math.cos(0.5) + math.tanh(x) * math.sin(0.5) ** 2
    assert runner["flow_3"] == pytest.approx(expected)


def test_values_survive_to_the_last_bit(awkward):
    runner = roadrunner.RoadRunner(to_sbml(awkward))
    assert runner["exp"] == 1 / 70
    assert runner["TRUE_"] == 0.1 + 0.2
    assert runner["inf_"] == 12345678901234567890.0
    assert runner["beta"] == math.exp(-3)
    assert runner["sigma"] == 1 / 3


@pytest.mark.parametrize(
    "text", ["<script>alert('x')</script>", 'R&D "β" &amp; &lt; &#65; &nbsp;', "]]> <!-- 1 < 2"]
)
def test_names_and_descriptions_stay_text(awkward, text):
    xml = to_sbml(replace(awkward, name=text, descriptions={"pi": text, "exp": "a\0b"}))
    read(xml)
    root = ElementTree.fromstring(xml)
    assert root.find("{*}model").get("name") == text
    assert [p.text for p in root.findall(".//{*}p")] == [text, "a b"]


def test_a_model_without_initial_values_is_refused(awkward):
    with pytest.raises(ModelError, match="no initial value"):
        to_sbml(replace(awkward, initial={}))

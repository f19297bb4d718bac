from dataclasses import replace
from pathlib import Path

import pytest

import smokelib as sl
from smokelib.dynamics.conservation import conserved_totals

MODELS = Path(__file__).parents[1] / "files"


def load(name):
    return sl.load(MODELS / f"{name}.toml")


@pytest.mark.parametrize(("name", "size"), [("relapse", 1000), ("closed_outbreak", 6e7)])
def test_a_closed_population_keeps_its_size(name, size):
    model = load(name)
    assert conserved_totals(model) == [(sum(model.states), int(size))]


@pytest.mark.parametrize("name", ["sir", "cholera", "two_strains"])
def test_an_open_population_keeps_nothing(name):
    assert conserved_totals(load(name)) == []


def test_a_total_needs_a_size():
    with pytest.raises(sl.ModelError, match="I \\+ S never changes.*Give"):
        conserved_totals(replace(load("backward"), free={}))

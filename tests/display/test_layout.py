"""The places of states in a diagram, where the file gives none."""

from itertools import combinations

import pytest
import sympy as sp

import smokelib as sl
from smokelib.display.layout import layout
from smokelib.display.mathtext import mathml
from smokelib.display.pagefigures import short_names


def placed(tmp_path, states, links):
    flows = ", ".join(f'{{ from = "{a}", to = "{b}", rate = "{a}" }}' for a, b in links)
    new = '{ from = "S", to = "I", rate = "S*I", new = true }'
    path = tmp_path / "model.toml"
    path.write_text(f'states = {list(states)}\ninfected = ["I"]\nflows = [{new}, {flows}]')
    return layout(sl.load(path))


def test_a_closed_population_starts_with_those_at_risk(tmp_path):
    places = placed(tmp_path, "IRS", ["IR"])
    assert sorted(places, key=places.get) == ["S", "I", "R"]


@pytest.mark.slow
def test_arrows_neither_cross_nor_run_over_a_box(tmp_path):
    links = ["IQ", "IH", "IR", "QR", "HR", "HC", "CR", "RS"]
    places = placed(tmp_path, "SIQHCR", links)
    points = {x: sp.Point(*at) for x, at in places.items()}
    arrows = [sp.Segment(points[a], points[b]) for a, b in ["SI", *links]]
    assert len(set(places.values())) == 6
    for one, other in combinations(arrows, 2):
        assert set(one.intersection(other)) <= set(one.points) & set(other.points)


def test_only_the_root_of_a_fraction_becomes_a_power():
    text = mathml(r"\sqrt{\frac{\sqrt{a}}{b}} + \sqrt{c}")
    assert (text.count("<msqrt>"), text.count("</msqrt>"), text.count("1/2")) == (2, 2, 1)


def test_factors_named_by_several_letters_stand_apart():
    assert mathml("bh x Lv").count("<mspace") == 2
    assert "<mspace" not in mathml(r"\beta S I + \mu N")


def test_long_names_are_shortened_without_a_clash(tmp_path):
    (path := tmp_path / "model.toml").write_text(
        """infected = ["Sick"]
        equations = { Safe = "-S*Safe*Sick", Sick = "S*Safe*Sick - Sick", Saved = "Sick" }
        parameters = { S = 2 }"""
    )
    assert [x.name for x in short_names(sl.load(path)).values()] == ["Sa", "Si", "S1"]

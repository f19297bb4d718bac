from dataclasses import replace

import pytest
from matplotlib.patches import FancyArrowPatch

import smokelib as sl
from smokelib import plots
from smokelib.display.diagram import draw
from smokelib.display.figures import png


def test_an_unlabelled_axis_is_refused():
    fig, ax = plots.figure()
    ax.set_xlabel("Time (years)")
    with pytest.raises(ValueError, match="label both axes"):
        png(fig)
    ax.set_ylabel("People")
    assert png(fig).startswith(b"\x89PNG")


def test_trajectories_carry_the_units_of_the_model():
    _, ax = plots.figure()
    plots.trajectories(ax, sl.simulate(sl.load("huo2013"), 1), ["S", "Q"])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (years)", "People (billions)")
    assert [line.get_label() for line in ax.lines] == ["$S$", "$Q$"]


def test_the_diagram_has_an_arrow_and_a_rate_for_each_flow(sir):
    _, ax = plots.figure()
    draw(ax, sir)
    assert sum(isinstance(patch, FancyArrowPatch) for patch in ax.patches) == 6
    assert {r"$\beta P S$", r"$\gamma S$", "$Q$"} <= {text.get_text() for text in ax.texts}


def test_descriptions_from_a_file_stay_text(sir, capsys):
    sl.parameter_table(replace(sir, descriptions={"beta": "<img src=x> [a](b) | $5\n# {eval}`x`"}))
    row = capsys.readouterr().out.splitlines()[2]
    assert row.count("|") == 4
    assert not set("<>[]${}`") & set(row.split("|")[2])

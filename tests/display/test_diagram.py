"""No rate in a diagram covers another, or a box, as Matplotlib itself measures them."""

from itertools import combinations
from pathlib import Path

import pytest
from matplotlib.patches import FancyBboxPatch

import smokelib as sl
from smokelib.display.figures import png
from smokelib.display.page import page
from smokelib.display.pagefigures import flow_diagram
from smokelib.dynamics.analyse import analyse

FILES = Path(__file__).parents[1] / "files"
LONG = """infected = ["I"]
states = ["S", "I"]
flows = [
  { from = "S", to = "I", rate = "(a + b + c + d + e + f + g + h)*S*I", new = true },
  { from = "I", rate = "I" },
]
parameters = { a = 1, b = 1, c = 1, d = 1, e = 1, f = 1, g = 1, h = 1 }
initial = { S = 0.9, I = 0.1 }"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["sidarthe", "dengue", "three_groups", "tuberculosis", "two_sexes"]
)
def test_rates_cover_nothing(name):
    model = sl.load(FILES / f"{name}.toml")
    fig, _ = flow_diagram(model)
    png(fig)
    (ax,) = fig.axes
    rates = [text.get_window_extent() for text in ax.texts if text.get_fontsize() < 10]
    boxes = [x.get_window_extent() for x in ax.patches if isinstance(x, FancyBboxPatch)]
    assert len(rates) == len({(flow.source, flow.target) for flow in model.flows})
    assert not any(a.overlaps(b) for a, b in combinations(rates + boxes, 2))


@pytest.mark.slow
def test_a_rate_with_no_room_is_numbered_and_given_in_the_caption(tmp_path):
    (path := tmp_path / "model.toml").write_text(LONG)
    fig, key = flow_diagram(model := sl.load(path))
    assert "(1)" in [text.get_text() for text in fig.axes[0].texts]
    assert key.startswith(" Rate (1) is $")
    assert "a + b + c + d + e + f + g + h" in key
    assert "Rate (1) is <math" in page(analyse(model))

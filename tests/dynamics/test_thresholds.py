"""Invasion numbers, the direction of the bifurcation, and the branches of its diagram."""

from pathlib import Path

import pytest

import smokelib as sl
from smokelib.display.report import as_report
from smokelib.dynamics.analyse import analyse
from smokelib.dynamics.branches import diagram

MODELS = Path(__file__).parents[1] / "files"


def load(name):
    return sl.load(MODELS / f"{name}.toml")


def numbers(facts):
    return [{x.states: (x.number, x.invades) for x in found} for found in facts.invasions]


def test_daily_smoking_has_a_threshold_of_its_own():
    model = sl.load("huo2013")
    v = {p.name: float(x) for p, x in model.values.items()}
    L = v["b"] / (v["d2"] + v["mu"]) - (v["d1"] + v["mu"]) / v["beta1"]
    second = v["beta2"] * L / (v["omega"] + v["d3"] + v["mu"])
    facts = analyse(model)
    assert numbers(facts)[1:] == [{("S",): (pytest.approx(second), True)}, {}]
    assert f"S can invade: invasion number {second:.6g}" in as_report(facts)


def test_only_the_fitter_strain_invades_the_other(typed):
    model = typed("S = 1 - a*S*A - b*S*B - S; A = a*S*A - A; B = b*S*B - B", "A B", "a=4 b=2")
    assert numbers(analyse(model)) == [
        {("A",): (4, True), ("B",): (2, True)},
        {("B",): (0.5, False)},
        {("A",): (2, True)},
    ]


def test_an_immune_response_invades_though_it_is_not_infected(typed):
    equations = "x = 1 - x/10 - x*v/2; y = x*v/2 - y/2 - y*z; v = 3*y - 3*v; z = c*y*z - z/10"
    assert numbers(analyse(typed(equations, "y v", "c=0.1")))[:2] == [
        {("y", "v"): (pytest.approx(10), True)},
        {("z",): (pytest.approx(1.8), True)},  # y = 1.8 with no response
    ]


@pytest.mark.parametrize(
    ("a", "direction"), [(0.4, "forward"), (0.6, "backward"), (0.5, "undecided")]
)
def test_saturating_treatment_turns_the_bifurcation(a, direction):
    # Near I = 0, equilibria solve β(1 − I) = γ + c(1 − aI), so it turns where ca = γ + c.
    crossing = analyse(load("backward").at(gamma=1, c=1, a=4 * a)).bifurcation
    assert (crossing.parameter, crossing.value) == ("beta", pytest.approx(2))
    assert crossing.direction == direction


@pytest.mark.parametrize("leak", [0.001, 0.01, 0.02, 0.1, 0.6, 0.9])
def test_a_leaky_vaccine_bends_as_the_equilibria_do(typed, leak):
    equations = "S = I + V/50 - b*S*I - S/3; I = b*S*I + e*b*V*I - I; V = S/3 - e*b*V*I - V/50"
    model = typed(equations, "I", f"b=4 e={leak}", "S=1 I=0 V=0")
    crossing = analyse(model).bifurcation
    below = sl.equilibria(model.at(b=crossing.value * (1 - 1e-7)))
    assert (crossing.direction == "backward") == (len(below) == 3) == (0.001 < leak < 0.9)


@pytest.mark.parametrize("K", [50, 80, 100, 120, 200, 500])
def test_a_vertical_branch_is_neither_forward_nor_backward(typed, K):
    # I′ = 0 and Y′ = 0 each fix S, so all three coexist only at R₀ = 1, on a whole line.
    equations = "S = S*(1 - S/K) - b*S*I - a*S*Y; I = b*S*I - c*I; Y = e*a*S*Y - d*Y"
    crossing = analyse(typed(equations, "I", f"K={K} b=0.01 a=0.02 c=0.6 e=0.3 d=0.2")).bifurcation
    assert (crossing.value, crossing.direction) == (pytest.approx(0.018), "undecided")


@pytest.mark.parametrize("K", [50, 80, 100])
def test_a_vertical_branch_is_seen_when_one_rate_holds_both_terms(tmp_path, K):
    (path := tmp_path / "hunted.toml").write_text(f"""
        states = ["S", "I", "Y"]
        infected = ["I"]
        flows = [
          {{ to = "S", rate = "S*(1 - S/{K} - 0.02*Y)" }},
          {{ from = "S", to = "I", rate = "b*S*I", new = true }},
          {{ from = "I", rate = "0.6*I" }},
          {{ to = "Y", rate = "Y*(0.006*S - 0.2)" }},
        ]
        parameters = {{ b = 0.01 }}""")
    assert analyse(sl.load(path)).bifurcation.direction == "undecided"


def test_a_cubic_term_does_not_pass_for_a_quadratic_one(typed):
    model = typed("S = 1 - S; I = b*S*I/(1 + I^2) - I", "I", "b=2")
    assert analyse(model).bifurcation.direction == "undecided"


@pytest.mark.parametrize("size", ["1e-9", "1", "1e12"])
@pytest.mark.parametrize("shed", ["1e-9", "1e12", "1e16"])
def test_units_do_not_hide_the_invasion_or_the_direction(typed, size, shed):
    # At rest b·n·S = 2 and I = A − S, which is positive just where R₀ = b·n·A/2 exceeds 1.
    equations = "S = A - b*S*B - S; I = b*S*B - I; B = n*I - 2*B"
    model = typed(equations, "I B", f"A={size} n={shed} b={4 / float(size) / float(shed)}")
    facts = analyse(model)
    assert numbers(facts)[0] == {("I", "B"): (pytest.approx(2), True)}
    assert facts.bifurcation.direction == "forward"


@pytest.mark.parametrize("vectors", [1e-9, 1, 1e14])
def test_populations_of_unlike_size_have_one_branch(typed, vectors):
    # In proportions this is Ross's model, whose one endemic state is positive just where R₀ > 1.
    equations = "S = 1 - b*S*Y/M - S; I = b*S*Y/M - I; X = M - b*X*I - X; Y = b*X*I - Y"
    assert analyse(typed(equations, "I Y", f"b=2 M={vectors}")).bifurcation.direction == "forward"


def test_an_outbreak_has_no_endemic_branch():
    facts = analyse(load("sidarthe"))
    assert facts.bifurcation.direction == "none"
    assert diagram(facts) is None


def test_bounds_can_keep_r0_from_1(typed):
    model = typed("x = b*x*(1 - x) - x", "x", "b=0.5", more="[bounds]\nb = [0, 0.9]")
    facts = analyse(model)
    assert facts.bifurcation is None
    assert "No single parameter" in facts.notes[-1]


@pytest.mark.slow
def test_the_branches_of_a_backward_bifurcation():
    drawn = diagram(analyse(load("backward")), seconds=60)
    by_kind = {(branch.present, branch.stable): branch.points for branch in drawn.branches}
    assert (drawn.parameter, drawn.critical, len(drawn.branches)) == ("beta", pytest.approx(2.2), 4)
    assert all(p.r0 < 1 for p in by_kind[("S",), True] + by_kind[("S", "I"), False])
    upper, lower = by_kind[("S", "I"), True], by_kind[("S", "I"), False]
    for p in upper + lower:
        assert p.value * (1 - p.infected) == pytest.approx(0.1 + 2.1 / (1 + 10 * p.infected))
    assert 0 < upper[0].infected - lower[0].infected < 0.1  # they all but meet at the fold

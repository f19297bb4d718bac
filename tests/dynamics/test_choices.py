"""Models that need a choice, a note or a refusal. Expected values are derived by hand."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import smokelib as sl
from smokelib.cli import main
from smokelib.display.report import as_json, as_report
from smokelib.dynamics import formulas, indices, reproduction
from smokelib.dynamics.analyse import analyse
from smokelib.dynamics.freestate import FreeState
from smokelib.models.model import Flow

MODELS = Path(__file__).parents[1] / "files"
RATES = "mu=0.1 b=2 g=0.4"  # R0 = b/(g + mu) = 4, and the endemic state is S = 0.25, I = 0.15


def sir(incidence="b*S*I"):
    return f"S = mu - {incidence} - mu*S; I = {incidence} - (g + mu)*I; R = g*I - mu*R"


def noted(facts, pattern):
    return any(re.search(pattern, note) for note in facts.notes)


def states(facts):
    return np.array([list(e.state.values()) for e in facts.equilibria])


def test_a_closed_population_is_at_risk_group_by_group_in_any_order(typed):
    model = typed(
        "R = g*I; I = b*S*I - g*I; S = -b*S*I; T = -b*T*J; J = b*T*J - g*J; Q = g*J",
        "I J",
        "b=0.01 g=0.5",
        "R=5 I=5 S=90 T=299 J=1 Q=0",
    )
    facts = analyse(model)
    assert {x: n for x, n in facts.free_state.items() if n} == {"S": 100, "T": 300}
    assert facts.r0 == sl.r0(model) == pytest.approx(6)
    assert noted(facts, r"from \[initial\].*S = 100, T = 300")


def test_free_overrules_initial(typed):
    closed = "S = -b*S*I; I = b*S*I - g*I; R = g*I"
    model = typed(closed, "I", "b=2 g=1", "S=0.6 I=0.1 R=0.3", more="[free]\nS = 0.7\nR = 0.3")
    assert sl.r0(model) == pytest.approx(1.4)


def test_cases_reported_so_far_are_zero_with_no_infection(typed):
    rate = "b*exp(-C)*S*I"
    model = typed(f"S = -{rate}; I = {rate} - g*I; C = 3*I", "I", "b=2 g=1", "S=1 I=0 C=5")
    assert sl.r0(model) == pytest.approx(2)


def test_a_closed_population_with_no_size_is_taken_in_proportions(typed):
    facts = analyse(typed("S = g*I - b*S*I/(S + I); I = b*S*I/(S + I) - g*I", "I", "b=4 g=1"))
    assert (facts.r0, facts.in_proportions) == (pytest.approx(4), True)
    assert states(facts) == pytest.approx(np.array([[1, 0], [0.25, 0.75]]))


def test_a_population_that_all_gets_vaccinated_says_why_r0_is_zero(typed):
    equations = "S = -b*S*I - v*S; V = v*S; I = b*S*I - g*I; R = g*I"
    facts = analyse(typed(equations, "I", "b=2 v=0.1 g=0.5", "S=0.9 V=0 I=0.1 R=0"))
    assert facts.r0 == 0
    assert noted(facts, "S empties.*number is 4")


def test_births_that_happen_to_balance_deaths_hold_the_total_fixed(typed):
    equations = "R = g*I - mu*R; I = b*S*I - (g + mu)*I; S = c*N - b*S*I - mu*S"
    facts = analyse(typed(equations, "I", RATES + " c=0.1", "R=0 I=1 S=9", "N = S + I + R"))
    assert facts.r0 == pytest.approx(40)
    assert facts.sensitivity == pytest.approx({"c": 0, "mu": -0.2, "b": 1, "g": -0.8})
    assert noted(facts, "only because births balance deaths")


def test_a_size_that_is_a_parameter_gets_the_line_that_ties_it(typed):
    equations, start = "S = -b*S*I/N + g*I; I = b*S*I/N - g*I", "S=990 I=10"
    facts = analyse(typed(equations, "I", "b=3 g=2 N=1000", start))
    assert noted(facts, r'\[definitions\] in a model file: N = "I \+ S"')
    tied = analyse(typed(equations, "I", "b=3 g=2", start, "N = I + S"))
    assert (tied.r0, tied.sensitivity) == (pytest.approx(1.5), pytest.approx({"b": 1, "g": -1}))
    assert not noted(tied, "is a parameter")


def test_an_irrational_share_keeps_the_total(typed):
    equations = (
        "S = mu*N*(1 - p)^2 - b*S*I - mu*S; I = b*S*I - (g + mu)*I;R = mu*N*p*(2 - p) + g*I - mu*R"
    )
    model = typed(equations, "I", RATES + " k=0.1", "S=1 I=0 R=0", "N = S + I + R; p = 1 - exp(-k)")
    I = (math.exp(-0.2) - 0.25) / 5
    assert list(sl.equilibria(model)[-1].state.values()) == pytest.approx([0.25, I, 0.75 - I])


def test_a_growing_population_has_two_thresholds(typed):
    equations = "S = c*N - b*S*I/N - mu*S; I = b*S*I/N - (g + mu)*I; R = g*I - mu*R"
    model = typed(equations, "I", RATES + " c=0.6", "S=90 I=10 R=0", "N = S + I + R")
    facts = analyse(model)
    assert facts.r0 == pytest.approx(2)  # b/(g + c)
    assert noted(facts, r"rate 0\.5\..*number is 4\.")
    assert states(facts)[-1] == pytest.approx([0.5, 0.3, 0.2])
    assert sl.equilibria(model) == []
    with pytest.warns(UserWarning, match="proportion"):
        assert sl.r0(model) == pytest.approx(2)


def test_endless_growth_under_mass_action_has_no_r0(typed):
    facts = analyse(typed("S = S - b*S*I; I = b*S*I - g*I", "I", "b=2 g=1"))
    assert facts.r0 is None
    assert noted(facts, "grows without end")


@pytest.mark.parametrize("counted", ["b*S*I", "0.01*I", "1"])
def test_a_counter_is_set_aside(typed, counted):
    model = typed(f"{sir()}; C = {counted}", "I", RATES)
    facts = analyse(model)
    assert noted(facts, "C only counts")
    assert states(facts) == pytest.approx(np.array([[1, 0, 0], [0.25, 0.15, 0.6]]))
    assert sl.equilibria(model)[-1].state["C"] == math.inf


def test_gompertz_growth_settles_at_its_capacity(typed):
    model = typed("S = S*log(K/S) - b*S*I; I = b*S*I - I", "I", "K=100 b=0.02")
    assert states(analyse(model)) == pytest.approx(np.array([[100, 0], [50, 50 * math.log(2)]]))
    assert sl.r0(model) == pytest.approx(2)


def test_a_named_exponent_of_one(typed):
    facts = analyse(typed(sir("b*S*I^k"), "I", RATES + " k=1"))
    assert facts.r0 == pytest.approx(4)
    assert [e.verdict for e in facts.equilibria] == ["unstable", "stable"]
    assert facts.sensitivity["k"] is None
    assert noted(facts, "sensitivity to k is undefined")


def test_a_named_exponent_that_has_no_say_in_r0(typed):
    facts = analyse(typed(sir("b*S*I/(1 + I^k)"), "I", RATES + " k=2"))
    assert (facts.r0, facts.sensitivity["k"]) == (pytest.approx(4), 0)


def test_with_no_r0_the_equilibria_are_still_given(typed):
    facts = analyse(typed(sir("b*sqrt(S*I)"), "I", RATES))
    found = json.loads(as_json(facts))
    assert (found["r0"], found["r0_formula"], found["sensitivity"]) == (None, None, {})
    assert noted(facts, "no finite slope")
    assert states(facts)[-1] == pytest.approx(np.array([1, 16, 64]) / 81)  # I = 16 S
    assert "R0 is undefined" in as_report(facts)


def test_a_slope_that_depends_on_the_mix_is_taken_along_the_infected_state(typed):
    moving = "3*I*R/(I + R)"
    equations = f"S = mu - b*S*I - mu*S; I = b*S*I - {moving} - mu*I; R = {moving} - mu*R"
    facts = analyse(typed(equations, "I", "mu=0.1 b=2"))
    assert facts.r0 == pytest.approx(20)
    assert noted(facts, "I → R.*has no derivative")


def test_a_cap_on_treatment_is_solved_case_by_case(typed):
    equations = "S = -S*I + I/10 + min(2*I, c); I = S*I - I/10 - min(2*I, c)"
    facts = analyse(typed(equations, "I", "c=0.14", "S=1 I=0"))
    assert facts.r0 == pytest.approx(1 / 2.1)
    assert states(facts)[:, 1] == pytest.approx([0, 0.2, 0.7])  # I(0.9 − I) = c
    assert [e.stable for e in facts.equilibria] == [True, False, True]
    assert facts.method == "exact"
    assert noted(facts, "below 1, yet an endemic state is stable")


def test_an_equilibrium_on_a_corner_is_undecided(typed):
    equations = "S = -S*I + min(I/2, 1/4); I = S*I - min(I/2, 1/4)"
    corner = sl.equilibria(typed(equations, "I", "", "S=1 I=0"))[-1]
    assert (corner.state["I"], corner.verdict) == (0.5, "undecided (a rate has no derivative here)")


def test_a_maximum_of_parameters_stays_whole_in_the_formula(typed):
    equations = "x = (1 - x)*(max(1, a)*x + y) - x; y = (1 - y)*(x + max(1, a)*y) - y"
    model = typed(equations, "x y", "a=3", more='[new]\nx = "(1 - x)*(max(1, a)*x + y)"\n'
                  'y = "(1 - y)*(x + max(1, a)*y)"')  # fmt: skip
    formula = sl.r0_formula(model)
    assert [formula.subs("a", a) for a in (0, 3)] == [2, 4]


def test_tied_strains_have_no_sensitivity_to_one_of_them(typed):
    model = typed("S = 1 - a*S*A - b*S*B - S; A = a*S*A - A; B = b*S*B - B", "A B", "a=2 b=2")
    facts = analyse(model)
    assert facts.sensitivity == {"a": None, "b": None}
    assert noted(facts, r"to a .* \+1.0000 for a rise and \+0.0000 for a fall")
    assert math.isnan(sl.sensitivity(model)["a"])
    assert sl.sensitivity(model.at(b=1.999)) == {"a": 1, "b": 0}


def test_the_line_suggested_for_relapse_works(typed, tmp_path, capsys):
    equations = (
        "S = mu - b*S*I - mu*S; I = b*S*I - (g + mu)*I + g*T;"
        "R = g*I - (g + mu)*R; T = g*R - (g + mu)*T"
    )
    facts = analyse(typed(equations, "I", RATES))
    assert facts.r0 is None
    assert [e.verdict for e in facts.equilibria] == ["unstable", "stable"]
    assert noted(facts, r'infected = \["I", "R", "T"\] or pass --infected I,R,T\.')
    assert main(["analyse", str(tmp_path / "typed.toml"), "--infected", "I,R,T", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["r0"] == pytest.approx(4 / (1 - 0.8**3))


def test_an_infection_left_unmarked_is_pointed_out():
    model = sl.load(MODELS / "two_strains.toml").at(beta1=0)
    (V,) = model.symbols("V")
    flows = tuple(replace(f, new=f.new and f.source != V) for f in model.flows)
    facts = analyse(replace(model, flows=flows))
    assert noted(facts, r"V → E2 .* looks like infection.*R0 = 2\.34375")


def test_a_net_rate_marked_new_is_pointed_out():
    model = sl.load(MODELS / "sir.toml")
    S, I, R, β, γ = model.symbols("S I R beta gamma")
    flows = [f for f in model.flows if None in (f.source, f.target)]
    flows += [Flow(S, None, β * S * I), Flow(None, I, (β * S - γ) * I, True), Flow(None, R, γ * I)]
    assert noted(analyse(replace(model, flows=tuple(flows))), r"a net rate.*R0 = 2\.5\.")


def test_an_ordinary_model_has_no_notes():
    assert analyse(sl.load(MODELS / "seir.toml")).notes == []


def test_the_reading_of_equations_is_shown(typed):
    report = as_report(analyse(typed(sir(), "I", RATES)))
    assert re.search(r"S → I +\S+  \(new cases\)\n  I → R +\S+\n", report)


@pytest.mark.parametrize(
    ("factor", "at_zero", "note"),
    [
        ("(1 + cos(t)/2)", 6, r"period 6\.28319.*number is 4:"),
        ("(1 + sin(2*t)/4 + sin(3*t)/4)", 4, r"period 6\.28319.*number is 4:"),
        ("exp(-t/10)", 4, "tends to 0, .* die out"),
        ("(1 + exp(-t))/2", 4, "tends to 2, .* still spread"),
        ("(1 + t)", 4, "neither repeat nor settle"),
    ],
)
def test_rates_that_depend_on_time(typed, factor, at_zero, note):
    model = typed(sir(f"b*{factor}*S*I"), "I", RATES)
    facts = analyse(model)
    assert f"R0 = {at_zero} at t = 0" in as_report(facts)
    assert noted(facts, note)
    with pytest.warns(UserWarning, match="t = 0"):
        assert sl.r0(model) == pytest.approx(at_zero)


def test_with_a_latent_state_the_seasonal_threshold_is_not_the_mean(typed):
    rate = "b*(1 + 0.8*cos(t))*S*I"
    facts = analyse(typed(f"S = 1 - {rate} - S; E = {rate} - E; I = E - I", "E I", "b=3"))
    number = float(re.search(r"number is ([\d.]+):", " ".join(facts.notes))[1])

    def multiplier(divisor):
        def f(t, x):
            return [3 * (1 + 0.8 * np.cos(t)) * x[1] / divisor - x[0], x[0] - x[1]]

        ends = [solve_ivp(f, (0, 2 * np.pi), x, rtol=1e-9).y[:, -1] for x in np.eye(2)]
        return abs(np.linalg.eigvals(ends)).max()

    assert number < 2.9
    assert multiplier(number * 0.9995) > 1 > multiplier(number * 1.0005)


def test_a_state_that_is_a_clock_is_read_as_time(typed):
    equations = "S = mu - b*S*I - mu*S - exp(-(T - 99)^2)*S; I = b*S*I - (g + mu)*I; T = 1"
    facts = analyse(typed(equations, "I", RATES, "S=1 I=0 T=0"))
    assert (facts.r0, facts.at_time_zero) == (pytest.approx(4), True)
    assert facts.formula is not None
    assert noted(facts, "infection-free state itself moves")


def test_a_wrong_r0_is_withheld(monkeypatch):
    monkeypatch.setattr(reproduction, "largest", lambda K: 0.5)
    facts = analyse(sl.load(MODELS / "sir.toml"))
    assert facts.r0 is None
    assert noted(facts, r"gives 0\.5, but a few cases grow \(at the rate 0\.3\)")


def test_a_wrong_formula_is_withheld(monkeypatch):
    monkeypatch.setattr(formulas, "_radius", lambda K: 2 * K.trace())
    facts = analyse(sl.load(MODELS / "sir.toml"))
    assert (facts.r0, facts.formula) == (pytest.approx(2.5), None)


def test_a_wrong_derivative_gives_way_to_the_difference(monkeypatch):
    monkeypatch.setattr(indices, "_derivative", lambda *_: 7.0)
    assert sl.sensitivity(sl.load(MODELS / "sir.toml"))["gamma"] == pytest.approx(-0.9)


def test_the_free_state_is_solved_once(monkeypatch):
    model, solved, solve = sl.load(MODELS / "sir.toml"), [], FreeState.__init__
    monkeypatch.setattr(FreeState, "__init__", lambda self, m: solved.append(m) or solve(self, m))
    analyse(model)
    assert [m.values for m in solved].count(model.values) == 1

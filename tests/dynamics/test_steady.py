from pathlib import Path

import numpy as np
import pytest

import smokelib as sl
from smokelib.algebra import elimination
from smokelib.models.modelfile import PAPERS

MODELS = Path(__file__).parents[1] / "files"


def load(name):
    return sl.load(MODELS / f"{name}.toml")


def points(found):
    return np.array([list(e.state.values()) for e in found])


def same(expected):
    return pytest.approx(np.array(expected, float), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "free", "endemic"),
    [
        ("sir", [1000, 0, 0], [400, 60, 540]),
        ("seir", [1000, 0, 0, 0], [3200 / 9, 725 / 18, 725 / 12, 543.75]),
        ("vector_host", [100, 0, 500, 0], [25, 75, 200, 300]),
        ("relapse", [1000, 0, 0], [1600 / 9, 925 / 3, 4625 / 9]),
    ],
)
def test_textbook_equilibria(name, free, endemic):
    found = sl.equilibria(load(name))
    assert points(found) == same([free, endemic])
    assert [(e.stable, e.method) for e in found] == [(False, "exact"), (True, "exact")]
    assert [e.isolated for e in found] == [name != "relapse"] * 2


def test_eigenvalues_of_sir():
    free, endemic = sl.equilibria(load("sir"))
    assert free.eigenvalues == pytest.approx([0.3, -0.02, -0.02])
    spiral = complex(-0.025, (0.006 - 0.025**2) ** 0.5)  # z² + μR₀z + μ(γ + μ)(R₀ − 1) = 0
    assert endemic.eigenvalues == pytest.approx([-0.02, spiral, spiral.conjugate()])


def test_the_threshold_is_resolved_exactly():
    model = load("sir")
    assert [e.stable for e in sl.equilibria(model.at(beta=0.00019999999999))] == [True]
    assert [e.stable for e in sl.equilibria(model.at(beta=0.00020000000001))] == [False, True]
    (only,) = sl.equilibria(model.at(beta=0.0002))
    assert (only.eigenvalues[0], only.stable) == (0, False)


@pytest.mark.parametrize(
    ("c", "infected", "stable"),
    [
        (2.1, [0, 0.2, 0.6], [True, False, True]),
        (2.499999, [0, 0.4 - 1e-7**0.5, 0.4 + 1e-7**0.5], [True, False, True]),
        (2.5, [0, 0.4], [True, False]),
        (2.500001, [0], [True]),
    ],
)
def test_backward_bifurcation(c, infected, stable):
    model = load("backward").at(c=c)
    found = sl.equilibria(model)
    assert sl.r0(model) < 1
    assert points(found) == same([[1 - I, I] for I in infected])
    assert [e.stable for e in found] == stable


def test_each_strain_alone_is_a_boundary_equilibrium():
    found = sl.equilibria(load("two_strains").at(a=0))
    present = [(e.state["I1"] > 0, e.state["I2"] > 0) for e in found]
    assert present == [(False, False), (True, False), (False, True), (True, True)]
    # A strain alone leaves just enough people at risk to replace each case.
    assert found[1].state["S"] == pytest.approx(0.32 * 0.2 / 0.3 / 0.002)
    assert found[2].state["S"] + found[2].state["V"] == pytest.approx(0.32 * 0.2 / 0.3 / 0.0005)
    assert (found[3].state["S"], found[3].state["V"]) == pytest.approx((320 / 3, 320))


def test_an_outbreak_ends_on_a_family_shown_by_its_ends():
    start, end = sl.equilibria(load("closed_outbreak"))  # D alone would make N zero
    assert (start.state["S"], start.stable, start.isolated) == (6e7, False, False)
    assert (end.state["R"], end.stable, end.isolated) == (6e7, True, False)


@pytest.mark.parametrize("name", ["backward", "two_strains", "dengue", "tuberculosis"])
def test_the_search_finds_what_elimination_finds(name, monkeypatch):
    exact = sl.equilibria(load(name))
    monkeypatch.setattr(elimination, "MAX_WORK", 0)
    searched = sl.equilibria(load(name))
    assert {e.method for e in exact} == {"exact"}
    assert {e.method for e in searched} == {"numerical"}
    assert points(searched) == same(points(exact))
    assert [e.stable for e in searched] == [e.stable for e in exact]


def light_and_daily(births, m_P, m_L, m_S, m_Q, β1, β2, γ):
    """The three candidates of a P, L, S, Q model with constant births, solved by hand."""
    P = births / (m_P + β1 * (m_S + γ) / β2)
    S = (β1 * P - m_L) / β2
    candidates = [
        [births / m_P, 0, 0, 0],
        [m_L / β1, births / m_L - m_P / β1, 0, 0],
        [P, (m_S + γ) / β2, S, γ * S / m_Q],
    ]
    return [x for x in candidates if min(x) >= 0]


@pytest.mark.parametrize("paper", ["zaman2011", "plsq_education"])
def test_both_readings_of_n_in_every_parameter_set(paper):
    model = sl.load(paper)
    for name in model.sets:
        chosen = model.using(name)
        v = {p.name: value for p, value in chosen.values.items()}
        if paper == "zaman2011":
            deaths, rates = [v[f"d{i}"] + v["mu"] for i in "1234"], [v["beta1"], v["beta2"]]
        else:
            deaths, rates = [v["d"] + v["mu"]] * 4, [v["beta"] * (1 - v["omega"])] * 2
        expected = light_and_daily(700 * v["b"], *deaths, *rates, v["gamma"])
        assert points(sl.equilibria(chosen.reading(N=700))) == same(expected)
        assert v["b"] < min(deaths)  # so the total falls unless it is zero
        assert points(sl.equilibria(chosen.reading(N="P + L + S + Q"))) == same([[0] * 4])


@pytest.mark.parametrize("paper", PAPERS)
def test_the_papers_are_solved_exactly_with_a_tenth_of_the_allowance(paper, monkeypatch):
    model = sl.load(paper)
    monkeypatch.setattr(elimination, "MAX_WORK", elimination.MAX_WORK // 10)
    monkeypatch.setattr("smokelib.algebra.deadline.time", None)  # no clock has a say
    for chosen in map(model.using, model.sets):
        found = sl.equilibria(chosen)
        assert {e.method for e in found} == {"exact"}
        for e in found:
            at = dict(zip(model.states, e.state.values(), strict=True))
            residual = np.array(chosen.rhs.xreplace({**chosen.values, **at}), float)
            assert abs(residual).max() <= 1e-12 * sum(at.values())
        assert (len(found) > 1) == (sl.r0(chosen) > 1 + 1e-12)

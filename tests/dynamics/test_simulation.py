"""`simulate` against closed forms and other solvers."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from smokelib import Model, ModelError, SolverError, load, simulate
from smokelib.dynamics import lsoda
from smokelib.models.model import Flow
from smokelib.models.modelfile import PAPERS

x, y, z = sp.symbols("x y z")


def system(rates, start, infected=()):
    flows = tuple(Flow(None, state, sp.sympify(rate)) for state, rate in rates.items())
    initial = dict(zip(rates, map(sp.sympify, start), strict=True))
    return Model("test", tuple(rates), infected, flows, {}, initial)


@pytest.mark.parametrize(
    ("rate", "start", "solution"),
    [
        (x * (1 - x), 0.01, lambda t: 1 / (1 + 99 * np.exp(-t))),
        (2 - x, 0, lambda t: 2 - 2 * np.exp(-t)),
        (-30 * x, 1e9, lambda t: 1e9 * np.exp(-30 * t)),
        (-(x**2), 1, lambda t: 1 / (1 + t)),
        (sp.exp(-x), 0, np.log1p),
        (x, 0, np.zeros_like),
        (0, 3, lambda t: 3 + 0 * t),
    ],
)
def test_closed_forms(rate, start, solution):
    run = simulate(system({x: rate}, [start]), 20)
    assert_allclose(run.t, np.linspace(0, 20, 501))
    assert_allclose(run["x"], solution(run.t), rtol=1e-8)
    assert run[x][0] == start
    assert run.final == {"x": pytest.approx(solution(run.t)[-1], rel=1e-8)}


def test_the_initial_values_belong_to_the_first_time():
    run = simulate(system({x: -x}, [1]), [2000, 2001, 2003])
    assert_allclose(run["x"], np.exp([0, -1, -3]), rtol=1e-8)


def test_stiff_table_of_zaman_agrees_with_radau():
    model = load("zaman2011").using("table-1")
    p = SimpleNamespace(**{str(name): float(value) for name, value in model.values.items()})

    def slope(_, u):  # in ln L, since L falls below the smallest float and then returns
        P, L, S, Q = u[0], np.exp(u[1]), u[2], u[3]
        return [
            p.b * (P + L + S + Q) - p.beta1 * L * P - (p.d1 + p.mu) * P,
            p.beta1 * P - p.beta2 * S - (p.d2 + p.mu),
            p.beta2 * L * S - (p.gamma + p.d3 + p.mu) * S,
            p.gamma * S - (p.d4 + p.mu) * Q,
        ]

    t, start = np.r_[0, np.geomspace(1e-3, 1000, 60)], [153, np.log(43), 79, 68]
    radau = solve_ivp(slope, (0, 1000), start, "Radau", t, rtol=1e-10, atol=1e-10, max_step=2).y.T
    assert radau[:, 1].min() < -1000
    radau[:, 1] = np.exp(radau[:, 1])
    assert_allclose(simulate(model, t).values, radau, rtol=1e-6, atol=1e-300)


@pytest.mark.parametrize("rate", [x * (y - 60), (x * y - 60 * x) * z])
def test_a_state_returns_from_far_below_the_smallest_float(rate):
    run = simulate(system({x: rate, y: 1, z: 0}, [1, 0, 1]), [0, 60, 120])
    assert_allclose(run["x"], [1, 0, 1], rtol=1e-6)  # ln x = t²/2 − 60t


def test_two_infected_states_that_feed_each_other_return_from_a_dip():
    rates = {x: (z - 16) * x + y, y: (z - 16) * y + x, z: 1}
    run = simulate(system(rates, [1, 0, 0], infected=(x, y)), 30)
    total = np.exp(run.t**2 / 2 - 15 * run.t)
    assert total.min() < 1e-48
    assert_allclose(run["x"] + run["y"], total, rtol=1e-6)


@pytest.mark.parametrize("paper", PAPERS)
def test_noise_never_makes_a_population_negative(paper):
    model = load(paper)
    assert simulate(model, 20_000).values.min() >= 0


def test_noise_is_removed_from_a_chain_that_empties():
    assert simulate(system({x: -x, y: x - 3 * y, z: y - z}, [1, 0, 0]), 500).values.min() == 0


def test_a_true_negative_is_kept():
    run = simulate(system({x: -1}, [1]), [0, 1.000001, 3])
    assert_allclose(run["x"], [1, -1e-6, -2], rtol=1e-6)


@pytest.mark.parametrize(
    "rate",
    [x**2, 1 + x**2, 1000 * x, -1 / x, 1 / (x - 1), sp.sqrt(x - 2), sp.log(x - 2), (x - 2) ** 0.3],
    ids=str,
)
def test_a_failure_raises_without_using_up_the_budget(rate, monkeypatch, capfd):
    calls, compiled = [], lsoda.compiled

    def counting(*arguments):
        f = compiled(*arguments)
        return lambda *values: calls.append(1) or f(*values)

    monkeypatch.setattr(lsoda, "compiled", counting)
    with pytest.raises(SolverError, match="the integration of 'test' failed"):
        simulate(system({x: rate}, [1]), 10)
    assert len(calls) < 50_000
    assert capfd.readouterr() == ("", "")


def test_endless_work_is_cut_short(monkeypatch):
    monkeypatch.setattr(lsoda, "MAX_EVALUATIONS", 5_000)
    with pytest.raises(SolverError, match="more than 5000 evaluations"):
        simulate(system({x: y, y: -x}, [1, 0]), 1_000)


@pytest.mark.parametrize(
    "times", [0, -1, np.nan, np.inf, [], [1], [0, 2, 1], [0, 0], [[0, 1]], "soon", None]
)
def test_wrong_times_are_refused(times):
    with pytest.raises(ModelError, match="end time"):
        simulate(system({x: -x}, [1]), times)


def test_other_mistakes_are_named():
    model = system({x: -x}, [1])
    with pytest.raises(ModelError, match="rtol = 0 is impossible"):
        simulate(model, 1, rtol=0)
    with pytest.raises(ModelError, match="x has no initial value"):
        simulate(replace(model, initial={}), 1)
    with pytest.raises(ModelError, match="Did you mean 'x'"):
        simulate(model, 1)["X"]

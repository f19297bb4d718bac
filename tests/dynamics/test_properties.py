"""Seeded checks against Python's own arithmetic on the model files, which needs no SymPy."""

import math
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import smokelib as sl
from smokelib.models.model import compiled
from smokelib.publish import SOURCE

FILES = [*Path(__file__).parents[1].glob("files/*.toml"), *SOURCE.glob("smokelib/papers/*.toml")]
FILES = {path.stem: path for path in sorted(FILES)}
LARGE = ["cholera", "dengue", "three_groups", "tuberculosis", "two_sexes", "two_strains"]


@cache
def code(text):
    return compile(text.replace("lambda", "lambda_").replace("^", "**"), "rate", "eval")


def plain(name, model):
    """Return f(x, k), the right-hand side with every flow of new cases multiplied by k."""
    data = tomllib.loads(FILES[name].read_text("utf-8"))
    values = {p.name.replace("lambda", "lambda_"): float(x) for p, x in model.values.items()}

    def f(x, k=1):
        names = {"exp": math.exp, **values, **dict(zip(data["states"], x, strict=True))}
        for key, text in data.get("definitions", {}).items():
            names.setdefault(key.replace("lambda", "lambda_"), eval(code(text), names))
        change = dict.fromkeys([*data["states"], None], 0.0)
        for flow in data["flows"]:
            rate = eval(code(flow["rate"]), names) * (k if flow.get("new") else 1)
            change[flow.get("from")] -= rate
            change[flow.get("to")] += rate
        return np.array([change[x] for x in data["states"]])

    return f


def jacobian(f, x, h=1e-5):
    return np.transpose([(f(x + step) - f(x - step)) / (2 * h) for step in h * np.eye(len(x))])


def draws(name, count):
    """Yield the model with each value scaled down at random, which keeps a share below 1."""
    model, rng = sl.load(FILES[name]), np.random.default_rng(1)
    if name == "zaman2011":
        model = model.using("constant-n")  # or R0 is 0
    for _ in range(count):
        values = {p.name: float(x) * rng.uniform(0.3, 1) for p, x in model.values.items()}
        yield model.at(**{p: float(f"{x:.3g}") for p, x in values.items()})


@pytest.mark.parametrize("name", FILES)
def test_the_jacobian_agrees_with_finite_differences(name):
    rng = np.random.default_rng(2)
    for model in draws(name, 3):
        x = rng.uniform(1, 50, len(model.states))
        J = compiled(tuple(model.jacobian), (*model.states, *model.values))
        symbolic = np.reshape(J(*x, *map(float, model.values.values())), model.jacobian.shape)
        assert symbolic == pytest.approx(jacobian(plain(name, model), x), rel=1e-5, abs=1e-7)


def growth(name, model, k=1):
    """The leading eigenvalue of the infected states at the free state, by finite differences."""
    f, free = plain(name, model), sl.free_state(model)
    x = np.array([free[s].xreplace(model.values) for s in model.states], float)
    assert abs(f(x)).max() < 1e-9 * x.max()
    rows = [model.states.index(s) for s in model.infected]
    return np.linalg.eigvals(jacobian(lambda y: f(y, k), x)[np.ix_(rows, rows)]).real.max()


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_r0_is_the_threshold_of_the_leading_eigenvalue(name):
    for model in draws(name, 3):
        R0 = sl.r0(model)
        assert np.sign(growth(name, model)) == np.sign(R0 - 1)
        # Dividing new cases by R0 must land on the threshold, which fixes its value too.
        assert growth(name, model, 0.999 / R0) < 0 < growth(name, model, 1.001 / R0)


@pytest.mark.parametrize("name", ["seir", "relapse", "dengue", "three_groups", "xiao2018"])
def test_sensitivities_agree_with_finite_differences(name):
    (model,) = draws(name, 1)
    for p, index in sl.sensitivity(model).items():
        value = model.values[model.symbols(p)[0]]
        up, down = (sl.r0(model.at(**{p: value * k / 10_000})) for k in (10_001, 9_999))
        assert index == pytest.approx(math.log(up / down) / 2e-4, abs=1e-6), p


@pytest.mark.parametrize("name", FILES)
def test_solutions_stay_non_negative(name):
    rng = np.random.default_rng(3)
    for model in draws(name, 2):
        start = rng.uniform(1, 100, len(model.states)) * (rng.random(len(model.states)) < 0.7)
        start[0] += 1
        model = model.starting(**{x.name: y for x, y in zip(model.states, start, strict=True)})
        run = sl.simulate(model, 200)
        assert min(run[x.name].min() for x in model.states) >= -1e-8 * start.sum()


@pytest.mark.parametrize("name", [*LARGE, "huo2013", "xiao2018", "habte"])
@pytest.mark.slow
def test_a_long_run_ends_at_the_one_stable_equilibrium(name):
    model = sl.load(FILES[name])
    f, found = plain(name, model), sl.equilibria(model)
    (stable,) = (list(e.state.values()) for e in found if e.stable)
    start = np.array(stable) * np.random.default_rng(4).uniform(0.9, 1.1, len(stable))
    run = solve_ivp(lambda t, x: f(x), (0, 1e6), start, "BDF", rtol=1e-6, atol=1e-9)
    assert run.y[:, -1] == pytest.approx(stable, rel=1e-4)
    for e in found:
        leading = np.linalg.eigvals(jacobian(f, np.array(list(e.state.values())))).real.max()
        assert e.eigenvalues[0].real == pytest.approx(leading, rel=1e-3, abs=1e-6)

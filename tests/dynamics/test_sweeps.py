"""`sweep` against closed forms and LSODA."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

from smokelib import Model, ModelError, load, simulate, sweep
from smokelib.dynamics import sweeps
from smokelib.models.model import Flow
from smokelib.models.modelfile import PAPERS

x, y, a = sp.symbols("x y a")
A = np.linspace(0.5, 2, 20)
T = np.linspace(0, 10, 41)


def system(rates, start):
    flows = tuple(Flow(None, state, sp.sympify(rate)) for state, rate in rates.items())
    initial = dict(zip(rates, map(sp.sympify, start), strict=True))
    return Model("test", tuple(rates), (x,), flows, {a: sp.S.One}, initial)


@pytest.fixture
def alone(monkeypatch):
    """The parameter values that were handed to LSODA, which would hide a wrong series."""
    handed, integrate = [], sweeps.integrate

    def recording(model, start, values, *rest):
        handed.append(values.tolist())
        return integrate(model, start, values, *rest)

    monkeypatch.setattr(sweeps, "integrate", recording)
    return handed


@pytest.mark.parametrize(
    ("rate", "start", "solution"),
    [
        (a * x * (1 - x), 0.01, lambda s: 1 / (1 + 99 * np.exp(-s))),
        (a * (2 - x), 0, lambda s: 2 - 2 * np.exp(-s)),
        (-a * x**3, 1, lambda s: (1 + 2 * s) ** -0.5),
        (a / (1 + x), 0, lambda s: np.sqrt(1 + 2 * s) - 1),
        (-a * x ** sp.Rational(3, 2), 1, lambda s: (1 + s / 2) ** -2),
        (a * sp.exp(-x), 0, np.log1p),
        (a * 2**-x / sp.log(2), 0, lambda s: np.log2(1 + s)),
        (-a * x * sp.log(x), 0.1, lambda s: 0.1 ** np.exp(-s)),
        (a * sp.cos(x), 0, lambda s: np.arctan(np.sinh(s))),
        (a * sp.sin(x), 1, lambda s: 2 * np.arctan(np.tan(0.5) * np.exp(s))),
        (a, 0, lambda s: s),
        (0, 3, lambda s: 3 + 0 * s),
    ],
    ids=lambda value: "" if callable(value) else str(value),
)
def test_each_kind_of_term_against_its_closed_form(rate, start, solution, alone):
    result = sweep(system({x: rate}, [start]), {"a": A}, T)
    assert_allclose(result["x"], solution(np.outer(A, T)), rtol=1e-7)
    assert not alone


def test_time_has_a_series_too(alone):
    t = sp.Symbol("t")
    model = replace(system({x: a * x * (sp.sin(t) - sp.cos(t))}, [1]), time=t)
    integral = -np.cos(T + 7) - np.sin(T + 7)
    result = sweep(model, {"a": A}, T + 7)
    assert_allclose(result["x"], np.exp(np.outer(A, integral - integral[0])), rtol=1e-7)
    assert not alone


def test_an_exponent_can_be_varied(alone):
    result = sweep(system({x: -(x ** (1 + a))}, [1]), {"a": A}, T + 2000)
    assert_allclose(result["x"], (1 + np.outer(A, T)) ** (-1 / A[:, None]), rtol=1e-7)
    assert not alone


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.slow
def test_papers_agree_with_lsoda(paper):
    model, rng = load(paper), np.random.default_rng(1)
    named = {**model.values, **{f"initial_{s}": value for s, value in model.initial.items()}}
    sets = {str(name): float(value) * rng.uniform(0.8, 1, 12) for name, value in named.items()}
    result = sweep(model, sets, 200)
    assert result.values.shape == (12, 501, len(model.states))
    assert result.values.min() >= 0
    for i, values in enumerate(result.values):
        member = model.varied(**{name: column[i] for name, column in sets.items()})
        expected = simulate(member, 200, rtol=1e-12).values
        assert_allclose(values, expected, rtol=1e-7, atol=1e-9 * expected.max())


def test_rows_keep_their_order_across_batches():
    starts = np.r_[np.arange(4_999.0) % 7 / 100, 5]
    result = sweep(system({x: x**2}, [1]), {"initial_x": starts}, [0, 1])
    assert list(result.failed) == [4_999]
    assert_allclose(result[x][:-1, 1], (starts / (1 - starts))[:-1], rtol=1e-7)


@pytest.mark.parametrize("easy", [0, 500])
def test_a_hard_member_keeps_its_accuracy(easy):
    speeds = np.r_[np.full(easy, 0.01), np.full(8, 20)]
    result = sweep(system({x: a * y, y: -a * x}, [0, 1]), {"a": speeds}, T)
    assert_allclose(result["x"], np.sin(np.outer(speeds, T)), atol=1e-7)


def test_a_stiff_member_is_solved_alone(alone):
    rates = np.r_[A + 1, 1e8][:, None]
    result = sweep(system({x: a * (y - x), y: -y}, [0, 1]), {"a": rates[:, 0]}, T)
    assert_allclose(result["x"], rates / (rates - 1) * (np.exp(-T) - np.exp(-rates * T)), rtol=1e-7)
    assert alone == [[1e8]]


def test_a_diverging_member_fails_alone():
    rates = np.r_[A / 100, 1, 1e300]
    result = sweep(system({x: a * x**2}, [1]), {"a": rates}, T)
    assert list(result.failed) == [20, 21]
    assert "failed" in result.failed[20]
    assert np.isnan(result.values[20:]).all()
    assert_allclose(result["x"][:20], 1 / (1 - np.outer(A / 100, T)), rtol=1e-7)


def test_a_division_by_zero_fails_alone():
    result = sweep(system({x: -x / a}, [1]), {"a": [1, 0]}, T)
    assert list(result.failed) == [1]
    assert_allclose(result["x"][0], np.exp(-T), rtol=1e-7)


def test_a_state_returns_from_a_dip_of_any_depth():
    depths = np.geomspace(1, 2_000, 30)
    result = sweep(system({x: 2 * a * x * (y - 1), y: 1}, [1, 0]), {"a": depths}, [0, 1, 2])
    assert_allclose(result["x"], np.exp(-np.outer(depths, [0, 1, 0])), rtol=1e-6, atol=1e-300)


def test_a_series_with_gaps_does_not_deceive_the_step_size():
    result = sweep(system({x: -a * y**6 * x, y: 1}, [1, 0]), {"a": A}, [0, 1, 2])
    assert_allclose(result["x"], np.exp(-np.outer(A, [0, 1, 128]) / 7), rtol=1e-7)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ({"mu": [0.1, -0.1]}, "mu = -0.1 is impossible"),
        ({"b": [0.1, 7]}, "b = 7 is impossible"),
        ({"initial_S": [1, -1]}, "S = -1 is impossible"),
        ({"mu": [0.1, np.nan]}, "not a finite number"),
        ({"mu": [0.1, np.inf]}, "not a finite number"),
        ({"Mu": [0.1]}, "Did you mean 'mu'"),
        ({"S": [0.1]}, "no parameter 'S'"),
        ({"mu": [0.1], "b": [0.1, 0.2]}, "one length"),
        ({"mu": 0.1}, "one list"),
        ({"mu": [[0.1]]}, "one list"),
        ({"mu": ["high"]}, "numbers"),
        ({"mu": []}, "above 0"),
        ({}, "one list"),
    ],
)
def test_impossible_values_are_refused(sets, message):
    with pytest.raises(ModelError, match=message):
        sweep(replace(load("huo2013"), bounds={"b": (0, 1)}), sets, 10)


def test_progress_shows_only_on_long_runs(monkeypatch, capsys):
    def stderr(quiet_seconds, **options):
        monkeypatch.setattr(sweeps, "QUIET_SECONDS", quiet_seconds)
        sweep(system({x: a * (1 - x)}, [0]), {"a": np.r_[A, 1e9]}, T, **options)
        return capsys.readouterr().err

    assert "21/21" in stderr(0, progress=True)
    assert stderr(3_600, progress=True) == ""
    assert stderr(0) == ""  # not a terminal
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "21/21" in stderr(0)
    assert stderr(0, progress=False) == ""

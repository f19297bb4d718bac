"""Time, pulses, switches and events, in `simulate` and in `sweep` alike."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import erf

from smokelib import Model, ModelError, SolverError, simulate, sweep
from smokelib.dynamics import switches
from smokelib.models.model import Flow

x, y, clock, t, a = sp.symbols("x y clock t a")
DAYS = np.arange(701.0)


def forced(rate, start):
    """x′ = rate, with a = 1. A rate that uses `clock` gets it as a state."""
    states = (x, clock) if rate.has(clock) else (x,)
    flows = (Flow(None, x, rate), Flow(None, clock, sp.S.One))[: len(states)]
    initial = dict(zip(states, [sp.sympify(start), sp.S.Zero], strict=False))
    time = t if rate.has(t) else None
    return Model("test", states, (x,), flows, {a: sp.S.One}, initial, time=time)


def by_simulate(model, times, **options):
    return simulate(model, times, **options)["x"]


def by_sweep(model, times, **options):
    result = sweep(model, {"a": np.linspace(1, 1.01, 8)}, times, **options)
    assert not result.failed
    return result["x"][0]


@pytest.fixture(params=[by_simulate, by_sweep])
def solve(request):
    return request.param


def window(condition):
    return sp.Piecewise((1, condition), (0, True))


@pytest.mark.parametrize("first", [0, -3, 2001.25])
def test_time_is_the_time_asked_for(solve, first):
    times = first + np.linspace(0, 3, 13)
    found = solve(forced(a * x * sp.cos(2 * sp.pi * t), 1), times)
    integral = np.sin(2 * np.pi * times) / (2 * np.pi)
    assert_allclose(found, np.exp(integral - integral[0]), rtol=1e-7)


# Each shape as a function of s, with its integral from −∞.
PULSES = {
    "bell": (lambda s: sp.exp(-(s**2)), lambda s: np.sqrt(np.pi) / 2 * (1 + erf(s))),
    "box": (lambda s: window((s > 0) & (s < 1)), lambda s: np.clip(s, 0, 1)),
    "tent": (
        lambda s: sp.Max(0, sp.Min(1 + s, 1 - s)),
        lambda s: (np.clip(1 + s, 0, 1) ** 2 + 1 - np.clip(1 - s, 0, 1) ** 2) / 2,
    ),
    "rational": (lambda s: 20 * s**19 / (1 + s**20) ** 2, lambda s: -1 / (1 + s**20)),
}


@pytest.mark.parametrize("driver", [t, clock], ids=str)
@pytest.mark.parametrize("shape", PULSES)
def test_a_pulse_is_seen_after_a_long_calm(solve, shape, driver):
    pulse, integral = PULSES[shape]
    found = solve(forced(-a * x * pulse((driver - 350) / 2), 1), DAYS)
    assert_allclose(found, np.exp(-2 * integral((DAYS - 350) / 2)), rtol=1e-6)


@pytest.mark.parametrize("driver", [t, clock], ids=str)
@pytest.mark.parametrize("shape", ["bell", "box", "tent"])
def test_a_pulse_fills_an_empty_state(solve, shape, driver):
    pulse, integral = PULSES[shape]
    found = solve(forced(10 * a * pulse((driver - 350) / 2), 0), DAYS)
    assert_allclose(found, 20 * integral((DAYS - 350) / 2), rtol=1e-6, atol=1e-7)


def test_uneven_times_resolve_a_pulse_where_they_are_dense(solve):
    times = np.r_[0, np.linspace(4999.9, 5000.1, 21), 1e4]
    found = solve(forced(100 * a * sp.exp(-((100 * (t - 5000)) ** 2)), 1), times)
    assert found[-1] == pytest.approx(1 + np.sqrt(np.pi), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        (window((t >= 3) & (t <= 3 + a / 1000)), 0.001),
        (window(t > 0) + window(t >= 10) + window(sp.Eq(t, 5)), 10),
        (window(t - sp.floor(t) < a / 4), 2.5),
        (window(sp.Mod(t, 2) < a / 4), 1.25),
        (window(sp.sin(sp.pi * t) > 0), 5),
        (sp.floor(t), 45),
        (abs(t - 4), 26),
    ],
    ids=str,
)
def test_a_timetable_is_kept_between_the_times(solve, rate, total):
    assert solve(forced(a * rate, 0), np.arange(11))[-1] == pytest.approx(total, rel=1e-8)


def test_endless_switching_is_cut_short(monkeypatch):
    monkeypatch.setattr(switches, "MAX_SWITCHES", 10)
    with pytest.raises(SolverError, match="switch more than 10 times"):
        simulate(forced(sp.floor(1e9 * t), 0), 1)


def test_a_rate_with_a_cap(solve):
    times = np.linspace(0, 6, 25)
    found = solve(forced(-sp.Min(x, a), 3), times)
    assert_allclose(found, np.where(times < 2, 3 - times, np.exp(2 - times)), rtol=1e-7)


def test_a_campaign_at_an_endemic_state_agrees_with_dop853(solve):
    campaign = a / 5 * sp.exp(-(((clock - 350) / 2) ** 2))
    rates = {x: 20 - x * y / 2500 - x / 50 - campaign * x, y: x * y / 2500 - y / 5, clock: sp.S.One}
    flows = tuple(Flow(None, state, rate) for state, rate in rates.items())
    initial = dict(zip(rates, sp.sympify([990, 10, 0]), strict=True))
    model = Model("test", tuple(rates), (), flows, {a: sp.S.One}, initial)

    def slope(now, u):
        cases, leaving = 0.0004 * u[0] * u[1], 0.02 + 0.2 * np.exp(-(((now - 350) / 2) ** 2))
        return [20 - cases - leaving * u[0], cases - 0.2 * u[1]]

    times = np.linspace(0, 600, 501)
    expected = solve_ivp(slope, (0, 600), [990, 10], "DOP853", times, max_step=1, rtol=1e-10).y[0]
    assert_allclose(solve(model, times), expected, rtol=1e-6)


def test_events_are_left_out_only_on_request(solve):
    model = replace(forced(-a * x, 1), events=("lockdown", "reopening"))
    with pytest.raises(ModelError, match="lockdown, reopening.*ignore_events=True"):
        solve(model, [0, 1])
    assert solve(model, [0, 1], ignore_events=True)[-1] == pytest.approx(np.exp(-1))

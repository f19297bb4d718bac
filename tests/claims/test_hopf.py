import numpy as np
import pytest
import sympy as sp
from scipy.integrate import odeint

import smokelib as sl
from smokelib.algebra.intervals import iv, midpoint
from smokelib.claims.hopf import bears_cycles, holds_there, loses_stability
from smokelib.dynamics.hopf import hopf_point

x, y, z, p = sp.symbols("x y z p")


def normal_form(cubic, growth=p, third=-z):
    """r′ = growth·r + cubic·r³ and θ′ = 3, beside a third equation."""
    radial = growth + cubic * (x**2 + y**2)
    rates = [radial * x - 3 * y, 3 * x + radial * y, third]
    return hopf_point(rates, p, near={x: 0.01, y: 0.01, z: 0.01}, at={p: 0.1})


@pytest.mark.parametrize("cubic", [-6, 3])
def test_the_normal_form(cubic):
    point = normal_form(cubic)
    assert 0 in point.box[p] and 3 in point.frequency and 1 in point.speed
    assert 2 * cubic // 3 in point.lyapunov  # 2·cubic/ω, since r² = 2|z|²
    assert point.amplitude(x, -cubic / 100) == pytest.approx(0.1)
    assert point.amplitude(x, cubic / 100) == 0
    assert all(bears_cycles(point, rising=True, stable=cubic < 0))
    assert not all(bears_cycles(point, rising=True, stable=cubic > 0))
    assert not all(bears_cycles(point, rising=False, stable=cubic < 0))


@pytest.mark.parametrize("a", [1, 2])
def test_the_brusselator(a):
    rates = [a - (p + 1) * x + x**2 * y, p * x - x**2 * y]
    point = hopf_point(rates, p, near={x: a, y: 2.2}, at={p: 1.1 + a**2})
    assert 1 + a**2 in point.box[p] and a in point.frequency
    assert 0.5 in point.speed  # half the trace is (p − 1 − a²)/2
    # The textbook −(2 + a²)/(2a(1 + a²)) is for an eigenvector with |q|² = (1 + 2a²)/(1 + a²).
    assert -iv.mpf(2 + a**2) / (2 * a * (1 + 2 * a**2)) in point.lyapunov


def test_the_lorenz_system_is_subcritical():
    rates = [10 * (y - x), x * (p - z) - y, x * y - 8 * z / 3]
    point = hopf_point(rates, p, near={x: 8, y: 8, z: 24}, at={p: 25})
    assert iv.mpf(470) / 19 in point.box[p]
    assert all(bears_cycles(point, rising=True, stable=False))
    assert holds_there(point, p > 24.7368) and not holds_there(point, p < 24.7368)


def test_a_stable_direction_can_decide_the_sign():
    # On the centre manifold z = r², so r′ = p·r + (2 − 1)·r³.
    radial = p + 2 * z - x**2 - y**2
    rates = [radial * x - y, x + radial * y, x**2 + y**2 - z]
    assert 2 in hopf_point(rates, p, near={x: 0, y: 0, z: 0}, at={p: 0.1}).lyapunov


def test_another_unstable_eigenvalue_fails_the_check():
    assert not all(loses_stability(normal_form(-1, third=z), rising=True))


def test_a_zero_coefficient_is_left_undecided():
    with pytest.raises(sl.Undecided, match="Lyapunov"):
        bears_cycles(normal_form(0), rising=True, stable=True)


@pytest.mark.parametrize("growth", [p**2, p**2 + sp.Rational(1, 1000)])
def test_a_pair_that_does_not_cross_is_not_certified(growth):
    with pytest.raises(sl.SolverError, match="no simple root"):
        normal_form(-1, growth)


def test_a_saddle_whose_trace_vanishes_is_no_hopf_point():
    with pytest.raises(sl.SolverError, match="real"):
        hopf_point([p * x + y, x], p, near={x: 0, y: 0}, at={p: 0.1})


@pytest.mark.slow
def test_simulated_cycles_of_huo_and_zhu_have_the_predicted_size_and_period():
    model = sl.load("huo2013").at(beta1=0.0038, gamma=0.7)
    S, γ = model.symbols("S gamma")
    (start,) = (e.state for e in sl.equilibria(model) if e.state["S"] > 0)
    near = {state: start[state.name] for state in model.states}
    point = hopf_point(model.rhs, γ, near=near, at=model.values)
    assert all(bears_cycles(point, rising=False, stable=True))

    value = 0.99 * point[γ]
    rates = sp.lambdify([model.states], list(model.rhs.xreplace(model.at(gamma=value).values)))
    relaxation = 1 / abs(midpoint(point.speed) * (value - point[γ]))
    t = 6 * relaxation + np.linspace(0, 3 * point.period, 3000)
    first = [point[state] * (1.2 if state == S else 1) for state in model.states]
    daily = odeint(lambda u, _: rates(u.tolist()), first, [0, *t], mxstep=10**7)[1:, 2]
    assert np.ptp(daily) / 2 == pytest.approx(point.amplitude(S, value), rel=0.02)
    upward = t[1:][np.diff(np.sign(daily - daily.mean())) > 0]
    assert upward[1] - upward[0] == pytest.approx(point.period, rel=0.01)

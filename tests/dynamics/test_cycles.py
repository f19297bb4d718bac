import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.dynamics.cycles import cycle_of, follow
from smokelib.models.model import Flow

x, y, p = sp.symbols("x y p")


def run_at(value, t_end=30):
    """Circles round (3, 3), with r′ = r (p − 2 + 2r² − r⁴) and θ′ = 6. They fold at p = 1."""
    u, v = x - 3, y - 3
    radial = p - 2 + 2 * (u**2 + v**2) - (u**2 + v**2) ** 2
    flows = Flow(None, x, radial * u - 6 * v), Flow(None, y, 6 * u + radial * v)
    model = sl.Model("Circles", (x, y), (x,), flows, {p: sp.S.One}).at(p=value)
    return sl.simulate(model.starting(x=4.3, y=3), np.linspace(0, t_end, 2000))


def test_a_cycle_has_its_known_size_period_and_multiplier():
    cycle = cycle_of(run_at(1.04), x, p)
    r2 = 1.2
    assert (cycle.low, cycle.high) == pytest.approx((3 - r2**0.5, 3 + r2**0.5), rel=1e-3)
    assert (cycle.period, cycle.value) == pytest.approx((np.pi / 3, 1.04))
    assert cycle.multiplier == pytest.approx(np.exp(4 * r2 * (1 - r2) * np.pi / 3), rel=0.01)


@pytest.mark.slow
def test_a_branch_turns_at_the_fold_and_loses_its_stability():
    branch = follow(cycle_of(run_at(1.04), x, p), -0.01, until_ratio=1.6)
    radii = np.array([cycle.high - 3 for cycle in branch])
    assert [cycle.value for cycle in branch] == pytest.approx(1 + (radii**2 - 1) ** 2, rel=1e-4)
    assert radii[0] > 1 > 0.7 > radii[-1]
    assert branch[0].multiplier < 1 < branch[-1].multiplier


def test_a_damped_wave_is_no_cycle():
    with pytest.raises(sl.SolverError, match="no cycle"):
        cycle_of(run_at(0.5, t_end=6), x, p)


def test_a_short_run_is_refused():
    with pytest.raises(sl.SolverError, match="two peaks"):
        cycle_of(run_at(1.04, t_end=0.5), x, p)

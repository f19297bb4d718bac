import pytest
import sympy as sp
from scipy.optimize import brentq

import smokelib as sl

beta, gamma, mu = sp.symbols("beta gamma mu")
R0 = beta / (gamma + mu)


@pytest.fixture
def model(sir):
    return sir.at(beta=0.37, gamma=0.061, mu=0.023)


@pytest.mark.parametrize(
    "changes",
    [
        {"mu": 0},
        {"gamma": 0.61},
        {"beta": 0.061, "gamma": 0.37},
        {"mu": 0.032},
        {"gamma": 0.123},
    ],
    ids=["left out", "decimal point", "swap", "transposition", "other table"],
)
def test_each_kind_of_slip_is_found(model, changes):
    run = {"beta": 0.37, "gamma": 0.061, "mu": 0.023} | changes
    printed = f"{run['beta'] / (run['gamma'] + run['mu']):.6f}"
    found = sl.find_slips(model, R0, printed, tables={"Table 2": model.at(gamma=0.123)})
    assert [hit.changes for hit in found.hits] == [changes]
    assert "hypothesis" in str(found) and f"Of {found.tried} slips" in str(found)


def test_two_slips_need_depth_two(model):
    printed = f"{0.73 / 0.061:.6f}"
    assert "None of the" in str(sl.find_slips(model, R0, printed))
    found = sl.find_slips(model, R0, printed, depth=2)
    assert {"beta": 0.73, "mu": 0} in [hit.changes for hit in found.hits]
    assert found.digits == 8


def test_a_reproduced_number_has_no_slip(sir):
    with pytest.raises(ValueError, match="no slip"):
        sl.find_slips(sir, R0, "2.5")


def test_habtes_endemic_point_was_computed_without_epsilon():
    def endemic(v):
        mu, beta, delta, xi = v["mu"], v["beta"], v["delta"], v["xi"]
        paused = v["alpha"] * v["zeta"] / (v["kappa"] + mu + v["nu"])
        loss = mu + v["alpha"] + v["epsilon"] - v["kappa"] * paused

        def susceptible(S):
            return mu * xi / (mu + beta * S), mu * (1 - xi) / (mu + beta * delta * S)

        S = brentq(lambda S: beta * (susceptible(S)[0] + delta * susceptible(S)[1]) - loss, 0, 1)
        stopped = (v["alpha"] * (1 - v["zeta"]) + v["nu"] * paused) / mu
        return [*susceptible(S), S, paused * S, stopped * S]

    printed = ["0.0566", "0.6616", "0.1045", "0.0321", "0.1453"]
    assert sl.find_slips(sl.load("habte"), endemic, printed).hits[0].changes == {"epsilon": 0}


def test_huos_figure_3_lost_a_zero():
    model = sl.load("huo2013").at(beta1=0.0038)
    arguments = model, sl.r0_formula(model), lambda value: value < 1
    assert {"beta1": 0.00038} in [hit.changes for hit in sl.find_slips(*arguments).hits]
    found = sl.find_slips(*arguments, first=["beta1"])
    assert found.hits[0].changes == {"beta1": 0.00038}
    assert "weak evidence" in str(found)

import pytest
import sympy as sp

import smokelib as sl

P, S, Q, beta, gamma, mu = sp.symbols("P S Q beta gamma mu")


def test_flows_give_the_textbook_equations(sir):
    expected = [mu - beta * P * S - mu * P, beta * P * S - (gamma + mu) * S, gamma * S - mu * Q]
    assert (sir.rhs - sp.Matrix(expected)).expand().is_zero_matrix


def test_jacobian(sir):
    assert sir.jacobian.tolist() == [
        [-beta * S - mu, -beta * P, 0],
        [beta * S, beta * P - gamma - mu, 0],
        [0, gamma, -mu],
    ]


def test_latex_lists_gains_before_losses(sir):
    assert r"&= \beta P S - \gamma S - \mu S" in sir._repr_latex_()


def test_other_values_are_exact_and_leave_the_model_alone(sir):
    other = sir.varied(beta=0.1, initial_S=0.3)
    assert (other.values[beta], other.initial[S]) == (sp.Rational(1, 10), sp.Rational(3, 10))
    assert (sir.values[beta], sir.initial[S]) == (sp.Rational(1, 5), sp.Rational(1, 20))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"betta": 1}, "Did you mean 'beta'"),
        ({"beta": -1}, "at least 0"),
        ({"beta": float("nan")}, "not a finite number"),
        ({"beta": float("inf")}, "not a finite number"),
    ],
)
def test_wrong_values_are_refused(sir, values, message):
    with pytest.raises(sl.ModelError, match=message):
        sir.at(**values)


def test_a_constant_can_be_read_as_a_total():
    constant = sl.load("plsq_education")
    b, N, d = constant.symbols("b N d")
    total = sum(constant.states)
    assert sp.expand(sum(constant.rhs) - b * N + (d + mu) * total) == 0
    varying = constant.reading(N="P + L + S + Q")
    assert sp.expand(sum(varying.rhs) - (b - d - mu) * total) == 0
    assert varying.reading(N=700).rhs == constant.rhs


def test_an_unknown_set_names_the_choices():
    with pytest.raises(sl.ModelError, match="table-2"):
        sl.load("huo2013").using("table2")

import pytest
import sympy as sp

from smokelib import tex, tidy

beta, omega, P, S, x = sp.symbols("beta omega P S x")


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (0.07122500001, "0.071225"),
        (-4.494e-7, r"-4.494 \times 10^{-7}"),
        (1 - 2j, r"1 - 2\,\mathrm{i}"),
        ((1.0, x), r"\left(1,\; x\right)"),
        (sp.Symbol("P_N_star"), "{P_{N}^{*}}"),
        (S * P * beta * (1 - omega), r"\beta \left(1 - \omega\right) P S"),
        (-beta * (x + 1) / S, r"- \frac{\beta \left(x + 1\right)}{S}"),
        (sp.Mul(-1, x + 1, evaluate=False), "- (x + 1)"),
        (sp.Mul(2, 3, x, evaluate=False), r"2 \cdot 3 x"),
    ],
)
def test_tex(value, written):
    assert tex(value) == written


def test_tidy_keeps_the_value_and_turns_the_bracket():
    assert tidy((beta - beta * omega) / x) == beta * (1 - omega) / x
    assert sp.expand(tidy((omega - 1) ** 3 * x) - (omega - 1) ** 3 * x) == 0

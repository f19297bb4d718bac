import pytest
import sympy as sp

from smokelib.claims.difference import contrast

a, b, c, x, y = sp.symbols("a b c x y")
LONG = sum(sp.symbols("p:12")[i] * sp.symbols("q:12")[i] ** 2 for i in range(12))


def test_short_or_equal_sides_are_shown_whole():
    assert contrast(a / (b + c), a / (b - c)) is None
    assert contrast(x * LONG, sp.expand(x * LONG)) is None
    assert contrast(sp.Matrix([a, b]), sp.Matrix([a, c])) is None
    assert contrast(sp.eye(3), sp.eye(4)) is None


@pytest.mark.parametrize(
    ("printed", "derived", "expected"),
    [
        (LONG + a * x, LONG - b, (r"\cdots + a x", r"\cdots - b")),
        (LONG, LONG + a, (r"\cdots", r"\cdots + a")),
        (LONG * a, LONG, (r"(\cdots) \cdot a", r"(\cdots)")),
        (
            y + LONG * (a + x),
            y + LONG * (b + x),
            tuple(rf"\cdots + (\cdots) \cdot \left(\cdots + {z}\right)" for z in "ab"),
        ),
        (
            LONG / (a + x),
            LONG / (b + x),
            tuple(rf"(\cdots) \cdot \frac{{1}}{{\cdots + {z}}}" for z in "ab"),
        ),
        # Grouped differently, so that no term is shared.
        (sp.expand(x * LONG) - a, x * LONG, (r"\cdots - a", r"\cdots")),
    ],
)
def test_only_the_differing_terms_are_kept(printed, derived, expected):
    assert contrast(printed, derived) == tuple(f"${side}$" for side in expected)


def test_only_the_differing_entries_are_kept():
    derived = sp.Matrix([[a * (x + 1), 0, 0], [0, b, c], [0, 0, LONG + a]])
    printed = sp.Matrix([[a * x + a, 0, 0], [0, b, -c], [0, 0, LONG + b]])
    assert contrast(printed, derived) == (
        r"entry (2, 3): $- c$; entry (3, 3): $\cdots + b$",
        r"entry (2, 3): $c$; entry (3, 3): $\cdots + a$; the other entries agree",
    )
    assert contrast(sp.Matrix([a, b, c, x, x]), sp.Matrix([a, b, c, x, y]))[0] == "entry 5: $x$"

"""Find the non-negative equilibria of a model at its values."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from smokelib.model import Model, compiled


@dataclass(frozen=True)
class Equilibrium:
    """A `state` by name, with its `eigenvalues` (largest real part first)."""

    state: dict[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool
    isolated: bool = True


def equilibria(model: Model) -> list[Equilibrium]:
    """Return every non-negative equilibrium, those with the fewest occupied states first."""
    n, p = len(model.states), [float(v) for v in model.values.values()]
    f = compiled(tuple(model.rhs), (*model.states, *model.values))
    J = compiled(tuple(model.jacobian), (*model.states, *model.values))
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        start = 10 ** rng.uniform(-3, 3, n) * (np.arange(n) < rng.integers(1, n + 3))
        x = root(
            lambda x: f(*x, *p), start, jac=lambda x: np.reshape(J(*x, *p), (n, n)), tol=1e-14
        ).x
        x[abs(x) < 1e-10] = 0
        solved = (x >= 0).all() and np.abs(f(*x, *p)).max() < 1e-11
        if solved and not any(np.allclose(x, y, rtol=1e-4) for y in found):
            found.append(x)
    result = []
    for x in sorted(found, key=np.count_nonzero):
        spectrum = np.linalg.eigvals(np.reshape(J(*x, *p), (n, n)))
        spectrum = sorted(map(complex, spectrum), key=lambda z: (-z.real, -z.imag))
        state = {s.name: float(v) for s, v in zip(model.states, x, strict=True)}
        result.append(Equilibrium(state, tuple(spectrum), spectrum[0].real < -1e-12))
    return result

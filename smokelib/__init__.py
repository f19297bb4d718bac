"""Analyse compartment models, and check what a paper says about them.

The names below and the functions of `smokelib.plots` are the public interface.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "models.modelfile": "load",
    "models.model": "Model",
    "models.notation": "tex tidy",
    "models.sbml": "to_sbml",
    "dynamics.reproduction": "free_state next_generation r0 r0_formula",
    "dynamics.indices": "sensitivity",
    "dynamics.formulas": "spectral_radius",
    "dynamics.steady": "equilibria",
    "dynamics.stability": "characteristic derivative_along eigenvalues hurwitz",
    "dynamics.simulation": "simulate",
    "dynamics.sweeps": "sweep",
    "claims.checks": (
        "agrees close counterexample equal holds measured stable stays_nonnegative unstable"
    ),
    "claims.rules.flow": "Bounded NonNegative",
    "claims.rules.existence": "Absent Equilibrium Exists Only Unique",
    "claims.rules.local": "LocallyStable Unstable",
    "claims.rules.lyapunov": "GloballyStable",
    "claims.rules.monotone": "FallsWith RisesWith",
    "claims.slips": "find_slips",
    "display.audit": "Audit",
    "display.prose": "equations parameter_table say table",
    "errors": "ModelError SmokelibError SolverError Undecided",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `smokelib --help` does not wait for SymPy.
    if name not in _HOME:
        raise AttributeError(f"module 'smokelib' has no attribute {name!r}")
    return getattr(import_module(f"smokelib.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

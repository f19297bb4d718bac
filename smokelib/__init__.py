"""Analyse compartment models, and check what a paper says about them.

The names below and the functions of `smokelib.plots` are the public interface.
"""

from smokelib.audit import Audit
from smokelib.checks import (
    agrees,
    close,
    counterexample,
    equal,
    holds,
    measured,
    stable,
    stays_nonnegative,
    unstable,
)
from smokelib.errors import ModelError, SmokelibError, SolverError, Undecided
from smokelib.model import Model
from smokelib.modelfile import load
from smokelib.notation import tex, tidy
from smokelib.prose import equations, parameter_table, say, table
from smokelib.reproduction import (
    free_state,
    next_generation,
    r0,
    r0_formula,
    sensitivity,
    spectral_radius,
)
from smokelib.sbml import to_sbml
from smokelib.simulation import simulate
from smokelib.slips import find_slips
from smokelib.stability import characteristic, derivative_along, eigenvalues, hurwitz
from smokelib.steady import equilibria
from smokelib.sweeps import sweep

__all__ = [
    "Audit",
    "Model",
    "ModelError",
    "SmokelibError",
    "SolverError",
    "Undecided",
    "agrees",
    "characteristic",
    "close",
    "counterexample",
    "derivative_along",
    "eigenvalues",
    "equal",
    "equations",
    "equilibria",
    "find_slips",
    "free_state",
    "holds",
    "hurwitz",
    "load",
    "measured",
    "next_generation",
    "parameter_table",
    "r0",
    "r0_formula",
    "say",
    "sensitivity",
    "simulate",
    "spectral_radius",
    "stable",
    "stays_nonnegative",
    "sweep",
    "table",
    "tex",
    "tidy",
    "to_sbml",
    "unstable",
]

"""What an exact check has found, in a form that another prover can test."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Obligation:
    """The `relation` is `true` for all admissible values that meet `given`, or it is not.

    With a `point`, that point meets `given`, and the relation is `true` there, or it is not.
    A counterexample may leave some symbols for the prover to find.
    """

    relation: sp.Rel
    given: tuple[sp.Rel, ...] = ()
    true: bool = True
    point: Mapping[sp.Symbol, sp.Expr] | None = None

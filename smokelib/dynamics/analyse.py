"""Report R₀, the equilibria and the sensitivities of any model file, as text or as JSON."""

import json
from typing import Any

import numpy as np
from sympy.printing.str import StrPrinter

from smokelib.algebra.deadline import within
from smokelib.dynamics.reproduction import free_point, r0, r0_formula, sensitivity
from smokelib.dynamics.steady import Balance
from smokelib.errors import ModelError, SmokelibError, SolverError
from smokelib.models.expressions import MAX_LENGTH
from smokelib.models.model import Model
from smokelib.models.modelfile import load, place
from smokelib.models.notation import GainsFirst, by_name

FORMULA_SECONDS = 3
ELIMINATION_SECONDS = 5
TOTAL_SECONDS = 30

_METHODS = {
    "exact": "by exact elimination: the list is complete",
    "numerical": "by numerical search: there may be others",
}


class _Printer(GainsFirst, StrPrinter):
    def _print_Exp1(self, expr: Any) -> str:
        return "exp(1)"  # E is usually a state


def report(source: str, as_json: bool) -> str:
    """Analyse a model file, or one of the book's models. Raise `SmokelibError` if it is wrong."""
    model = load(source)
    with place(source):
        try:
            facts = within(TOTAL_SECONDS, "the analysis", lambda: _facts(model))
            as_text = json.dumps(facts, indent=2, allow_nan=False)
        except SmokelibError as error:
            raise ModelError(str(error)) from None
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ModelError(f"its numbers overflow or are not real ({error}). Rescale.") from None
    return as_text if as_json else _text(facts)


def _formula(model: Model) -> str | None:
    try:
        text = within(FORMULA_SECONDS, "the formula", lambda: _Printer().doprint(r0_formula(model)))
    except SolverError:
        return None
    return text if len(text) <= MAX_LENGTH else None


def _facts(model: Model) -> dict[str, Any]:
    number, free, balance = r0(model), free_point(model)[1], Balance(model)
    free = {x.name: free.get(x.name, 0.0) for x in model.states}
    found = balance.solve(ELIMINATION_SECONDS)
    point = list(free.values())
    listed = any(np.allclose(point, list(e.state.values()), 1e-6, 0) for e in found)
    if any(point) and not listed:  # it lies inside a family, which is shown by its ends
        found.insert(0, balance.judge(point, len(point)))
    return {
        "name": model.name,
        "r0": number,
        "r0_formula": _formula(model),
        "free_state": free,
        "conserved": {
            _total(x): float(size.xreplace(model.values)) for x, size in balance.totals()
        },
        "method": balance.method,
        "equilibria": [
            {
                "state": e.state,
                "stable": e.stable,
                "isolated": e.isolated,
                "verdict": e.verdict,
                "eigenvalues": [[z.real, z.imag] for z in e.eigenvalues],
            }
            for e in found
        ],
        "sensitivity": sensitivity(model),
    }


def _total(total: Any) -> str:
    """Write a conserved total. Its weights can be fractions of thirty digits."""
    weights = sorted(total.as_coefficients_dict().items(), key=str)
    return " + ".join(f"{float(c):.6g}*{x}".removeprefix("1*") for x, c in weights)


def _text(facts: dict[str, Any]) -> str:
    formula = facts["r0_formula"]
    lines = [facts["name"], "", f"R0 = {facts['r0']:.6g}"]
    lines.append(f"   = {formula}" if formula else "   No short closed form was found.")
    lines.append(f"   at the infection-free state {by_name(facts['free_state'])}")
    if not (facts["r0"] or any(facts["free_state"].values())):
        lines.append("   That state is empty. Do births balance deaths?")
    lines += ["", f"Equilibria, {_METHODS[facts['method']]}"]
    if facts["conserved"]:
        lines.append("  Totals are conserved, so equilibria are not isolated. They are found, and")
        lines.append(f"  judged, with {by_name(facts['conserved'])}.")
    for number, e in enumerate(facts["equilibria"], 1):
        family = e["eigenvalues"].count([0, 0]) > len(facts["conserved"]) and not e["isolated"]
        note = "; not isolated: one of a family, along which stability may change" if family else ""
        lines += [f"  {number}. {e['verdict']}{note}", f"     {by_name(e['state'])}"]
    if not facts["equilibria"]:
        lines.append("  None at which every rate is defined. Do births balance deaths?")
    lines += ["", "Sensitivity of R0: its change in % when a parameter rises by 1 %"]
    if not facts["r0"]:
        return "\n".join([*lines, "  Undefined, since R0 = 0."])
    width = max(map(len, facts["sensitivity"]), default=0)
    for name, index in sorted(facts["sensitivity"].items(), key=lambda item: -abs(item[1])):
        lines.append(f"  {name:{width}}  {index:+.4f}")
    return "\n".join(lines)

"""Write the facts of `smokelib analyse` as text or as JSON."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from smokelib.dynamics.analyse import Analysis
from smokelib.dynamics.bifurcation import Bifurcation
from smokelib.dynamics.invasion import Invasion
from smokelib.dynamics.steady import Equilibrium
from smokelib.models.notation import GainsFirst, as_text, by_name

WIDTH = 88
MOST_ZEROS = 6  # that are listed one by one
MOST_IN_FAMILIES = 6  # closed groups end in every combination of their ends
_UNBROKEN = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"

METHODS = {
    "exact": "by exact elimination: the list is complete",
    "numerical": "by numerical search: there may be others",
}
_DIRECTIONS = {
    "forward": "forward. A small, stable endemic state appears above R0 = 1.",
    "backward": (
        "backward. An unstable endemic state exists just below R0 = 1, so bringing R0 below 1 "
        "may not end the infection."
    ),
    "none": "none. No single branch of endemic states starts there, as when an outbreak burns out.",
    "undecided": "undecided. The test on the centre manifold does not apply, or gives zero.",
}


class _Printer(GainsFirst, StrPrinter):
    def _print_Exp1(self, expr: Any) -> str:
        return "exp(1)"  # E is usually a state


def as_json(facts: Analysis) -> str:
    """Return the report for programs."""
    pairs = zip(facts.equilibria, facts.invasions, strict=True)
    fields = {
        "name": facts.model.name,
        "r0": facts.r0,
        "r0_formula": None if facts.formula is None else _Printer().doprint(facts.formula),
        "free_state": facts.free_state,
        "conserved": _conserved(facts),
        "method": facts.method,
        "equilibria": [
            {
                "state": e.state,
                "stable": e.stable,
                "isolated": e.isolated,
                "verdict": e.verdict,
                "eigenvalues": [[z.real, z.imag] for z in e.eigenvalues],
                "invasions": [asdict(invasion) for invasion in invasions],
            }
            for e, invasions in pairs
        ],
        "sensitivity": facts.sensitivity,
        "bifurcation": facts.bifurcation and asdict(facts.bifurcation),
        "flows": [
            {
                "from": flow.source and flow.source.name,
                "to": flow.target and flow.target.name,
                "rate": as_text(flow.rate),
                "new": flow.new,
            }
            for flow in facts.given.flows
        ],
        "notes": facts.notes,
    }
    return json.dumps(fields, indent=2, allow_nan=False)


def as_report(facts: Analysis) -> str:
    """Return the report for people."""
    sections = (_threshold, _reading, _notes, _equilibria, _bifurcation, _sensitivity)
    texts = [facts.model.name, *("\n".join(section(facts)) for section in sections)]
    return "\n\n".join(text for text in texts if text)


def invasion_sentence(invasion: Invasion) -> str:
    """Say whether some absent states can invade."""
    names = ", ".join(invasion.states)
    if invasion.number is None:
        return f"{names} can invade, with no finite invasion number"
    verb = "can invade" if invasion.invades else "cannot invade"
    verb = "at the threshold of invading" if invasion.growth_rate == 0 else verb
    return f"{names} {verb}: invasion number {invasion.number:.6g}"


def bifurcation_sentence(crossing: Bifurcation) -> str:
    """Say where R₀ is 1, and what happens there."""
    return f"At {crossing.parameter} = {crossing.value:.6g}: {_DIRECTIONS[crossing.direction]}"


def rounded(formula: sp.Expr) -> sp.Expr:
    """Write long fractions as decimals. They come from a total such as 1 + 1.27e-6."""
    long = [x for x in formula.atoms(sp.Rational) if x.q > 1 and max(abs(x.p), x.q) > 10**9]
    return formula.xreplace({x: sp.Float(x, 9) for x in long})


def wrapped(text: str, first: str = "  ", later: str = "") -> str:
    """Break a text into lines, indented by `first` and then by `later`, or else by as much."""
    lines = textwrap.fill(
        text.replace(" = ", _UNBROKEN),
        WIDTH,
        initial_indent=first,
        subsequent_indent=later or " " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace(_UNBROKEN, " = ")


def _state(state: dict[str, float]) -> str:
    """List the values. Where many states are empty, the few others would be lost among them."""
    occupied = {name: value for name, value in state.items() if value}
    if len(state) - len(occupied) <= MOST_ZEROS:
        return by_name(state)
    return f"{by_name(occupied)}, and 0 in the other states" if occupied else "0 in every state"


def _threshold(facts: Analysis) -> Iterator[str]:
    if facts.r0 is None:
        yield "R0 is undefined. The notes say why."
        return
    labels = [" at t = 0"] * facts.at_time_zero + [" in proportions"] * facts.in_proportions
    yield f"R0 = {facts.r0:.6g}{','.join(labels)}"
    if facts.formula is None:
        yield "   No short closed form was found."
    else:
        yield f"   = {_Printer({'full_prec': False}).doprint(rounded(facts.formula))}"
    state = facts.free_state or {}
    analysed = {x.name: state[x.name] for x in facts.model.states}
    yield wrapped(f"at the infection-free state {_state(analysed)}", "   ")
    if not (facts.r0 or any(analysed.values())):
        yield "   That state is empty."


def _reading(facts: Analysis) -> Iterator[str]:
    """Show the flows that were recovered from equations, since R₀ depends on them."""
    if not facts.given.equations:
        return
    yield "Flows, as read from the equations"
    flows = facts.given.flows
    arrows = [f"{flow.source or '(outside)'} → {flow.target or '(outside)'}" for flow in flows]
    for arrow, flow in zip(arrows, flows, strict=True):
        yield f"  {arrow:{max(map(len, arrows))}}  {as_text(flow.rate)}{'  (new cases)' * flow.new}"


def _notes(facts: Analysis) -> Iterator[str]:
    if facts.notes:
        yield "Notes"
        yield from (wrapped(note, "  - ") for note in facts.notes)


def _conserved(facts: Analysis) -> dict[str, float]:
    return {_total(total): size for total, size in facts.conserved.items()}


def _total(total: sp.Expr) -> str:
    """Write a conserved total. Its weights can be fractions of thirty digits."""
    weights = sorted(total.as_coefficients_dict().items(), key=str)
    return " + ".join(f"{float(c):.6g}*{as_text(x)}".removeprefix("1*") for x, c in weights)


def _equilibria(facts: Analysis) -> Iterator[str]:
    held = " of the rates held at t = 0" * facts.at_time_zero
    yield f"Equilibria{held}, {METHODS[facts.method]}"
    if facts.conserved:
        yield "  Totals are conserved, so equilibria are not isolated. They are found, and"
        yield wrapped(f"judged, with {by_name(_conserved(facts))}.")
    shown, left_out = listed(facts)
    for number, e, invasions in shown:
        family = "; not isolated: one of a family, along which stability may change"
        yield f"  {number}. {e.verdict}{family * is_in_family(e, facts)}"
        lines = [_state(e.state), *map(invasion_sentence, invasions)]
        yield from (wrapped(line, "     ", "       ") for line in lines)
    if left_out:
        yield f"  {left_out}"
    if not facts.equilibria:
        none = "None at which every rate is defined. Do births balance deaths?"
        yield f"  {none if facts.method == 'exact' else 'None was found.'}"


def listed(facts: Analysis) -> tuple[list[tuple[int, Equilibrium, list[Invasion]]], str]:
    """Return the equilibria to show, each with its number, and a sentence on any others."""
    pairs = enumerate(zip(facts.equilibria, facts.invasions, strict=True), 1)
    numbered = [(number, e, invasions) for number, (e, invasions) in pairs]
    spare = [number for number, e, _ in numbered if is_in_family(e, facts)][MOST_IN_FAMILIES:]
    if len(spare) < 2:
        return numbered, ""
    sentence = (
        f"{len(spare)} more lie in such families. The option --json of analyse lists them all."
    )
    return [entry for entry in numbered if entry[0] not in spare], sentence


def is_in_family(e: Equilibrium, facts: Analysis) -> bool:
    """Whether other equilibria lie next to this one, even with the totals held fixed."""
    return not e.isolated and e.eigenvalues.count(0) > len(facts.conserved)


def _bifurcation(facts: Analysis) -> Iterator[str]:
    if facts.bifurcation:
        yield "Bifurcation at R0 = 1"
        yield wrapped(bifurcation_sentence(facts.bifurcation))


def _sensitivity(facts: Analysis) -> Iterator[str]:
    if facts.r0 is None or not facts.sensitivity:
        return
    yield "Sensitivity of R0: its change in % when a parameter rises by 1 %"
    if not facts.r0:
        yield "  Undefined, since R0 = 0."
        return
    idle = [name for name, index in facts.sensitivity.items() if index == 0]
    idle = idle if len(idle) > MOST_ZEROS else []
    rows = {name: index for name, index in facts.sensitivity.items() if name not in idle}
    width = max(map(len, rows), default=0)
    for name, index in sorted(rows.items(), key=lambda item: -abs(item[1] or 0)):
        yield f"  {name:{width}}  {'undefined' if index is None else f'{index:+.4f}'}"
    if idle:
        yield wrapped(f"It is 0 for {', '.join(idle)}.")

"""Decide a theorem that is one statement, or several."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from smokelib.claims.context import Context
from smokelib.claims.rules.lyapunov import GloballyStable
from smokelib.claims.rules.statement import Decision, Statement
from smokelib.errors import Undecided
from smokelib.models.model import Model

Statements = Statement | Sequence[Statement]


def parts(statements: Statements) -> list[Statement]:
    """Return one statement or several as a list, and refuse anything else."""
    found = list(statements) if isinstance(statements, list | tuple) else [statements]
    if not found or not all(isinstance(part, Statement) for part in found):
        raise TypeError("a claim is a statement, such as LocallyStable(…), or a list of them.")
    return found  # type: ignore[return-value]


def with_hints(statements: list[Statement], **hints: Any) -> list[Statement]:
    """Hand a Lyapunov function and its terms to the statement that needs them."""
    hints = {name: hint for name, hint in hints.items() if hint is not None}
    if hints and sum(isinstance(part, GloballyStable) for part in statements) != 1:
        raise TypeError("lyapunov= and terms= go with one GloballyStable(…).")
    return [replace(x, **hints) if isinstance(x, GloballyStable) else x for x in statements]


def reading(context: Context | None, model: Model | None) -> Context:
    """Return the audit's context, with another model if one is given."""
    if model is not None:
        return Context(model) if context is None else replace(context, model=model)
    if context is None:
        raise TypeError("this needs a model. Begin with Audit(name, model).")
    return context


def decided(statements: list[Statement], context: Context | None, point: Any = None) -> Decision:
    """Prove all the statements, or refute one. Otherwise raise `Undecided`."""
    proved, gaps = [], []
    for statement in statements:
        own = reading(context, statement.model)
        if statement.assuming is not None:
            bare = replace(own.model, assumptions=())
            own = replace(own, model=bare, assuming=tuple(statement.assuming))
        try:
            decision = statement._judged_in(own).decide(point)
        except Undecided as gap:
            gaps.append(Undecided(f"{statement.rule}: {gap}"))
            continue
        if not all(decision.checks):
            return decision
        proved.append(decision)
    if gaps:
        raise gaps[0]
    checks = {(str(c), c.printed.value): c for decision in proved for c in decision.checks}
    return Decision(
        ", ".join(dict.fromkeys(decision.rule for decision in proved)),
        "\n".join(decision.formal for decision in proved),
        _settings(proved),
        list(checks.values()),
    )


def _settings(decisions: list[Decision]) -> str:
    """Join the settings, and give a sentence that they share once."""
    sentences = (x for d in decisions for x in d.setting.removesuffix(".").split("$. ") if x)
    return " ".join(dict.fromkeys(f"{x.removesuffix('$')}$." for x in sentences))
